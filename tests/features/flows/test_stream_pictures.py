"""Streams as they are drawn and pointed at. One planar unit is one pixel, and a cell is ten."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from benchmarks.scenes import scene_of
from gpuflow import Tracks, plot
from gpuflow.cli.main import run
from gpuflow.compute import passes
from gpuflow.datasets.export import write_tracks
from gpuflow.demos.plaza import simulate_plaza
from gpuflow.features.flows.layer import FlowLayer, flow_data
from gpuflow.features.flows.sublayers.streams import StreamsSublayer
from gpuflow.model.column import Column
from gpuflow.render.colours import CLASSES
from gpuflow.render.preparer import Preparer
from gpuflow.render.themes import THEMES

FRAME = {"view": (0, 0, 300, 300), "grid": 30}
ROWS = [(65, 300, 8, 12), (65, 300, 17, 4), (155, 100, 8, 3), (155, 100, 17, 9), (245, 60, 8, 6)]
"""The road's y, which is midway between two rows of vertices; seconds for 300 units; hour; tracks."""


@pytest.fixture(scope="module")
def traffic():
    """The middle road runs westward, and its vehicles are trams."""
    road, seconds, hour = np.repeat([row[:3] for row in ROWS], [row[3] for row in ROWS], axis=0).T
    x, y = np.where(road[:, None] == 155, [300, 0], [0, 300]), road + np.resize([-2, 2], len(road))
    time = 3600 * hour[:, None] + seconds[:, None] * [0, 1]
    tracks = Tracks.from_arrays(x.ravel(), y.repeat(2), np.arange(len(road)).repeat(2), time.ravel())
    kind = Column((road == 155).astype(np.int32).repeat(2), np.array(["bus", "tram"], object))
    return replace(tracks, columns={"kind": kind})


def shown(tracks, **settings):
    """The data of the picture, and the segments across x = 151 from the bottom up."""
    scene = scene_of(tracks, FRAME | settings, (300, 300))
    data = flow_data(Preparer(software_gl=True).prepare(scene, (300, 300), 1))
    segments, line = StreamsSublayer().segments(data.flows), tracks.frame.to_fixed(151, 0)[0]
    rows = np.flatnonzero((segments.end0.real > line) != (segments.end1.real > line))
    return data, segments.taken(rows[np.argsort(segments.middle.imag[rows], kind="stable")])


def test_the_default_picture_shows_each_road_once_with_all_its_passes(traffic):
    data, across = shown(traffic)
    assert across.counts == pytest.approx([16, 12, 6]) and data.scale.top_count == 16
    assert np.sign(data.results["streams"].heading.real).tolist().count(-1) in range(2, 5)
    image = plot(traffic, **FRAME, size=(300, 300), layer="streams", bare=True, arrows=False).pixels[
        ::-1, 151
    ]
    is_inked = np.abs(image.astype(int) - image[0]).max(axis=1) > 40
    edges = np.flatnonzero(np.diff(is_inked)).reshape(-1, 2) + 1
    assert edges.mean(axis=1) == pytest.approx([65, 155, 245], abs=1)
    assert np.diff(edges).ravel() == pytest.approx(
        [data.scale.width(count) for count in (16, 12, 6)], abs=1.5
    )


def test_colours_are_of_all_the_bundles_of_a_stream(traffic):
    data, across = shown(traffic, colour="speed")
    low, high = data.flows.colours.limits
    assert low + across.shades * (high - low) == pytest.approx([1, 3, 5])
    assert shown(traffic, colour="kind")[1].shades * len(CLASSES) == pytest.approx([0.5, 1.5, 0.5])


@pytest.mark.parametrize("weight", ["passes", "tracks"])
def test_a_comparison_shows_the_difference_along_the_streams_of_both(traffic, weight):
    periods = {"period": "1970-01-01T08:00/1970-01-01T08:06", "versus": "1970-01-01T17:00/1970-01-01T17:06"}
    across = shown(traffic, weight=weight, **periods)[1]
    scale = 6 / 5  # The tracks end after five minutes of the second period.
    assert across.counts * across.shades == pytest.approx([12 - 4 * scale, 3 - 9 * scale, 6], abs=0.01)


@pytest.mark.parametrize("batch", [passes.POINTS_PER_BATCH, 10])
def test_a_few_vehicles_show_their_passes_or_their_number(monkeypatch, batch):
    """Three vehicles shuttle twenty times along a road a cell wide, and one of them twice along another."""
    monkeypatch.setattr(passes, "POINTS_PER_BATCH", batch)
    x = np.resize([0, 300, 300, 0], 124)
    y = np.append(np.random.default_rng(0).uniform(60, 70, 60), [200, 200]).repeat(2)
    tracks = Tracks.from_arrays(x, y, np.minimum(np.arange(124) // 40, 2))
    tracks = replace(tracks, breaks=np.setdiff1d(np.arange(2, 124, 2), tracks.offsets))
    assert shown(tracks)[1].counts == pytest.approx([60, 2])
    assert shown(tracks, weight="tracks")[1].counts == pytest.approx([3, 1])
    assert shown(tracks, directed=True)[1].counts == pytest.approx([30, 30, 1, 1])


@pytest.mark.parametrize(("layers", "expected"), [(["curves"], "tracks"), (["curves", "streams"], "passes")])
def test_the_papers_layers_count_tracks_unless_they_share_the_scale_of_streams(traffic, layers, expected):
    assert shown(traffic, layer=layers)[0].flows.weight == expected


def test_a_pan_moves_no_stream():
    tracks, size = simulate_plaza(), (400, 400)
    scene, preparer, found = scene_of(tracks, {"grid": 160}, size), Preparer(software_gl=True), []
    (x, y), reach = tracks.extent.centre, tracks.extent.longer_side / 8
    scene = scene.edited(FlowLayer, follows_zoom=False)
    for shift in (0, reach):
        view = scene.view._make([x + shift - reach, y - reach, x + shift + reach, y + reach])
        flows = flow_data(preparer.prepare(replace(scene, view=view, detail=view), size, 1)).flows
        found.append((flows.summary.grid, StreamsSublayer().segments(flows)))
    (grid, before), (other_grid, after) = found
    seen = before.within(scene.view._make([x, y - reach, x + reach, y + reach]))
    nearest = np.abs(seen.middle[:, None] - after.middle).argmin(axis=1)
    is_same = np.isclose(seen.middle, after.middle[nearest], 0, 0.05 * grid.cell_width)
    is_same &= np.isclose(seen.counts, after.counts[nearest], 0.02)
    assert grid != other_grid and len(is_same) > 100 and is_same.mean() > 0.99


def test_svg_holds_the_streams(traffic, tmp_path):
    write_tracks(traffic, tmp_path / "roads.csv")
    flags = ["--view", "0,0,300,300", "--size", "300x300", "--grid", "30", "--planar", "--bare"]
    assert run(["render", str(tmp_path / "roads.csv"), "-o", str(tmp_path / "roads.svg"), *flags]) == 0
    paths = ElementTree.parse(tmp_path / "roads.svg").findall(".//{*}g[@id='streams']/{*}path")
    heights = {round(float(path.get("d").replace(",", " ").split()[-1])) for path in paths}
    assert heights == {300 - 65, 300 - 155, 300 - 245}


def test_hovering_gives_the_whole_road_and_a_click_selects_its_tracks(traffic, open_app):
    user = open_app(traffic, **FRAME)
    user.move(user.on_screen(151, 155))
    user.until(lambda: "3 units/s" in user.texts)
    assert {"About 12 passes", "12", "0"} <= set(user.texts)
    user.draw((151, 155))
    assert user.selected == list(range(16, 28))
    context, chosen = user.drawing.content.results[FlowLayer]
    assert [len(each.flows.summary.stream_lines) for each in (context, chosen)] == [3, 1]


def test_a_stream_is_picked_where_a_lens_puts_it(traffic, open_app):
    user = open_app(traffic, **FRAME)
    unbent = user.on_screen(151, 245)
    user.press("e")
    user.drag(user.on_screen(151, 225), user.on_screen(211, 225))
    user.press("v")
    assert user.on_screen(151, 245)[1] < unbent[1] - 20
    user.draw((151, 245))
    assert user.selected == list(range(28, 34))


def test_tracks_too_short_for_a_stream_are_dots_unless_streams_fill_the_picture(traffic):
    short = Tracks.from_arrays([42, 44, 251, 255, 9, 12], [42, 43, 203, 204, 12, 9], [0, 0, 1, 1, 2, 2])
    image = plot(short, **FRAME, size=(300, 300), bare=True).pixels[::-1]
    accent = np.rint(255 * np.array(THEMES["dark"].accent))
    assert all(np.allclose(image[y, x], accent, atol=2) for x, y in ((42, 42), (251, 203), (9, 12)))
    x, y = traffic.frame.from_fixed(traffic.x, traffic.y)
    mixed = Tracks.from_arrays([*x, 42, 44], [*y, 112, 113], np.arange(len(x) + 2) // 2)
    assert shown(mixed)[0].dots is None and shown(mixed, view=(0, 50, 100, 150), grid=10)[0].dots is not None
