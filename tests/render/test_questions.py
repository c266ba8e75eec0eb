"""Colours, comparisons, selections and the playback in pictures. One planar unit is one pixel."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.scenes import scene_of
from gpuflow import GpuflowError, Tracks, plot
from gpuflow.features.flows.layer import flow_data
from gpuflow.model.column import Column
from gpuflow.render.colours import class_colour, palette_colours
from gpuflow.render.renderer import Renderer
from gpuflow.render.themes import THEMES

ROADS = (30, 90, 150)
FRAME = {"view": (0, 0, 200, 200), "grid": 10, "layer": "curves", "arrows": False, "bare": True}


@pytest.fixture(scope="module")
def traffic():
    """Rows of: road, seconds to cross, hour, tracks. The middle road runs westward."""
    rows = [
        (30, 300, 8, 12),
        (30, 300, 17, 4),
        (90, 100, 8, 3),
        (90, 100, 17, 9),
        (150, 60, 8, 6),
        (150, 60, 17, 6),
    ]
    road, seconds, hour = (
        np.repeat(column, [row[3] for row in rows]) for column in list(zip(*rows, strict=True))[:3]
    )
    x = np.where(road[:, None] == 90, [250, -50], [-50, 250])
    time = 3600 * hour[:, None] + seconds[:, None] * [0, 1]
    tracks = Tracks.from_arrays(x.ravel(), road.repeat(2), np.arange(len(road)).repeat(2), time.ravel())
    kind = Column((road == 90).astype(np.int32).repeat(2), np.array(["bus", "tram"], object))
    return replace(
        tracks, columns={"kind": kind, "load": Column(np.where(road == 90, np.nan, road).repeat(2))}
    )


def draw(tracks, **settings):
    return plot(tracks, size=(200, 200), **FRAME | settings).pixels[::-1] / 255


def places_in(ramp, image, rows=ROADS):
    return [np.abs(palette_colours(ramp, "dark") - image[y, 100]).sum(axis=1).argmin() / 255 for y in rows]


def test_colour_by_speed(traffic):
    assert places_in("speed", draw(traffic, colour="speed")) == pytest.approx([0, 0.5, 1], abs=0.03)


def test_colour_by_a_column_of_numbers_is_grey_where_there_is_none(traffic):
    image = draw(traffic, colour="LOAD")
    assert places_in("value", image, (30, 150)) == pytest.approx([10 / 140, 130 / 140], abs=0.02)
    assert image[90, 100] == pytest.approx(THEMES["dark"].context, abs=0.01)


def test_colour_by_a_column_of_labels_keeps_its_colours_under_a_filter(traffic):
    expected = [class_colour(number, "dark") for number in (0, 1, 0)]
    np.testing.assert_allclose(draw(traffic, colour="kind")[ROADS, 100], expected, atol=0.01)
    trams = draw(traffic, colour="kind", where="kind=tram")[ROADS, 100]
    np.testing.assert_allclose(trams[:2], [THEMES["dark"].background, expected[1]], atol=0.01)


def test_colour_by_direction(traffic):
    east, west = places_in("direction", draw(traffic, colour="direction"), (27, 93))
    assert min(east, 1 - east) < 0.02 and west == pytest.approx(0.5, abs=0.02)


def test_where_flows_cross_the_heavy_one_gives_the_colour():
    x, y = [-50, 250] * 9 + [103, 103], [103, 103] * 9 + [-50, 250]
    tracks = Tracks.from_arrays(x, y, np.arange(10).repeat(2), [0, 300] * 9 + [0, 10])
    image = draw(tracks, colour="speed")
    assert np.array_equal(image[103, 103], image[103, 50]) and not np.allclose(
        image[50, 103], image[103, 50], atol=0.2
    )


def test_the_rare_palette_makes_the_lightest_flow_the_brightest(traffic):
    usual, rare = (
        draw(traffic, palette=name, hours="8")[ROADS, 100].sum(axis=1) for name in ("ember", "rare")
    )
    assert (usual.argmax(), rare.argmax(), rare.argmin()) == (0, 1, 0)


def test_a_difference_map(gl, traffic):
    later = traffic.time.copy()
    later[-1] = 18 * 3_600_000_000  # so that the data covers both hours
    image = draw(replace(traffic, time=later), hours="8", versus="17")
    more, fewer = places_in("difference", image, (30, 90))
    assert more > 0.95 and fewer < 0.12

    def differences(**settings):
        scene = scene_of(traffic, FRAME | settings, (200, 200))
        segments = flow_data(Renderer(gl).prepare(scene, (200, 200), 1)).flows.segments
        return sorted(set(np.round(segments.counts * segments.shades, 6)))

    periods = "1970-01-01T08:00/1970-01-01T08:30", "1970-01-01T16:05:00.000001/1970-01-01T17:05:00.000001"
    assert differences(period=periods[0], versus=periods[1]) == [3 - 9 / 2, 6 - 6 / 2, 12 - 4 / 2]


def test_a_selection_is_bright_over_its_dimmed_context(traffic):
    selected, left_out, _ = draw(traffic, select="near:5:100,30")[ROADS, 100].max(axis=1)
    assert selected > 0.9 and 0.15 < left_out < 0.4


@pytest.mark.parametrize(
    "settings", [{"select": "near:1:0,0"}, {"hours": "3", "colour": "speed", "layer": ["raw", "routes"]}]
)
def test_an_empty_answer_is_a_picture_too(traffic, settings):
    assert draw(traffic, **settings).max() < 0.45
    assert plot(traffic, size=(500, 300), at="1970-01-01T08:00", **settings).pixels.max() > 150, (
        "it has a caption"
    )


def test_a_head_is_where_its_track_is_and_its_trail_fades_behind_it(traffic):
    road = draw(traffic, at="1970-01-01T08:02:30", trail="60", select="ids:0", layer="raw")[30, :, 1]
    assert np.flatnonzero(road > 0.85).mean() == pytest.approx(99.5, abs=2)
    assert road[90] > road[70] > road[55] > road[30] == road[120]


def test_data_with_y_down_is_drawn_upright(traffic):
    upright, flipped = draw(traffic, layer="raw"), draw(replace(traffic, y_down=True), layer="raw")
    assert np.abs(upright - flipped[::-1]).max() < 0.02 < np.abs(upright - flipped).max()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"colour": "weight"}, "'kind', 'load'"),
        ({"hours": "7-25"}, "`hours`"),
        ({"weekdays": "t"}, "`weekdays`"),
        ({"period": "yesterday"}, "FROM/TO"),
        ({"versus": "2020-01-01/2020-01-02"}, "outside the tracks"),
        ({"zone": "Mars/Olympus"}, "`zone`"),
        ({"fisheye": "big"}, "`fisheye`"),
        ({"background_opacity": 0.5}, "`background`"),
    ],
)
def test_bad_settings_say_what_is_wrong(traffic, settings, words):
    with pytest.raises(GpuflowError, match=words):
        plot(traffic, **settings)


@pytest.mark.parametrize("settings", [{"hours": "7"}, {"colour": "speed"}, {"at": "2026-01-01"}])
def test_questions_about_time_need_times(settings):
    with pytest.raises(GpuflowError, match="`time`"):
        plot(Tracks.from_arrays([0, 1], [0, 1]), **settings)
