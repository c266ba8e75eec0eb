"""No message in the window tells the user to type a flag or a command."""

import ast
import json
import re
from functools import cache

import pytest

from gpuflow.errors import install_advice, options_named
from gpuflow.registry import FEATURES
from gpuflow.render.requests.request import Request
from gpuflow.viewer.importing.choices import import_options
from gpuflow.viewer.wording import in_window
from tests.viewer.messages import PACKAGE, TYPED, flagged_messages, modules, strings_in, text_of

OPTIONS = FEATURES.declarations | import_options(FEATURES)
MESSAGES = list(flagged_messages())
SHOWS_TEXT = re.compile(
    r"(widgets\.)?(note|tooltip|labelled_value)|imgui\.(text\w*|set_\w*tooltip)|pen\.(label|text)"
)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Name one with --id.", "Name one with “Id column”."),
        (
            "It is flat. Give --crs, or use --planar.",
            "It is flat. Give “Coordinates”, or use “Coordinates: Planar”.",
        ),
        (
            'Say which with --time "a b:dmy" or --time a:mdy.',
            "Say which with “Time format: Day first” or “Time format: Month first”.",
        ),
        (
            "Too many. Use a smaller --grid, a larger --cell or smaller --bounds.",
            "Too many. Use a smaller “Grid”.",
        ),
        ("Too many. Use --backend cpu or a smaller --grid.", "Too many. Use a smaller “Grid”."),
        ("It moves. Cut it with gpuflow track --start and --end, or steady it.", "It moves. Steady it."),
        ("It is full. Give --keep another folder. Then wait.", "It is full. Then wait."),
        ("It was guessed (--cell). Fine.", "It was guessed. Fine."),
        ("dropped 3 (too far; give --bounds), 1 (no id)", "dropped 3 (too far), 1 (no id)"),
        ("a.gpuflow: --cell must be above 0.", "a.gpuflow: “cell” must be above 0."),
        (f'It needs "x": {install_advice("x")}.', 'It needs "x": the README tells how to install it.'),
        (
            "No column is '--y. Use --cell' in a--id.csv. \ue002",
            "No column is '--y. Use --cell' in a--id.csv. \ue002",
        ),
    ],
)
def test_flags_become_controls_and_advice_without_one_goes(message, shown):
    assert in_window(message, OPTIONS) == shown


def test_no_message_in_the_source_keeps_a_flag_or_a_command():
    assert len(MESSAGES) > 200, "the search finds them"
    of_options = [(name, f"{each.flag} must be another value.") for name, each in OPTIONS.items()]
    for place, message in MESSAGES + of_options:
        shown = in_window(message, OPTIONS)
        assert not TYPED.search(shown) and "another command" not in shown, place
        assert not re.search(
            r"[\ue000-\ue003]|\(\)| [,.]( |$)|,[,.]|\b(or|and|with|[Uu]se|[Gg]ive)\.", shown
        ), place
        cause = re.split(r"--|[;(]|\. ", message)[0].strip()
        assert shown.strip().startswith(cause), place


def test_every_flag_in_advice_is_shown_as_a_control_or_not_at_all():
    controls = {each.control for each in OPTIONS.values()} | {"Connect", "Seconds of video", "Time format"}
    for place, message in MESSAGES:
        advice = in_window(message, OPTIONS).partition(". ")[2]
        for label in re.findall("“(.*?)”", advice):
            assert {label, label.rpartition(": ")[0]} & controls or f"“{label}”" in message, place


def test_no_advice_on_reading_is_lost():
    """All that the readers ask for has a control, so the import panel opens for it."""
    reading = import_options(FEATURES).keys()
    for place, message in MESSAGES:
        if place.startswith(("io/", "model/assembly/", "model/plausibility")):
            assert options_named(message) <= reading, place


@cache
def drawing_modules():
    return [
        (name, tree)
        for name, tree in modules()
        if re.search("imgui|widgets|Pen", (PACKAGE / name).read_text("utf-8"))
    ]


def test_every_control_is_in_the_window():
    """The import panel makes those of its sections. Any other is a label in the source of the window."""
    labels = {
        text_of(node).partition("##")[0].lower() for _, tree in drawing_modules() for node in strings_in(tree)
    }
    for name, option in OPTIONS.items():
        if option.control and not option.section:
            assert option.control.partition(":")[0].lower() in labels, name
        assert option.control or not option.section, name


def test_text_that_is_drawn_directly_has_been_worded():
    for name, tree in drawing_modules():
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            source = " ".join(map(ast.unparse, call.args)).replace("message.text", "worded")
            # The file dialog shows only its own sentences.
            if (
                SHOWS_TEXT.fullmatch(ast.unparse(call.func))
                and "worded" not in source
                and "file_dialog" not in name
            ):
                assert not re.search(r"problem|message|\.notes|warning|cleaning", source), (name, source)
    # The window's own tooltips and captions are not worded at all, so only its errors may have flags.
    for name, tree in drawing_modules():
        if "imgui" in (PACKAGE / name).read_text("utf-8") and not name.startswith("viewer/importing/"):
            raised = {
                each for node in ast.walk(tree) if isinstance(node, ast.Raise) for each in ast.walk(node)
            }
            texts = [text_of(node) for node in strings_in(tree) if node not in raised]
            assert not [text for text in texts if " " in text and TYPED.search(text)], name


def test_the_notes_of_the_status_section_name_controls(open_app, tmp_path):
    (tmp_path / "a.csv").write_text("when,easting,northing\n2024-03-04 10:00,1,2\n2024-03-04 10:01,3,4\n")
    user = open_app(Request.of_files(FEATURES, ["a.csv"]), display=(760, 1200))
    user.click("Status")
    assert "With no id column, a file is one track. Name one with “Id column”." in user.texts
    assert "Times with no zone were read as UTC. Give another with “Time zone”." in user.texts


def test_a_view_of_a_feed_connects_only_at_a_click(open_app, tmp_path, monkeypatch):
    view = {"format": "gpuflow view", "version": 2, "files": ["mqtt://127.0.0.1/fleet"], "settings": {}}
    (tmp_path / "feed.gpuflow").write_text(json.dumps(view))
    user, opened = open_app(), []
    monkeypatch.setattr(user.app, "open", opened.append)
    user.app.open_paths(["feed.gpuflow"])
    user.rest()
    assert "Use “Connect” to let it connect" in user.problems[0] and not opened
    user.click("Connect")
    assert [request.source.name for request in opened] == ["fleet"] and not user.problems
