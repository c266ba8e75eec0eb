"""Questions, time and lenses, asked with the mouse and the keys."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpuflow
from gpuflow import Tracks
from gpuflow.features.flows.layer import FlowLayer, flow_data
from gpuflow.model.column import Column
from gpuflow.model.lens import Lens

PATHS = {
    "east": [5 + 22j, 95 + 22j],
    "east too": [5 + 22j, 95 + 22j],
    "west": [95 + 22j, 5 + 22j],
    "a##b": [5 + 22j, 52 + 22j, 52 + 95j],
    "%s": [5 + 72j, 95 + 72j],
}


@pytest.fixture
def user(open_app):
    """Track k starts at k o'clock, and covers one unit a second."""
    paths = [np.concatenate([np.linspace(a, b, 20) for a, b in pairwise(path)]) for path in PATHS.values()]
    seconds = np.concatenate(
        [3600 * k + np.cumsum(np.abs(np.diff(path, prepend=path[0]))) for k, path in enumerate(paths)]
    )
    points, numbers = np.concatenate(paths), np.repeat(np.arange(5), list(map(len, paths)))
    tracks = Tracks.from_arrays(points.real, points.imag, np.array(list(PATHS))[numbers], seconds)
    columns = {
        "kind": Column(numbers.astype(np.int32) % 2, np.array(["bus", "a##b"], object)),
        "seats": Column(numbers * 10.0),
    }
    return open_app(replace(tracks, columns=columns), grid=10, view=(0, 0, 100, 100), layer=("raw", "curves"))


def square(x, y):
    return (x - 6, y - 6), (x + 6, y - 6), (x + 6, y + 6), (x - 6, y + 6)


def test_hovering_tells_the_facts_and_a_click_selects(user):
    user.move(user.on_screen(75, 22))
    user.until(lambda: "1 units/s" in user.texts)
    assert {"3 tracks, 3 passes", "2", "1", "east, east too, west", "00:01:05"} <= set(user.texts)
    user.draw((75, 22))
    assert (
        user.selected == ["east", "east too", "west"]
        and user.drawing.content.results[FlowLayer][0].is_context
    )


def test_each_tool_selects_and_each_step_can_be_undone(user):
    user.press("n")
    user.draw((52, 90))
    assert user.selected == ["a##b"]
    user.click("Lasso")
    user.draw(*square(80, 72))
    assert user.selected == ["%s"]
    user.press("t")
    user.draw(*square(80, 22))
    user.draw(*square(20, 22))
    assert user.selected == ["west"]
    user.press("s")
    user.draw((20, 24), (40, 20))
    assert user.selected == ["east", "east too", "a##b"]
    user.hold("mod_shift")
    user.draw((60, 24), (90, 20))
    user.hold("mod_shift", False)
    assert user.selected == ["east", "east too"]
    for expected in (["east", "east too", "a##b"], ["west"], ["%s"]):
        user.press("mod_ctrl", "z")
        assert user.selected == expected
    user.click("Redo")
    assert user.selected == ["west"]
    user.press("escape")
    assert user.selected == list(PATHS)


def test_the_selection_and_pictures_are_exported_and_never_over_a_file_unasked(user):
    user.press("n")
    user.draw((52, 90))
    Path("chosen.csv").write_text("old")
    user.press("mod_ctrl", "t")
    user.type("chosen")
    assert Path("chosen.csv").read_text() == "old"
    user.press("enter")
    exported = gpuflow.read("chosen.csv")
    assert (
        exported.ids.tolist() == ["a##b"]
        and exported.points == 40
        and set(exported.columns["seats"].values) == {30}
    )
    for name in ("map.png", "map.svg"):
        user.press("mod_ctrl", "e")
        user.type(name)
    assert Image.open("map.png").size == user.session.size and "<path" in Path("map.svg").read_text()
    assert not user.problems


def on_the_timeline(user, hours, widget="brush"):
    corner, right = user.widgets[widget], 760 - 14
    return corner.x + (right - corner.x) * hours * 3600 / (4 * 3600 + 90), corner.y + 8


def test_the_brush_is_drawn_moved_and_cleared(user):
    user.drag(on_the_timeline(user, 0.5), on_the_timeline(user, 2.5))
    user.rest()
    assert user.selected == ["east too", "west"]
    user.drag(on_the_timeline(user, 1.5), on_the_timeline(user, 2.5))
    user.rest()
    assert user.selected == ["west", "a##b"]
    user.drag(on_the_timeline(user, 0.2))
    user.rest()
    assert user.selected == list(PATHS)


def test_hours_zone_and_comparison(user):
    user.click("Time")
    user.drag(*((user.widgets[hour].x + 8, user.widgets[hour].y + 8) for hour in "123"))
    user.rest()
    assert user.selected == ["east too", "west", "a##b"]
    user.click("Zone")
    user.press("mod_ctrl", "a")
    user.type("+02:00")
    assert user.selected == ["east", "east too"]
    user.click("Compare")
    assert set(flow_data(user.drawing.content).flows.segments.shades) == {-1, 1} and len(user.selected) == 5


def test_a_column_filters_and_colours(user):
    user.click("Filters")
    user.click("##add")
    user.click("kind")
    user.click("a#\u200b#b##1")
    assert user.selected == ["east too", "a##b"]
    user.click("Colour")
    user.click("seats")
    assert flow_data(user.drawing.content).flows.colours.limits == (10, 30)


def test_playback_moves_the_heads_without_drawing_the_map_again(user):
    user.drag(on_the_timeline(user, 0, "slider"))
    user.rest()
    user.press("space", rests=False)
    still, (before,) = user.session.canvas._still, user.drawing.trails.heads
    user.wait(5, seconds=0.2)
    assert user.drawing.trails.heads[0].real > before.real and user.session.canvas._still is still
    user.click("Stop")
    assert user.drawing.trails is None


def test_lenses_are_added_dragged_resized_and_removed_and_tools_work_through_them(user):
    def lens():
        (only,) = user.scene.lenses
        return (
            *map(float, user.scene.frame.from_fixed(only.x, only.y)),
            only.radius * user.scene.frame.resolution,
        )

    places = {place: user.on_screen(*place) for place in ((40, 60), (60, 60), (50, 66), (70, 66), (80, 66))}
    user.press("e")
    for start, end, expected in (
        ((40, 60), (60, 60), (40, 60, 20)),
        ((40, 60), (50, 66), (50, 66, 20)),
        ((70, 66), (80, 66), (50, 66, 30)),
    ):
        user.drag(places[start], places[end])
        assert lens() == pytest.approx(expected, abs=0.3)
    user.press("v")
    user.draw((45, 72))
    assert user.selected == ["%s"] and user.on_screen(45, 72)[1] < places[50, 66][1] - 60
    user.press("a")
    user.draw((51, 63), (53, 63), (53, 65), (51, 65), (51, 63))  # It ends where it began, yet is no click.
    assert user.selected == ["a##b"]
    user.press("s")
    user.draw((52, 56), (52, 62), (52, 70))
    assert user.selected == ["a##b"]
    user.press("delete")
    assert not user.scene.lenses


def test_a_lens_follows_the_cursor_and_its_flows_get_finer_at_rest(user):
    bundles = len(flow_data(user.drawing.content).flows.summary)
    user.move(user.on_screen(56, 68))
    user.press("c")
    assert len(user.drawing.camera.lenses) == 1 and not user.scene.lenses
    assert user.drawing.content.subset.warped.lenses == user.drawing.camera.lenses
    assert len(flow_data(user.drawing.content).flows.summary) > bundles
    user.press("c")
    assert not user.drawing.camera.lenses


@pytest.mark.parametrize("smooth_seconds", [0, 1e9], ids=["slow frames", "quick frames"])
def test_a_dragged_lens_shows_before_its_flows_are_ready(user, monkeypatch, smooth_seconds):
    monkeypatch.setattr("gpuflow.viewer.canvas.SMOOTH_SECONDS", smooth_seconds)
    monkeypatch.setattr(user.session.canvas, "ask_for", lambda *_: "")
    x, y = map(float, user.scene.frame.to_fixed(25, 68))
    before = user.on_screen(25, 72)
    user.session.scene = replace(user.scene, lenses=(Lens(x, y, 20 / user.scene.frame.resolution, 3),))
    user.wait()
    after, brightness = user.on_screen(25, 72), user.picture().pixels[:, round(before[0]), 0]
    assert brightness[round(after[1])] > 150 > brightness[round(before[1])] and before[1] - after[1] > 20


def test_one_key_opens_two_far_towns_by_degrees(open_app):
    points = np.random.default_rng(0).normal(0, 1, (2, 3000)) + np.array([[1000], [0]]) * (
        np.arange(3000) >= 2000
    )
    user, strengths = open_app(Tracks.from_arrays(*points, np.arange(3000) // 4)), []
    home = user.scene.home
    user.press("l", rests=False)
    user.until(lambda: user.scene.lenses and not user.app.is_busy)
    while user.app.is_moving:
        user.wait(seconds=0.1)
        strengths.append(user.drawing.camera.lenses[0].strength)
    assert (
        len(set(strengths)) > 3
        and strengths == sorted(strengths)
        and strengths[-1] == user.scene.lenses[0].strength > 50
    )
    user.click("Lenses")
    user.click("Fill", 20)
    assert user.scene.lenses[0].strength < strengths[-1] / 3
    user.press("l")
    assert not user.drawing.camera.lenses and user.scene.home.width == pytest.approx(home.width, rel=0.1)
