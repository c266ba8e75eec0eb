"""Filters against masks that are worked out fix by fix."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuflow import GpuflowError, Tracks
from gpuflow.compute.block_index import cull_to_box
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.filters.conditions import apply_conditions, parse_condition
from gpuflow.filters.times import duration, during, time_span
from gpuflow.filters.trails import TrailBuilder
from gpuflow.model import time_filter
from gpuflow.model.box import Box
from gpuflow.model.column import Column
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.model.time_filter import TimeFilter

HOUR = 3_600_000_000


@pytest.mark.parametrize("zone", ["UTC", "Europe/Lisbon", "Asia/Kathmandu", "Australia/Lord_Howe"])
def test_times_agree_with_the_calendar_across_a_clock_change(wanderers, zone):
    time = wanderers.time.copy()
    time[::37] = NO_TIME
    tracks, period = (
        replace(wanderers, time=time),
        (time_span(wanderers)[0] + 30 * HOUR, int(time[3000]) + 99 * HOUR),
    )
    clock = TimeFilter(period, frozenset({0, 1, 2, 7, 23}), frozenset({0, 2, 5, 6}), ZoneInfo(zone))

    def counts(micros):
        if not period[0] <= micros < period[1]:
            return False
        shown = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=micros)).astimezone(clock.zone)
        return shown.hour in clock.hours and shown.weekday() in clock.weekdays

    expected = np.flatnonzero(list(map(counts, time.tolist())))
    assert len(expected) > 100 and np.array_equal(np.flatnonzero(clock.holds(time)), expected)
    assert np.array_equal(during(Selection.whole(tracks), clock).point_numbers(), expected)


def test_the_day_that_the_clocks_go_forward_has_23_hours(wanderers):
    assert (
        duration(
            TimeFilter(
                weekdays=frozenset({6}),
                period=(0, time_span(wanderers)[0] + 99 * HOUR),
                zone=ZoneInfo("Europe/Lisbon"),
            ),
            wanderers,
        )
        == 23 * HOUR
    )


def test_two_clocks_keep_what_either_keeps(wanderers):
    clocks = TimeFilter(hours=frozenset({3, 4})), TimeFilter(hours=frozenset({4, 5}), weekdays=frozenset({1}))
    expected = np.flatnonzero(clocks[0].holds(wanderers.time) | clocks[1].holds(wanderers.time))
    assert np.array_equal(during(Selection.whole(wanderers), *clocks).point_numbers(), expected)


@pytest.mark.parametrize("hours", [range(0), range(6, 18)])
def test_the_summary_of_a_selection_is_that_of_its_copy(wanderers, backend, hours):
    selection = during(Selection.whole(wanderers), TimeFilter(hours=frozenset(hours)))
    grid = Grid.over(wanderers.extent, 40)
    sums = backend.sum_flows(wanderers, grid, True, selection)
    if hours:
        assert len(sums.keys) > 200 and sums.same_as(CpuBackend().sum_flows(selection.copied(), grid, True))
    else:
        assert len(sums.keys) == 0


def test_leaving_out_far_blocks_changes_no_summary(wanderers):
    box = Box(*wanderers.extent.centre, *wanderers.extent.centre).grown(wanderers.extent.width / 40)
    nearby, grid = cull_to_box(Selection.whole(wanderers), box.grown(box.width / 9)), Grid.over(box, 9)
    assert nearby.points < wanderers.points / 2
    assert (
        CpuBackend()
        .sum_flows(wanderers, grid, False, nearby)
        .same_as(CpuBackend().sum_flows(wanderers, grid, False))
    )


@settings(max_examples=40)
@given(st.frozensets(st.integers(0, 23)), st.frozensets(st.integers(0, 6)))
def test_hours_and_weekdays_survive_being_written_down(hours, weekdays):
    assert time_filter.parse_hours(time_filter.hours_text(hours)) == hours
    assert time_filter.parse_weekdays(time_filter.weekdays_text(weekdays)) == weekdays


def test_ranges_leave_out_their_last_hour_and_keep_their_last_day():
    assert time_filter.parse_hours("22-2, 7") == {22, 23, 0, 1, 7}
    assert time_filter.parse_hours("7-10h") == time_filter.parse_hours("7:00-10:00") == {7, 8, 9}
    assert time_filter.parse_weekdays("weekend") == {5, 6}
    assert time_filter.parse_weekdays("Fri-mon") == {4, 5, 6, 0}
    assert time_filter.parse_time("2026-07-01T01:00", ZoneInfo("Europe/Lisbon"), "") % (24 * HOUR) == 0


@pytest.fixture
def ferries():
    columns = {
        "Speed (kn)": Column(np.array([1, 5, np.nan, 9, 5])),
        "kind=type": Column(np.array([0, 1, -1, 2, 0]), np.array(["a,b", "=1+1", "c"], object)),
    }
    return replace(Tracks.from_arrays(np.arange(5), np.arange(5)), columns=columns)


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("Speed (kn)=2..9", [1, 3, 4]),
        ("speed (kn) > 5", [3]),
        ("Speed (kn)<=5", [0, 1, 4]),
        ("Speed (kn)=1,9", [0, 3]),
        ('kind=type="a,b",c', [0, 3, 4]),
        ("kind=type!==1+1", [0, 2, 3, 4]),
    ],
)
def test_conditions(ferries, text, points):
    condition = parse_condition(text, ferries)
    assert apply_conditions(Selection.whole(ferries), [condition]).point_numbers().tolist() == points
    assert parse_condition(str(condition), ferries) == condition


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("speed", "NAME="),
        ("draught>3", "Speed"),
        ("kind=type=z", "'c'"),
        ("kind=type>3", "text"),
        ("Speed (kn)=x", "numbers"),
    ],
)
def test_a_bad_condition_says_what_there_is(ferries, text, words):
    with pytest.raises(GpuflowError, match=words):
        parse_condition(text, ferries)


def test_heads_and_tails_are_where_interpolation_puts_them(wanderers):
    now, trail = sum(time_span(wanderers)) // 2, 5 * HOUR
    trails = TrailBuilder(Selection.whole(wanderers)).at(now, trail)
    spans = [
        (wanderers.time[a], wanderers.time[b - 1])
        for a, b in zip(wanderers.offsets, wanderers.offsets[1:], strict=False)
    ]
    assert trails.under_way == sum(start <= now <= end for start, end in spans) > 3
    for number, track in enumerate(trails.tracks):
        own, part = (
            slice(*offsets[at : at + 2])
            for offsets, at in ((wanderers.offsets, track), (trails.offsets, number))
        )
        expected = np.interp(
            now - trails.ages[part] * trail, wanderers.time[own], wanderers.x[own] + 1j * wanderers.y[own]
        )
        np.testing.assert_allclose(trails.points[part], expected, atol=2)
        assert trails.is_moving[number] == (trails.ages[part][-1] == 0) and trails.ages[part].max() <= 1
