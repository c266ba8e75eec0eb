"""Comparing, playing and filtering by labels. A control changes only what the user has touched."""

from dataclasses import replace

import numpy as np
import pytest

from gpuflow import Tracks
from gpuflow.features.flows.layer import flow_data
from gpuflow.filters.conditions import Between
from gpuflow.model.column import Column
from gpuflow.model.time_filter import HOUR
from gpuflow.render.colours import class_colour, palette_colours
from gpuflow.render.overlays.overlay import title_lines
from gpuflow.render.playback import playback_of

YEAR = 364 * 24
STARTS = {"AFR1": 7, "AFR2": 7, "KLM3": 8, "A*": 17, "afr5": YEAR + 7, "DLH6": YEAR + 18}
"""The hour at which each track sets off eastward along one road. Track k covers k + 1 units a second."""


@pytest.fixture
def tracks():
    numbers, x = np.arange(6).repeat(19), np.tile(np.linspace(5, 95, 19), 6)
    seconds = 3600 * np.array(list(STARTS.values()))[numbers] + (x - 5) / (numbers + 1)
    tracks = Tracks.from_arrays(x, 22 + 0 * x, np.array(list(STARTS))[numbers], seconds)
    kinds = Column(numbers.astype(np.int32) % 2, np.array(["bus", "tram"], object))
    return replace(tracks, columns={"kind": kinds, "seats": Column(numbers * 10.0)})


@pytest.fixture
def open_road(open_app, tracks):
    return lambda **settings: open_app(
        tracks, grid=10, view=(0, 0, 100, 100), display=(760, 1000), **settings
    )


def choose_hours(user, *hours):
    user.drag(*((user.widgets[str(hour)].x + 8, user.widgets[str(hour)].y + 8) for hour in hours))
    user.rest()


def test_compare_leaves_the_dates_alone_and_unticking_puts_back_what_was_there(open_road):
    user = open_road(weekdays="mon-sat")
    before = user.scene.filters
    user.click("Time")
    user.click("Compare")
    assert user.scene.filters.clock == before.clock and len(user.selected) == 6
    choose_hours(user, 7)
    choose_hours(user, 8, 9)
    user.click("B")
    choose_hours(user, 17, 18, 19)
    compared = user.scene.filters
    assert [(each.period, each.hours) for each in compared.clocks] == [
        (None, {7, 8, 9}),
        (None, {17, 18, 19}),
    ]
    user.click("Compare")
    assert user.scene.filters == before
    user.click("Compare")
    assert user.scene.filters == compared


def test_compare_on_unfiltered_tracks_keeps_the_map_until_the_two_differ(open_road):
    user = open_road()
    counts = flow_data(user.drawing.content).flows.segments.counts
    user.click("Time")
    user.click("Compare")
    assert all(clock.accepts_all for clock in user.scene.filters.clocks)
    assert (flow_data(user.drawing.content).flows.segments.counts == counts).all() and counts.max() == 6


def test_dates_that_only_one_side_has_are_pointed_out(open_road):
    user = open_road(hours="7-10", versus="17-20;1970-01-01/1970-02-01")
    user.click("Time")
    assert "A and B differ in their dates too." in user.texts
    user.click("Give both the dates of A")
    assert [clock.period for clock in user.scene.filters.clocks] == [None, None]


@pytest.mark.parametrize("layer", ["streams", "curves", "bundles", "quantized"])
def test_the_tooltip_of_a_comparison_gives_a_b_and_the_difference(open_road, layer):
    user = open_road(
        layer=layer, period="1970-01-01/1970-01-02", hours="8-9", versus="17-19", weight="tracks"
    )
    user.move(user.on_screen(55, 20 if layer == "quantized" else 22))
    user.wait()
    first = next(at for at, text in enumerate(user.texts) if text.startswith("Tracks"))
    assert user.texts[first + 1 : first + 5] == ["1", "1", "0.5", "+0.5"]


def test_dragging_one_end_of_a_period_or_a_range_leaves_the_other(open_road):
    user = open_road(period="1970-02-01T03:04:05/1970-08-01", where="seats<49.123456789")
    (start, stop), (seats,) = user.scene.filters.clock.period, user.scene.filters.conditions
    corner = user.widgets["brush"]
    x = corner.x + (760 - 14 - corner.x) * (stop / HOUR - 7) / (YEAR + 11)
    user.drag((x, corner.y + 8), (x + 40, corner.y + 8))
    user.rest()
    assert user.scene.filters.clock.period[0] == start and user.scene.filters.clock.period[1] > stop
    user.click("Filters")
    corner = user.widgets["##range"]
    user.drag(*((corner.x + right, corner.y + 8) for right in (20, 40, 60)))
    (dragged,) = user.scene.filters.conditions
    assert dragged == Between("seats", dragged.low, seats.high) and dragged.low > 0


def test_ids_are_searched_and_kept_by_a_pattern_or_one_by_one(open_road):
    user = open_road(where="id!=DLH6")
    user.click("Filters")
    user.click("\N{MULTIPLICATION SIGN}")
    user.click("##add")
    user.click("id")
    user.click("##search")
    user.type("zz")
    assert "No value holds zz." in user.texts and not user.scene.filters.conditions
    user.click("##search")
    user.press("mod_ctrl", "a")
    user.type("AFR*")
    assert user.selected == ["AFR1", "AFR2", "afr5"]
    user.click("##search")
    user.press("mod_ctrl", "a")
    user.io.add_input_characters_utf8("[*]")
    user.rest()
    user.click("A*")
    assert user.selected == ["AFR1", "AFR2", "A*", "afr5"]
    user.click("All but these")
    assert user.selected == ["KLM3", "DLH6"] and not user.problems


def test_ticking_a_label_keeps_the_other_conditions_on_its_column(open_road):
    user = open_road(where=["id=A*,KLM3", "id!=KLM3"])
    user.click("Filters")
    user.click("AFR1")
    assert user.selected == ["AFR1", "A*"]


def test_filters_that_leave_nothing_say_so(open_road):
    user = open_road(where=["id=KLM*", "kind=tram"])
    assert "No track passes these filters." in [text for text, *_ in title_lines(user.drawing)]


def test_the_playback_skips_idle_times_and_plays_both_sides_of_a_comparison(open_road):
    user = open_road(hours="8-9", versus="17-19", at=0)
    playback = playback_of(user.drawing.content)
    hours = playback.frame_times(100) // HOUR
    assert sorted(set(hours.tolist())) == [8, 17, YEAR + 18]
    seconds = np.diff(playback.edges)[::2].sum() / 1e6
    assert 30 + 22.5 + 15 <= seconds < 80 and 5 <= seconds / playback.speed <= 600
    assert playback.after(int(playback.edges[1]) - 2, 5) == playback.edges[2] + 3
    assert playback.after(int(playback.edges[-1]) - 2, 5) == playback.edges[0]


@pytest.mark.parametrize("layer", ["streams", "raw"])
@pytest.mark.parametrize("colour", ["kind", "seats", "speed", "direction"])
def test_heads_keep_the_chosen_colours(open_road, colour, layer):
    user = open_road(colour=colour, layer=layer, at=7 * 3600 + 30)
    colours = flow_data(user.drawing.content).trail_colours
    low, high = colours.limits
    for track, x in ((0, 35), (1, 65)):
        value = {"seats": 10 * track, "speed": track + 1}.get(colour, low)
        expected = palette_colours(colours.ramp, "dark")[
            round(255 * np.clip((value - low) / (high - low), 0, 1))
        ]
        expected = class_colour(track, "dark") if colour == "kind" else expected
        column, row = map(round, user.on_screen(x, 22))
        assert user.picture().pixels[row, column] == pytest.approx(255 * np.array(expected), abs=4)
    if layer == "streams":
        assert colours.limits == flow_data(user.drawing.content).flows.colours.limits
