"""An error names the keyword in Python, the control in the window and the flag on the command line."""

import ast
import pickle
from pathlib import Path

import pytest

import gpuflow
from gpuflow.cli.main import run
from gpuflow.errors import GpuflowError
from gpuflow.features.flows import flow_map

PEOPLE = Path(__file__).with_name("samples") / "people.csv"


@pytest.mark.parametrize(
    ("message", "in_python"),
    [
        ("--max-gap must be a duration.", "`max_gap` must be a duration."),
        ("Give --crs or --planar.", "Give `crs` or `planar`."),
        ("Say which with --time day:dmy, or --fps 25.", 'Say which with `time="day:dmy"`, or `fps=25`.'),
        ("Use --layer raw (or --grid).", 'Use `layer="raw"` (or `grid`).'),
        ("--x: no column is called '--y' or \"a --id\".", "`x`: no column is called '--y' or \"a --id\"."),
        (
            "a--grid.csv, --grid.csv and --grid/a: the tracks' --id",
            "a--grid.csv, --grid.csv and --grid/a: the tracks' `id`",
        ),
        ("Try: gpuflow replay --demo city", "Try: gpuflow replay --demo city"),
    ],
)
def test_flags_become_keywords_and_other_text_stays(message, in_python):
    error = pickle.loads(pickle.dumps(GpuflowError(message)))
    assert (str(error), error.message) == (in_python, message)


def test_python_names_the_keywords_and_the_command_line_the_flags(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(flow_map, "MAX_BUNDLES", 1)
    with pytest.raises(GpuflowError, match='Use a smaller `grid` or `view`, or `layer="raw"`'):
        gpuflow.plot(gpuflow.read(PEOPLE), grid=8)
    assert run(["render", str(PEOPLE), "-o", str(tmp_path / "a.png"), "--grid", "8"]) == 2
    assert "Use a smaller --grid or --view, or --layer raw." in capsys.readouterr().err


def test_the_window_names_the_controls(open_app, monkeypatch):
    user = open_app(gpuflow.read(PEOPLE), grid=8)
    monkeypatch.setattr(flow_map, "MAX_BUNDLES", 1)
    user.click("Directed")
    assert "Use a smaller “Grid”" in user.problems[0] and "or “Look: raw”" in user.problems[0]
    assert {"Grid", "Look"} <= user.widgets.keys()


def test_an_error_from_deep_in_a_reader_keeps_its_flags_on_the_command_line(capsys):
    with pytest.raises(GpuflowError, match=r"people.csv: .* Give `id` one"):
        gpuflow.read(PEOPLE, id="nobody")
    assert run(["info", str(PEOPLE), "--id", "nobody"]) == 2
    assert "Give --id one of them" in capsys.readouterr().err


def test_analyze_traffic_names_its_own_keyword_for_columns():
    counts = PEOPLE.with_name("counts.csv")
    with pytest.raises(GpuflowError, match="`columns` has no role 'hue'"):
        gpuflow.analyze_traffic(counts=counts, columns={"hue": "a"})
    with pytest.raises(GpuflowError, match="`column` has no role 'hue'"):
        gpuflow.plot(gpuflow.read(PEOPLE), counts=counts, column="hue=a")


def test_no_message_is_built_from_the_python_form_of_an_error():
    """It would put keywords on the command line. `error.message` has the flags."""
    wrong = []
    for path in Path(gpuflow.__file__).parent.rglob("*.py"):
        handlers = (
            each for each in ast.walk(ast.parse(path.read_bytes())) if isinstance(each, ast.ExceptHandler)
        )
        for handler in (each for each in handlers if each.name and "GpuflowError" in ast.unparse(each.type)):
            text = ast.unparse(handler)
            wrong += [path.name] * (f"{{{handler.name}}}" in text or f"str({handler.name})" in text)
    assert wrong == []
