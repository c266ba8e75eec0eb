"""Lines break at segments, gaps and jumps, and the track keeps its identity."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuflow import GpuflowError, Tracks
from gpuflow.io.units import parse_duration, parse_speed
from gpuflow.model.assembly.breaks import with_limits
from gpuflow.model.assembly.pipeline import assemble_fixes
from gpuflow.model.fixes import Fixes
from gpuflow.model.limits import Limits
from gpuflow.model.report import Report


def with_breaks(tracks, max_gap, max_speed):
    return with_limits(tracks, Limits(max_gap or "none", max_speed or "none"))


def test_segments_break_lines_once_fixes_are_in_order():
    track, segment = np.int32([0, 1, 0, 1, 0, 0]), np.int32([1, 5, 0, 5, 1, 0])
    fixes = Fixes(
        np.arange(6.0), np.zeros(6), track, np.array([7, 8]), np.array([3, 0, 1, 1, 4, 2]), segment=segment
    )
    tracks = Tracks(**assemble_fixes(fixes, Report()))
    assert (tracks.offsets.tolist(), tracks.breaks.tolist()) == ([0, 4, 6], [2])


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 9), st.integers(0, 40)), min_size=1, max_size=25))
def test_breaks_agree_with_plain_python(rows):
    who, pauses, x = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    tracks = with_breaks(Tracks.from_arrays(x, [0] * len(x), who, np.cumsum(pauses)), 6, 4)
    steps = [n for n in range(1, len(x)) if who[n] == who[n - 1]]
    assert tracks.breaks.tolist() == [
        n for n in steps if pauses[n] > 6 or abs(x[n] - x[n - 1]) > 4 * pauses[n]
    ]
    assert (len(tracks), tracks.report.repaired.total()) == (len(set(who)), len(tracks.breaks))


@pytest.mark.parametrize(
    ("lon", "lat"), [((10, 10.1), (70, 70)), ((179.9, -179.9), (0, 1)), ((0, 90), (89, 60))]
)
def test_speed_is_over_the_ground(lon, lat):
    speed = pyproj.Geod(ellps="WGS84").line_length(lon, lat) / 100
    tracks = Tracks.from_arrays(lon, lat, time=[0, 100], crs=4326)
    assert [len(with_breaks(tracks, None, speed * factor).breaks) for factor in (0.99, 1.01)] == [1, 0]


def test_two_places_at_one_time_have_no_infinite_speed():
    tracks = Tracks.from_arrays([0, 10, 15, 20, 9000], [0] * 5, time=[0, 10, 10, 20, 20])
    assert with_breaks(tracks, None, 2).breaks.tolist() == [4]
    assert not len(with_breaks(Tracks.from_arrays([0, 9], [0, 0], time=[5, 5]), 1, 1).breaks)


def test_fixes_with_no_time_break_nothing():
    assert not len(with_breaks(Tracks.from_arrays([0, 99, 0], [0] * 3, time=[0, np.nan, 9]), 1, 1).breaks)
    assert "not used" in with_breaks(Tracks.from_arrays([0, 99], [0, 0]), 1, None).report.notes[0]


def test_other_limits_undo_the_breaks_of_the_first_but_no_segment():
    tracks = Tracks.from_arrays([0, 1, 2, 3, 99, 100], [0] * 6, time=[0, 50, 51, 101, 102, 103])
    first = with_breaks(replace(tracks, breaks=np.array([1])), 10, None)
    assert (first.breaks.tolist(), first.report.repaired) == ([1, 3], {"line broken at a gap": 1})
    second = with_breaks(first, None, 5)
    assert (second.breaks.tolist(), second.report.repaired) == ([1, 4], {"line broken at a jump": 1})
    assert with_breaks(second, None, None).breaks.tolist() == [1] and not second.report.repaired


def test_durations_and_speeds():
    durations = [90, "90", "1.5m", "1 min 30 s", timedelta(seconds=90), "0.025H"]
    assert [parse_duration(each, "--max-gap") for each in durations] == [90] * 6
    speeds = [parse_speed(each, "--max-speed") for each in (10, "10 m/s", "36km/h", "22.369mph", "19.438kn")]
    assert speeds == pytest.approx([10] * 5, abs=1e-3)


@pytest.mark.parametrize("value", ["", "soon", "5 parsecs", "-5", 0, float("nan"), "1 2", "1,5m", "1e999"])
@pytest.mark.parametrize("parse", [parse_duration, parse_speed])
def test_other_values_are_refused(parse, value):
    with pytest.raises(GpuflowError, match="`flag` must be"):
        parse(value, "--flag")
