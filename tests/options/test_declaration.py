"""One declaration gives a flag, a keyword, a saved key and a steering key."""

import inspect
import pickle
import pydoc
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

import pytest

import gpuflow
from gpuflow.cli.main import parser_of
from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.options.declaration import OptionGroup, OptionSet, declared, map_paths, option
from gpuflow.options.flags import add_options
from gpuflow.options.keywords import takes_options
from gpuflow.registry import FEATURES
from gpuflow.render.requests.steering import allowed_types
from scripts.stub import STUB, stub_text


class Kitchen(OptionGroup):
    heat: float = option(1.5, "how hot, in %", unit="kelvins")
    pans: int | None = option(None, "how many", metavar="N")
    lid: bool = option(True, "cover it")
    stir: bool = option(False, "stir it")
    herb: tuple[str, ...] = option(
        ("sage",), "what goes in", type=str | Sequence[str], choices=("sage", "mint"), repeated=True
    )
    wait: int = option(0, "how long", type=str, parse=lambda text, flag: int(text.removesuffix("s")))
    stains: str | None = option(None, "what is left", saved_only=True)


def test_flags_follow_the_types():
    add_options(parser := ArgumentParser(), Kitchen)
    words = [
        "--heat",
        "2",
        "--pans",
        "3",
        "--no-lid",
        "--stir",
        "--herb",
        "mint",
        "--herb",
        "sage",
        "--wait",
        "9s",
    ]
    kitchen = Kitchen.of(vars(parser.parse_args(words)))
    assert kitchen == Kitchen(heat=2.0, pans=3, lid=False, stir=True, herb=("mint", "sage"), wait=9)
    assert kitchen.given["wait"] == "9s"
    assert Kitchen.of(vars(parser.parse_args([]))).given == {}
    text = " ".join(parser.format_help().split())
    assert "--heat KELVINS how hot, in % (default 1.5)" in text and "--stains" not in text
    assert "what goes in: sage, mint; may be repeated (default sage)" in text


def test_keywords_follow_the_declarations():
    @takes_options(Kitchen)
    def cook(dish, *, progress=None, **given):
        """Cooks."""
        return Kitchen.of(given)

    parameters = inspect.signature(cook).parameters
    assert list(parameters) == ["dish", "heat", "pans", "lid", "stir", "herb", "wait", "progress"]
    assert (parameters["heat"].default, parameters["wait"].annotation) == (1.5, str)
    assert "heat [kelvins]: how hot" in cook.__doc__
    assert cook("soup", herb="mint", pans=None) == Kitchen(herb=("mint",))
    with pytest.raises(TypeError, match="unexpected keyword argument 'stains'"):
        cook("soup", stains="tea")
    with pytest.raises(GpuflowError, match="`herb` must be one of sage, mint, not 'tea'"):
        cook("soup", herb=["sage", "tea"])


def test_an_option_cannot_be_declared_twice():
    class Oven(OptionGroup):
        heat: float = option(3.0, "how hot")

    with pytest.raises(TypeError, match="heat is declared twice"):
        declared(Kitchen, Oven)


def test_given_options_win_over_defaults_and_none_takes_one_out():
    options = OptionSet({"heat": 2, "pans": None}).with_defaults(heat=3, pans=4, lid=None)
    assert options.given == {"heat": 2, "pans": 4}
    assert options.updated(heat=None)[Kitchen] == Kitchen(pans=4)


def test_paths_are_mapped_and_data_in_memory_is_not(tmp_path):
    table = {"a": 1}
    assert map_paths(["a", tmp_path, table], str.upper) == ["A", str(tmp_path).upper(), table]


def keywords_of(function):
    return set(list(inspect.signature(function).parameters)[1:]) - {"progress", "ax"}


def flags_of(command):
    return {action.dest for action in parser_of(command)._actions} - {"help", "files", "output"}


def test_the_flags_of_a_command_are_the_keywords_of_its_function():
    reading, scale = keywords_of(gpuflow.read), {"memory", "scheduler"}
    assert flags_of("info") - {"json"} == reading
    assert flags_of("convert") == keywords_of(gpuflow.scan) == reading | scale
    summarizing = flags_of("summarize") - {"links", "streams"} - reading - scale
    assert summarizing == keywords_of(gpuflow.summarize) - {"for_streams"}
    counting = flags_of("count") - {"crossings"} - reading - scale
    assert counting == keywords_of(gpuflow.count) == keywords_of(gpuflow.Tracks.filter) | {"gate", "interval"}
    assert flags_of("demo") - {"name", "duration"} <= keywords_of(gpuflow.plot) <= flags_of("render")


@pytest.mark.parametrize(
    "name", ["summarize", "find_lenses", "find_visits", "analyze_traffic", "track_video"]
)
def test_a_function_with_its_own_signature_has_the_declared_defaults(name):
    options = declared(ReadOptions) | FEATURES.declarations
    parameters = inspect.signature(getattr(gpuflow, name)).parameters.values()
    shared = [each for each in parameters if each.name in options]
    assert shared and [each.default for each in shared] == [options[each.name].default for each in shared]


def test_help_shows_every_keyword_of_plot():
    text = pydoc.plain(pydoc.render_doc(gpuflow.plot))
    assert [name for name in keywords_of(gpuflow.plot) if f"    {name}" not in text] == []
    assert "gps_error [metres]: a fix's usual error on each axis (default 10)" in text


def test_the_stub_for_editors_is_up_to_date():
    assert STUB.read_text("utf-8") == stub_text(), "Run: make stub"


def test_a_type_checker_knows_the_keywords(tmp_path):
    program = 'import gpuflow\ngpuflow.plot(gpuflow.read("a", tz="UTC"), min_stay=3, palete="ice", width="x")'
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--config-file=",
        "--follow-imports=skip",
        "--cache-dir",
        tmp_path,
    ]
    (tmp_path / "gpuflow.pyi").write_text(STUB.read_text("utf-8"), "utf-8")
    (tmp_path / "user.py").write_text(program)
    found = subprocess.run(
        [*command, "gpuflow.pyi", "user.py"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    errors = [line for line in found.splitlines() if line.startswith("user.py") and "error" in line]
    assert len(errors) == 2 and 'did you mean "palette"' in errors[0] and '"width"' in errors[1]


@pytest.mark.parametrize("name", ["read", "scan", "plot", "analyze_traffic"])
def test_a_decorated_function_can_be_sent_to_another_process(name):
    assert pickle.loads(pickle.dumps(getattr(gpuflow, name))) is getattr(gpuflow, name)


def test_the_steering_allow_list_is_that_of_version_2_and_names_no_file():
    texts = "weight palette theme colour zone period hours weekdays versus at trail"
    texts += " select_by split min_stop gate_interval"
    assert allowed_types(FEATURES) == {
        **dict.fromkeys(texts.split(), str),
        **dict.fromkeys(("layer", "where", "select", "lenses"), list),
        **dict.fromkeys(("arrows", "directed", "stops"), bool),
        **dict.fromkeys(("width", "fill", "stop_radius"), (int, float)),
        **dict.fromkeys(("framing", "gates"), dict),
    }
    assert not any(each.steered and each.paths for each in FEATURES.declarations.values())


def test_a_group_is_a_value():
    kitchen = Kitchen.of({"heat": 2.0})
    assert {kitchen, Kitchen(heat=2.0), pickle.loads(pickle.dumps(kitchen))} == {kitchen}
    assert kitchen.replace(lid=False) == Kitchen(heat=2.0, lid=False) != kitchen
    with pytest.raises(AttributeError):
        kitchen.heat = 3
    with pytest.raises(TypeError, match="no field 'hat'"):
        kitchen.replace(hat=3)


def test_help_loads_nothing_heavy():
    program = "import sys; from gpuflow.cli.main import parser_of; parser_of('view'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "argparse" in loaded.split() and not {"numpy", "dataclasses", "inspect", "logging"} & set(
        loaded.split()
    )


def test_an_iterator_is_as_good_as_a_list():
    tracks = gpuflow.read(Path(__file__).parents[1] / "samples" / "people.csv")
    lists = {"layer": ["raw"], "select": [f"ids:{tracks.ids[0]}"], "size": [120, 80]}
    from_iterators = gpuflow.plot(tracks, **{name: iter(value) for name, value in lists.items()})
    assert (from_iterators.pixels == gpuflow.plot(tracks, **lists).pixels).all()
    assert (from_iterators.pixels != gpuflow.plot(tracks, **lists | {"select": []}).pixels).any()
