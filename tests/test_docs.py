"""README.md and docs/ say what is so: their links, their commands and their Python."""

import io
import re
import shlex
import socket
import sys
from argparse import Namespace
from pathlib import Path

import pytest

from gpuflow.cli import main
from gpuflow.commands.pictures import picture_options
from gpuflow.registry import FEATURES
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.source import Source
from scripts import pictures
from tests import doc_inputs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
FLAG = re.compile(r"(?<![\w-])--[a-z][\w-]*")
PLACEHOLDER = re.compile(r"\b(?!H\.txt)[A-Z]+\b|\[|\.\.\.|…")
NEEDS_MORE = re.compile(r"://|--(follow|loop|scheduler|rotate)\b|--background osm|^(bench|doctor)\b")
"""A network, a broker, a cluster, or minutes."""
OUTPUTS = ("output", "links", "routes", "diagrams", "curves", "values", "speed_map", "annotated", "to")
SMALL = {"--size": "400x240", "--duration": "0.1"}


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def spans(page):
    return [" ".join(span.replace(r"\|", "|").split()) for span in re.findall(r"`([^`]+)`", prose(page))]


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands_in(line):
    """The words after each `gpuflow` in a line of shell."""
    lexer = shlex.shlex(line.removeprefix("$ "), posix=True, punctuation_chars="|&;<>")
    lexer.whitespace_split = True
    words = []
    for word in [*lexer, ";"]:
        if word.strip("|&;<>"):
            words.append(word)
            continue
        while words and re.match(r"[A-Z_]+=", words[0]):
            words.pop(0)
        if words and Path(words[0]).name == "gpuflow":
            yield words[1:]
        words = []


def commands(page):
    """Those in blocks, in order, and then those in the text that are whole."""
    text = FENCED.sub(
        lambda block: re.sub("(?m)^", "    ", block[2]) if block[1] in ("", "sh", "bash") else "",
        page.read_text("utf-8").replace("\\\n", " "),
    )
    lines = re.findall(r"^    +(.*\bgpuflow .*)", text, re.MULTILINE)
    whole = (span for span in spans(page) if re.match(r"gpuflow (\S+ \S|\S+\.\w)", span))
    lines += [span for span in whole if not PLACEHOLDER.search(span) and not re.match(r"\S+ \S+ --", span)]
    return [words for line in lines for words in commands_in(line)]


def flags_of(command):
    return set(main.parser_of(command)._option_string_actions)


@each_page
def test_links_lead_somewhere(page):
    def is_broken(link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        return not target.exists() or (anchor and anchor not in anchors(target))

    links = re.findall(r"\]\(([^)]+)\)", prose(page))
    assert [link for link in links if "://" not in link and is_broken(link)] == []


@each_page
def test_the_commands_and_flags_that_are_mentioned_exist(page):
    all_flags = {"--version"}.union(*map(flags_of, main.COMMANDS))
    for span in spans(page):
        if span.startswith("--"):
            assert set(FLAG.findall(span)) <= all_flags, span
        elif named := re.match(r"gpuflow ([a-z]+)( |$)", span):
            assert named[1] in main.COMMANDS and set(FLAG.findall(span)) <= flags_of(named[1]), span


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """An empty folder and no network. In place of a window, its scene is made."""
    from gpuflow.viewer import window

    def show(features, display):
        for request in display.views:
            if request.source.demo is None:  # Demos have their own tests, and take seconds.
                request.scene(lambda _: (400, 240))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *_, **__: pytest.fail(f"It looked for {host}."))
    monkeypatch.setattr(window, "require_display", lambda: None)
    monkeypatch.setattr(window, "show", show)


@each_page
def test_the_commands_run(page, workspace, monkeypatch, capsys):
    for words in commands(page):
        if "--help" in words or "--version" in words:
            continue
        line, given = shlex.join(words), vars(main.parse(words))
        command = words[0] if words[0] in main.COMMANDS else "view"
        if command in ("view", "render", "demo"):
            provide_inputs(given)
            Request(FEATURES, Source(demo=given.get("name")), picture_options(Namespace(**given))).checked()
        if NEEDS_MORE.search(line) or given.get("demo"):
            continue
        provide_inputs(given)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(doc_inputs.trips().encode())))
        small = [f"{flag}={value}" for flag, value in SMALL.items() if flag in flags_of(command)]
        code = main.run([*words, *small, *["--speed=max"] * (command == "replay")])
        assert code == 0, f"gpuflow {line}\n{capsys.readouterr().err}"
        outputs = [given[name] for name in OUTPUTS if isinstance(given.get(name), Path)]
        assert all(path.stat().st_size for path in outputs), line


def provide_inputs(given):
    for name, value in given.items():
        for each in value if isinstance(value, list) else [value]:
            if name not in OUTPUTS and isinstance(each, str | Path) and "://" not in str(each):
                doc_inputs.provide(str(each))


def test_commands_are_found_in_every_form(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "    gpuflow a 'b c'  # d\n\n```sh\nxzcat e | KEY=1 gpuflow f \\\n  - > g &\n```\n"
        "```python\ngpuflow = 1\n```\n`gpuflow h\ni.csv`, `gpuflow j FILES` and `gpuflow k`."
    )
    assert commands(page) == [["a", "b c"], ["f", "-"], ["h", "i.csv"]]
    assert sum(len(commands(page)) for page in PAGES) > 30


@each_page
def test_the_python_examples_run(page, workspace):
    names = {"gpuflow": sys.modules["gpuflow"]}
    for language, example in FENCED.findall(page.read_text("utf-8")):
        if language == "python":
            for name in re.findall(r'(?:read|scan|track_video|regions=|background=)\(?"([^"]+)"', example):
                doc_inputs.provide(name)
            code = compile(example, page.name, "exec")
            if "://" not in example:
                exec(code, names)


def test_each_picture_is_small_and_has_a_recipe():
    files = list(pictures.IMAGES.iterdir())
    assert {path.stem for path in files} == pictures.RECIPES.keys()
    assert [path.name for path in files if path.stat().st_size > pictures.MAX_BYTES] == []
    for recipe in pictures.RECIPES.values():
        for command in (step for step in recipe.steps if isinstance(step, str)):
            main.parse(shlex.split(command))


def test_pictures_are_made_from_the_files_that_are_there(tmp_path, monkeypatch, capsys):
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep" / "train.1k.csv").write_text(doc_inputs.trips())
    monkeypatch.setattr(pictures, "IMAGES", tmp_path)
    pictures.main(["--data", str(tmp_path), "porto", "traffic-peak"])
    assert [path.name for path in tmp_path.glob("*.png")] == ["porto.png"]
    assert "Skipped traffic-peak.png: it needs berlin_2019.csv.gz" in capsys.readouterr().out
