from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuflow import GpuflowError, Tracks
from gpuflow.model.fixes import NO_TIME

NAN = float("nan")
ROWS = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 5)), min_size=1, max_size=40)


def xs(tracks):
    return tracks.frame.from_fixed(tracks.x, tracks.y)[0].tolist()


def numbered(track=None, time=None):
    """Tracks in which each fix has its row number as x."""
    count = len(time if track is None else track)
    return Tracks.from_arrays(np.arange(count), np.zeros(count), track, time)


def lines(tracks):
    spans = zip(tracks.ids.tolist(), tracks.offsets[:-1], tracks.offsets[1:], strict=True)
    return {name: xs(tracks)[start:end] for name, start, end in spans}


@given(ROWS)
def test_grouping_agrees_with_plain_python(rows):
    expected = {}
    for number, (track, _) in enumerate(rows):
        expected.setdefault(track, []).append(number)
    expected = [(track, sorted(numbers, key=lambda n: rows[n][1])) for track, numbers in expected.items()]
    assert list(lines(numbered(*zip(*rows, strict=True))).items()) == expected


@given(ROWS.map(set).map(sorted), st.randoms(use_true_random=False))
def test_shuffled_rows_give_the_same_tracks(rows, random):
    def assembled(rows):
        track, time = np.array(rows).T
        return lines(Tracks.from_arrays(track * 10 + time, time, track, time))

    assert assembled(random.sample(rows, len(rows))) == assembled(rows)


def test_many_interleaved_tracks():
    count = 40_000
    tracks = numbered(np.tile(np.arange(count)[::-1], 2), np.repeat([1, 0], count))
    assert xs(tracks) == [row for first in range(count) for row in (first + count, first)]
    assert tracks.report.repaired == {"out of time order": count}


@pytest.mark.parametrize(
    "ids",
    [
        ["007", "7", 7],
        [2**63 + 1, 2**63 + 2, -1],
        [2**53 + 1, 2**53, 0.5],
        [("a", 1), ("a", 2), ()],
        ["b", "a", ""],
    ],
)
def test_ids_of_any_type_are_kept(ids):
    assert numbered(ids * 2).ids.tolist() == ids


@pytest.mark.parametrize(
    "track", [[1, None, 1], np.array([1, NAN, 1]), pd.array(["a", pd.NA, "a"], "string"), ["a", NAN, "a"]]
)
def test_fixes_with_no_id_are_dropped(track):
    tracks = numbered(track)
    assert (xs(tracks), len(tracks), tracks.report.dropped) == ([0, 2], 1, {"no id": 1})


@pytest.mark.parametrize(
    ("track", "time", "order"),
    [
        ("aaaa", [NAN, 1, NAN, 2], [0, 1, 2, 3]),
        ("aaaa", [3, NAN, 2, 1], [3, 2, 1, 0]),
        ("aaaaa", [5, NAN, 6, 1, 2], [3, 4, 0, 1, 2]),
        ("aabbb", [9, NAN, NAN, 2, 1], [0, 1, 2, 4, 3]),
    ],
)
def test_untimed_fixes_stay_between_their_neighbours(track, time, order):
    tracks = numbered(list(track), time)
    assert xs(tracks) == order
    assert (tracks.time == NO_TIME).tolist() == np.isnan(time)[order].tolist()


@pytest.mark.parametrize(
    "time",
    [
        [1767225600.5],
        np.array(["2026-01-01T00:00:00.5"], "datetime64[ns]"),
        [datetime(2026, 1, 1, 0, 0, 0, 500_000, UTC)],
        ["2026-01-01T01:00:00.5+01:00"],
        pd.Series([pd.Timestamp("2026-01-01 09:00:00.5", tz="Asia/Tokyo")]),
    ],
)
def test_kinds_of_time(time):
    assert numbered(time=time).time.tolist() == [1767225600_500000]


def test_fixes_with_no_position_are_dropped_with_their_empty_tracks():
    y = np.ma.array([0, 0, np.inf, 0, 0], mask=[0, 0, 0, 0, 1])
    tracks = Tracks.from_arrays([NAN, 1, 2, 3, 4], y, list("abbcc"))
    assert (lines(tracks), tracks.report.dropped) == ({"b": [1], "c": [3]}, {"no position": 3})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1]), "x has 2 values but y has 1"),
        (([1], [1], "ab"), "track must be one-dimensional"),
        (([1], [1], None, [1, 2]), "time has 2"),
        (([[1, 2]], [1]), r"shape \(1, 2\)"),
        (([[1, 2], [3]], [1]), "one-dimensional"),
        ((["east"], [1]), "x must hold numbers"),
        (([1], [1j]), "y must hold numbers"),
        (([], []), "empty"),
        (([NAN], [1]), "no position"),
        (([1], [1], [{}]), "track must hold ids"),
        (([1], [1], None, ["soon"]), "time must hold datetimes"),
        (([1], [1], None, [1.7e12]), "too large to be seconds"),
        (([39.9], [116.4], None, None, 4326), "swapped"),
        (([1e30], [1e30], None, None, 32629), "off the Earth in EPSG:32629"),
    ],
)
def test_bad_arrays_are_refused(arguments, message):
    with pytest.raises(GpuflowError, match=message):
        Tracks.from_arrays(*arguments)


def test_the_callers_arrays_are_left_alone():
    x, time = np.array([350.0, 351.0]), np.array([1, 2], "datetime64[us]")
    tracks = Tracks.from_arrays(x, x - 350, time=time, crs=4326)
    assert x.tolist() == [350, 351]
    assert not np.shares_memory(tracks.time, time)


@given(st.lists(st.tuples(st.floats(-180, 360), st.floats(-90, 90)), min_size=1, max_size=8))
def test_positions_are_exact_to_a_centimetre_anywhere(points):
    longitude, latitude = np.array(points).T
    tracks = Tracks.from_arrays(longitude, latitude, crs=4326)
    east, north = tracks.frame.from_fixed(tracks.x, tracks.y)
    distance = pyproj.Geod(ellps="WGS84").inv
    assert distance(longitude, latitude, east, latitude)[2].max() < 0.01
    assert distance(longitude, latitude, longitude, north)[2].max() < 0.01


def test_projected_positions_come_back():
    tracks = Tracks.from_arrays([530000, 530000.1], [4555000, 4555000], crs="EPSG:32629")
    assert tracks.crs == "EPSG:32629"
    assert xs(tracks) == pytest.approx([530000, 530000.1], abs=0.01)


@pytest.mark.parametrize(
    ("longitudes", "track", "west", "east"),
    [
        ([179, -179], "aa", 179, 181),
        ([179, 181], "aa", 179, 181),
        ([170, -170], "ab", 170, 190),
        ([60, 140, -120, -70], "aaaa", 60, 290),
        ([359, 1], "aa", -1, 1),
        ([-122, 0, 140], "abc", -122, 140),
        ([170, 180], "aa", 170, 180),
    ],
)
def test_the_map_is_cut_where_there_is_no_data(longitudes, track, west, east):
    tracks = Tracks.from_arrays(longitudes, np.zeros(len(track)), list(track), crs=4326)
    assert (tracks.bounds.x0, tracks.bounds.x1) == pytest.approx((west, east), abs=1e-6)
    assert (tracks.frame.origin_x == 0) == (east <= 180)
    assert not len(tracks.breaks)


@pytest.mark.parametrize("count", [30, 100_000])
def test_a_voyage_round_the_world_breaks_once_a_lap(count):
    tracks = Tracks.from_arrays((np.linspace(0.1, 720, count) + 180) % 360 - 180, np.zeros(count), crs=4326)
    westward = np.flatnonzero(np.diff(tracks.x.astype(np.int64)) < 0) + 1
    assert len(tracks.breaks) == 2
    assert tracks.breaks.tolist() == westward.tolist()
    assert tracks.report.repaired == {"line broken at the edge of the map": 2}


@given(st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=20))
def test_whole_planar_numbers_stay_exact(values):
    tracks = Tracks.from_arrays(values, values)
    kept = xs(tracks)
    assert len(kept) + tracks.report.dropped.total() == len(values)
    assert set(kept) <= set(values)


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=2))
def test_planar_positions_of_any_size_are_within_half_a_step(values):
    tracks = Tracks.from_arrays(values, values[::-1])
    assert xs(tracks) == pytest.approx(values, abs=tracks.frame.resolution / 2, rel=1e-15)


def test_halves_round_up():
    step = Tracks.from_arrays([-1, 1], [0, 0]).frame.resolution
    halves = np.array([-1.5, -0.5, 0.5, 1.5]) * step
    assert Tracks.from_arrays([-1, 1, *halves], np.zeros(6)).x[2:].tolist() == [-1, 0, 1, 2]


@pytest.mark.parametrize(
    "absurd", [[1e38], [3.4e38, -3.4e38], [1e38] * 30, [1.7e308, -1.7e308], [1e38, 1e15]]
)
def test_absurd_planar_positions_do_not_coarsen_the_rest(absurd):
    walk = np.linspace(0, 20, 50)
    tracks = Tracks.from_arrays([*walk, *absurd], np.zeros(50 + len(absurd)))
    assert xs(tracks) == pytest.approx(walk, abs=1e-6)
    assert tracks.report.dropped == {"absurdly far from the rest": len(absurd)}


@pytest.mark.parametrize("x", [[*range(50), 5e6], np.linspace(0, 1e12, 50), [*np.linspace(0, 1e7, 50), 1e10]])
def test_far_positions_are_kept_if_the_step_still_serves(x):
    assert Tracks.from_arrays(x, np.zeros(len(x))).points == len(x)
