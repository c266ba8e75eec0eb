"""Lines break at segments, gaps and jumps, and the track keeps its identity."""

from datetime import timedelta

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuflow import GpuflowError, Tracks
from gpuflow.io.units import parse_duration, parse_speed
from gpuflow.model.assembly.breaks import likely_gaps_and_jumps, with_breaks
from gpuflow.model.assembly.pipeline import assemble_fixes
from gpuflow.model.fixes import Fixes
from gpuflow.model.report import Report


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
    assert np.isfinite(likely_gaps_and_jumps(tracks)[1].worst)
    assert not len(with_breaks(Tracks.from_arrays([0, 9], [0, 0], time=[5, 5]), 1, 1).breaks)


def test_fixes_with_no_time_break_nothing():
    assert not len(with_breaks(Tracks.from_arrays([0, 99, 0], [0] * 3, time=[0, np.nan, 9]), 1, 1).breaks)
    assert "not used" in with_breaks(Tracks.from_arrays([0, 99], [0, 0]), 1, None).report.notes[0]


def test_the_suggested_limits_catch_just_the_odd_steps():
    x, time = np.arange(100.0), np.arange(100.0) * 5
    assert likely_gaps_and_jumps(Tracks.from_arrays(x, x * 0, time=time)) == (None, None)
    x[70:], time[30:] = x[70:] + 500, time[30:] + 3600
    tracks = Tracks.from_arrays(x, x * 0, time=time)
    gaps, jumps = likely_gaps_and_jumps(tracks)
    assert (gaps.count, gaps.worst, jumps.count, jumps.worst) == (1, 3605, 1, 501 / 5)
    broken = with_breaks(tracks, gaps.limit, jumps.limit)
    assert (broken.breaks.tolist(), likely_gaps_and_jumps(broken)) == ([30, 70], (None, None))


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
