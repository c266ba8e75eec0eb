"""The table in the window: in memory, in partitions and on a feed."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpuflow
from benchmarks.scenes import request_of
from gpuflow import Tracks
from gpuflow.datasets.partitioned import budget, sample
from gpuflow.features.records import listing, rows, state
from gpuflow.features.records.panel import RecordsPanel
from gpuflow.model.column import Column
from gpuflow.model.lens import Lens
from tests.datasets.live.feeding import append, csv_lines, records
from tests.datasets.partitioned.logs import daily_rows, write_logs

DISPLAY = (1500, 480)
IDS = ["low", "a##b", "%s"]
EXPORT = "Export\N{HORIZONTAL ELLIPSIS}##table"


@pytest.fixture
def tracks():
    """Track k runs east along y = 20 + 30 k, and is the longer the higher it is. Its load changes midway."""
    numbers, steps = np.arange(3).repeat(11), np.tile(np.arange(11), 3)
    tracks = Tracks.from_arrays(
        10 + steps * (4 + 2 * numbers), 20 + 30 * numbers, np.array(IDS)[numbers], steps
    )
    return replace(tracks, columns={"load": Column(np.where(steps < 5, 0.0, 11 * (3 - numbers)))})


@pytest.fixture
def user(open_app, tracks):
    user = open_app(tracks, view=(0, 0, 100, 100), grid=10, display=DISPLAY)
    user.click("Table")
    return user


def table_of(user):
    return next(panel for panel in user.app.explorer.panels if isinstance(panel, RecordsPanel)).table


def listed(user):
    shown = table_of(user).shown
    return shown.table.fields[0].as_array()[shown.order].tolist()


def point_at(user, label):
    user.move((user.widgets[label].x + 8, user.widgets[label].y + 8))
    user.wait()


def is_lit(user, x, y, colour):
    column, row = map(round, user.on_screen(x, y))
    return np.abs(user.picture().pixels[row - 1 : row + 1, column] / 255 - colour).max(axis=1).min() < 0.03


def test_nothing_is_listed_until_the_table_is_opened(open_app, tracks, monkeypatch):
    calls, of = [], rows.Rows.of
    monkeypatch.setattr(rows.Rows, "of", lambda *arguments: (calls.append(1), of(*arguments))[1])
    user = open_app(replace(tracks, time=None), display=DISPLAY)
    width = user.session.size[0]
    assert not calls
    user.press("d")
    user.scroll(user.on_screen(30, 50), 2)
    user.rest()
    assert len(calls) == 1 and listed(user) == IDS and user.session.size[0] < width
    assert [each.name for each in table_of(user).shown.table.fields] == ["id", "length", "points", "load"]
    user.click("Close##table")
    assert table_of(user) is None and user.session.size[0] == width


def test_rows_are_sorted_and_exported_in_that_order(user):
    assert {"40 units", "0:00:10", "18", "3 tracks. Times in UTC."} <= set(user.texts)
    user.click("length")
    user.click("length")
    assert listed(user) == IDS[::-1]
    user.click(EXPORT)
    user.type(str(Path("rows.csv").resolve()))
    table = pd.read_csv("rows.csv")
    assert table[["id", "length", "load_max"]].values.tolist() == [
        ["%s", 80, 11],
        ["a##b", 60, 22],
        ["low", 40, 33],
    ]


def test_a_row_lights_up_through_a_lens_without_drawing_the_map_again(user):
    x, y = map(float, user.scene.frame.to_fixed(30, 44))
    user.session.scene = replace(user.scene, lenses=(Lens(x, y, 20 / user.scene.frame.resolution, 3),))
    user.rest()
    theme, still = user.scene.theme, user.session.canvas._still
    assert not is_lit(user, 31, 50, theme.text)
    point_at(user, "a#\u200b#b##1")
    assert is_lit(user, 31, 50, theme.text) and not is_lit(user, 31, 80, theme.text)
    user.click("a#\u200b#b##1")
    point_at(user, "%s##2")
    assert is_lit(user, 31, 50, theme.accent) and is_lit(user, 31, 80, theme.text)
    assert user.session.canvas._still is still


def test_marked_rows_are_gone_to_and_kept_and_both_can_be_undone(user):
    view = user.scene.view
    user.click("##find")
    user.type("LO")
    user.click("Go to##rows")
    assert np.allclose(user.scene.frame.from_fixed(*user.scene.view.centre), (30, 20))
    user.hold("mod_shift")
    user.click("a#\u200b#b##1")
    user.hold("mod_shift", False)
    user.click("Keep only")
    assert user.selected == listed(user) == IDS[:2]
    user.press("mod_ctrl", "z")
    user.press("mod_ctrl", "z")
    assert listed(user) == IDS and user.scene.view == view


@pytest.mark.parametrize("select_by", ["trips", "tracks"])
def test_one_trip_is_kept_even_if_a_filter_has_cut_off_its_start(open_app, tracks, select_by):
    user = open_app(tracks, split="load", period="7/20", select_by=select_by, display=DISPLAY)
    user.press("d")
    user.click("%s##2")
    user.click("Keep only")
    assert user.drawing.content.selection.point_numbers().tolist() == [29, 30, 31, 32]
    assert listed(user) == ["%s"] and "1 trip. Times in UTC." in user.texts


@pytest.mark.parametrize("kind", ["Tracks", "Trips"])
def test_partitions_give_exact_rows_and_say_when_they_are_a_sample(open_app, monkeypatch, kind):
    for module, name, value in (
        (budget, "MAX_POINTS_PER_PARTITION", 150),
        (sample, "SAMPLE_POINTS", 50),
        (sample, "MIN_TRACKS", 2),
        (listing, "MAX_GATHERED_POINTS", 200),
    ):
        monkeypatch.setattr(module, name, value)
    days = daily_rows()
    request = request_of(
        [write_logs(days)], {"max_gap": "none"}, {"memory": "4G", "grid": 8, "min_stop": "none"}
    )
    user = open_app(request, display=DISPLAY)
    user.press("d")
    user.click(f"{kind}##rows")
    counts, shown = pd.concat(map(pd.DataFrame, days)).id.value_counts(), table_of(user).shown
    points = next(each for each in shown.table.fields if each.name == "points").as_array()
    assert points.tolist() == counts[listed(user)].tolist() and len(points) < 24
    assert any(text.startswith("A sample of") for text in user.texts)
    user.click(EXPORT)
    user.type(str(Path("rows.csv").resolve()))
    whole = gpuflow.records(gpuflow.read("logs", max_gap="none"), rows=kind.lower(), min_stop="none")
    assert pd.read_csv("rows.csv").id.tolist() == whole["id"].tolist()
    wanted = listed(user)[2]
    user.click(f"{wanted}##2")
    user.click("Keep only")
    assert listed(user) == [wanted] and not any("sample of" in text for text in user.texts)


def test_a_feeds_table_follows_it_and_holds_still_while_rows_are_marked(open_app, monkeypatch):
    monkeypatch.setattr(state, "FEED_SECONDS", 0.1)
    monkeypatch.setattr("tests.viewer.user.User.rest", lambda user: user.wait(2))
    log = Path("log.csv")
    log.write_text(csv_lines(records(0, 10, tracks=2), header=True))
    user = open_app(request_of([str(log)], {}, {"where": "id=v*"}, feed={"window": "1h"}), display=DISPLAY)
    user.until(lambda: user.session and user.drawing)
    user.press("d")
    user.until(lambda: "2 tracks. Times in UTC." in user.texts)
    user.click("v1##1")
    append(log, csv_lines(records(10, 20, tracks=3)))
    user.until(lambda: user.drawing.content.counts[0] == 3)
    user.wait(3, seconds=0.2)
    assert "2 tracks. Times in UTC. 1 marked. Held still." in user.texts
    user.click("Keep only")
    user.until(lambda: "1 track. Times in UTC." in user.texts and "20" in user.texts)
    assert listed(user) == ["v1"] and not user.problems


def test_the_last_of_a_million_rows_are_reached_and_scrolled_line_by_line(open_app):
    numbers = np.arange(1_000_000)
    user = open_app(
        Tracks.from_arrays(numbers % 3, numbers % 2, numbers), layer="bundles", grid=2, display=DISPLAY
    )
    user.press("d")
    user.click("##find")
    user.type("999900")
    tops = [user.widgets[f"{line}##{line}"].y for line in (999_897, 999_900)]
    user.scroll((1200, 300), -1)
    assert user.widgets["999900##999900"].y == tops[0] < tops[1]
    user.drag((1480, 300), (1480, 479))
    assert "999999##999999" in user.widgets
    user.click("##find")
    user.hold("mod_shift")
    user.click("999999##999999")
    assert "1,000,000 tracks. 100 marked." in user.texts


def test_the_row_that_is_lit_under_the_mouse_is_the_one_that_a_click_marks(user):
    first, second = user.widgets["low##0"], user.widgets["a#\u200b#b##1"]
    highlight, heights = table_of(user).layer.highlight, set()
    for y in range(round(second.y) - 6, round(second.y) + 2):
        user.move((first.x + 8, y))
        user.wait(seconds=1)
        lit = highlight.hovered.lines.points
        user.drag((first.x + 8, y))
        assert (highlight.marked.lines.points == lit).all()
        heights.add(lit[0].imag)
        user.click("Unmark")
    assert len(heights) == 2
