import csv
import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas
import pytest
import shapely

import gpuflow
from gpuflow import GpuflowError, Tracks
from gpuflow.datasets.partitioned import budget
from gpuflow.features.gates import intersections
from gpuflow.features.gates.intervals import interval_starts
from gpuflow.model.time_filter import TimeFilter

JOINED = {"max_gap": "none", "max_speed": "none"}
NORTHWARD = (0, -10, 0, 10)


def tracks_of(*paths, **reading):
    """Each path is a list of (x, y), or of (x, y, seconds, ...)."""
    rows = [(number, *fix) for number, path in enumerate(paths) for fix in path]
    names = ["id", "x", "y", "time", "kind"][: len(rows[0])]
    frame = pandas.DataFrame(rows, columns=names)
    if "time" in frame:
        frame["time"] = pandas.to_datetime(frame["time"], unit="s")
    return gpuflow.read(frame, **JOINED | reading)


def totals(tracks, gate, **filters):
    table = gpuflow.count(tracks, gate, **filters).totals
    return list(zip(table["left_to_right"].tolist(), table["right_to_left"].tolist(), strict=True))


def plain_crossings(paths, corners):
    """Yields (is left to right, track, time) by Shapely, for paths of (x, y, seconds)."""
    for a, b in pairwise(corners):
        piece = shapely.LineString([a, b])
        for number, path in enumerate(paths):
            path = np.asarray(path, float)
            steps = shapely.linestrings(np.stack([path[:-1, :2], path[1:, :2]], axis=1))
            for step in np.flatnonzero(shapely.crosses(steps, piece)):
                (x0, y0, t0), (x1, y1, t1) = path[step : step + 2]
                share = steps[step].project(steps[step].intersection(piece), normalized=True)
                turns_right = (b[0] - a[0]) * (y1 - y0) - (b[1] - a[1]) * (x1 - x0) < 0
                yield turns_right, number, t0 + share * (t1 - t0)


def random_paths(rng, count=30):
    lengths = rng.integers(2, 200, count)
    return [
        np.column_stack(
            [rng.normal(0, 3, (n, 2)).cumsum(0), rng.integers(1, 400, n).cumsum() + 1_700_000_000]
        )
        for n in lengths
    ]


def hourly(table):
    hours = table["start"].astype("datetime64[h]").astype(int).tolist()
    return +Counter(
        {
            (name == "left_to_right", hour): count
            for name in ("left_to_right", "right_to_left")
            for hour, count in zip(hours, table[name].tolist(), strict=True)
        }
    )


@pytest.mark.parametrize("seed", range(8))
def test_counts_by_direction_and_hour_are_those_of_shapely(seed, monkeypatch):
    monkeypatch.setattr(intersections, "_POINTS_PER_BATCH", 97)
    rng = np.random.default_rng(seed)
    paths, corners = random_paths(rng), rng.normal(0, 15, (2 + seed % 4, 2))
    expected = list(plain_crossings(paths, corners))
    counts = gpuflow.count(tracks_of(*paths), corners, interval="1h")
    assert len(expected) > 5
    assert hourly(counts.table) == Counter((way, int(time // 3600)) for way, _, time in expected)
    assert counts.totals["tracks"].tolist() == [len({track for _, track, _ in expected})]
    by_track = sorted((track, time) for _, track, time in expected)
    assert counts.crossings["track"].tolist() == [track for track, _ in by_track]
    assert counts.crossings["time"].view(int) / 1e6 == pytest.approx([time for _, time in by_track], abs=0.01)
    places = shapely.points(counts.crossings["x"], counts.crossings["y"])
    assert shapely.distance(places, shapely.LineString(corners)).max() < 1e-5


def test_left_and_right_are_as_seen_on_the_map_from_the_first_point():
    eastward = [(-1, 0), (1, 0)]
    assert totals(tracks_of(eastward), [NORTHWARD, (0, 10, 0, -10)]) == [(1, 0), (0, 1)]
    assert totals(tracks_of(eastward, y_down=True), NORTHWARD) == [(0, 1)]


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        ([-1, 0, 1], (1, 0)),
        ([1, 0, 0, 0, -1], (0, 1)),
        ([-1, 0, -1], (0, 0)),
        ([1, 0, 1], (0, 0)),
        ([0, 1], (0, 0)),
        ([-1, *[0] * 200, 1], (1, 0)),
    ],
)
def test_a_fix_on_the_gate_keeps_its_side(x, expected, monkeypatch):
    monkeypatch.setattr(intersections, "_POINTS_PER_BATCH", 50)
    tracks = tracks_of([(0.3 + each / 10, 0.7) for each in x], [(-5, 0), (-4, 1)])
    assert totals(tracks, (0.3, -10, 0.3, 10)) == [expected]


@pytest.mark.parametrize("seed", range(4))
def test_gates_end_to_end_count_what_the_whole_does_on_whole_numbers(seed):
    rng = np.random.default_rng(seed)
    tracks = tracks_of(*(rng.integers(-4, 5, (40, 2)) for _ in range(20)))
    whole, bent, back, *parts = totals(
        tracks, [(-3, -3, 3, 3), (-3, -3, 0, 0, 3, 3), (3, 3, -3, -3), (-3, -3, 0, 0), (0, 0, 3, 3)]
    )
    assert min(whole) > 50
    assert whole == bent == back[::-1] == tuple(np.sum(parts, axis=0))


def test_an_area_counts_in_and_out():
    paths, area = random_paths(np.random.default_rng(1)), shapely.Point(5, 0).buffer(9)
    gained = sum(
        int(area.contains(shapely.Point(p[-1, :2]))) - area.contains(shapely.Point(p[0, :2])) for p in paths
    )
    for reading in ({}, {"y_down": True}):
        [(inward, outward)] = totals(tracks_of(*paths, **reading), area)
        assert inward - outward == gained != 0


def test_the_counts_of_hours_and_of_labels_add_up():
    rng = np.random.default_rng(2)
    tracks = tracks_of(*([(*fix, rng.choice(["a", "b"])) for fix in path] for path in random_paths(rng)))
    [whole] = totals(tracks, NORTHWARD)
    for parts in ([{"hours": "0-1"}, {"hours": "1-24"}], [{"where": "kind=a"}, {"where": "kind=b"}]):
        counts = [totals(tracks, NORTHWARD, **each)[0] for each in parts]
        assert np.min(counts) > 0
        assert tuple(np.sum(counts, axis=0)) == whole
    every, some = (
        hourly(gpuflow.count(tracks, NORTHWARD, interval="1h", hours=h).table) for h in (None, "0-2")
    )
    assert some == {key: count for key, count in every.items() if key[1] % 24 < 2}


def test_a_query_picks_what_is_counted():
    tracks = tracks_of([(-5, 0), (5, 0)], [(5, 4), (-5, 4)])
    assert totals(tracks, NORTHWARD, select="near:1:5,4") == [(0, 1)]
    assert totals(tracks, NORTHWARD, select="ids:0") == [(1, 0)]


def test_jitter_and_gaps_are_not_counted():
    rng, start = np.random.default_rng(0), 1_700_000_000
    east = [*np.arange(-3000, 0, 100), *rng.normal(0, 4, 200), *np.arange(100, 3000, 100)]
    parked = [(x / 111_000, rng.normal(0, 3e-5), start + 10 * n) for n, x in enumerate(east)]
    east = [*np.arange(-9000, -6000, 100), *np.arange(6000, 9000, 100)]
    lost = [(x / 111_000, 0.0, start + 10 * n + 9000 * (x > 0)) for n, x in enumerate(east)]
    gate = 0, -0.01, 0, 0.01
    counts = gpuflow.count(tracks_of(parked, lost, crs=4326, max_gap="auto", max_speed="auto"), gate)
    assert [counts.totals[name][0] for name in ("left_to_right", "right_to_left", "unobserved")] == [1, 0, 1]
    assert "Not counted: 1 gap" in counts.notes[0]
    assert totals(tracks_of(parked, lost, crs=4326), gate)[0][0] > 20


def test_empty_intervals_are_rows_and_days_are_those_of_the_zone(tmp_path):
    start = datetime(2024, 3, 30, 22, 30, tzinfo=UTC).timestamp()
    tracks = tracks_of([(-1, 0, start), (1, 0, start + 60), (1, 1, start + 86_400), (-1, 1, start + 86_460)])
    gpuflow.count(tracks, {"=A": NORTHWARD}, interval="1d", zone="Europe/Paris").save(tmp_path / "c.csv")
    assert list(csv.reader((tmp_path / "c.csv").open())) == [
        ["gate", "start", "left_to_right", "right_to_left"],
        ["'=A", "2024-03-30T00:00:00+01:00", "1", "0"],
        ["'=A", "2024-03-31T00:00:00+01:00", "0", "0"],
        ["'=A", "2024-04-01T00:00:00+02:00", "0", "1"],
    ]


@pytest.mark.parametrize("zone", ["Europe/Paris", "Asia/Kathmandu", "America/Havana", "America/Santiago"])
@pytest.mark.parametrize("minutes", [15, 60, 120, 1440, 10_080])
def test_intervals_start_where_the_clocks_say(zone, minutes):
    zone, first = ZoneInfo(zone), datetime(2024, 2, 21, 5, tzinfo=UTC)
    times = [first + timedelta(minutes=15 * n) for n in range(-800, 270 * 96)]
    clocks = [each.astimezone(zone) for each in times]
    slots = [
        (each.replace(tzinfo=None) - datetime(2024, 1, 1)) // timedelta(minutes=minutes) for each in clocks
    ]
    keys = [(slot, each.fold * (minutes <= 60)) for slot, each in zip(slots, clocks, strict=True)]
    expected = [time for time, (a, b) in zip(times[1:], pairwise(keys), strict=True) if a != b]
    expected = expected[sum(each <= first for each in expected) - 1 :]
    span = [int(each.timestamp() * 1e6) for each in (first, times[-1])]
    found = interval_starts(TimeFilter(zone=zone), span, 60 * minutes)
    assert (found // 10**6).tolist() == [each.timestamp() for each in expected]


def test_tracks_with_no_times_have_totals_but_no_intervals():
    tracks = tracks_of([(-1, 0), (1, 0)])
    table = gpuflow.count(tracks, NORTHWARD).table
    assert (table["left_to_right"].tolist(), np.isnat(table["start"]).tolist()) == ([1], [True])
    with pytest.raises(GpuflowError, match="no times"):
        gpuflow.count(tracks, NORTHWARD, interval="1h")


def test_crossings_with_no_time_get_a_row_of_their_own():
    tracks = Tracks.from_arrays([-1, 1, -1, 1], [0, 0, 1, 1], [0, 0, 1, 1], [0, 10, np.nan, np.nan])
    counts = gpuflow.count(tracks, NORTHWARD, interval="1h")
    assert counts.table["left_to_right"].tolist() == [1, 1]
    assert np.isnat(counts.table["start"]).tolist() == [False, True]
    assert "1 crossing with no time" in counts.notes[0]


@pytest.mark.parametrize("others", [[], [[(x, 50) for x in range(-170, 171, 20)]]])
def test_a_gate_goes_the_short_way_over_the_date_line(others):
    tracks = tracks_of(
        [(179.5, -1), (179.5, 1)], [(-179.5, -1), (-179.5, 1)], [(170, -1), (170, 1)], *others, crs=4326
    )
    assert totals(tracks, (179, 0, -179, 0)) == [(0, 2)]


@pytest.mark.parametrize(
    ("gate", "keywords", "message"),
    [
        ((-8.6, 41.1, -8.6, 41.1), {}, "no length"),
        ((-8.6, 41.1, -8.6, 41.1 + 1e-12), {}, "shorter than the positions are precise"),
        ("1,2,3", {}, "two points or more"),
        ((0, 0, np.nan, 1), {}, "two points or more"),
        ((0, 91, 1, 1), {}, "off the map"),
        ((41.1, -8.7, 41.1, -8.5), {}, "latitude first"),
        (["a=0,0,1,1", "a=0,0,2,2"], {}, "Two gates are called 'a'"),
        ([], {}, "no gate"),
        (shapely.Point(0, 0), {}, "no line"),
        ([(0, 0, 1, 1)] * 1001, {}, "up to 1,000 gates"),
        ((0, 0, 1, 1), {"interval": "1ms"}, "limit is 5,000,000"),
    ],
)
def test_a_wrong_gate_is_refused(gate, keywords, message):
    tracks = tracks_of([(-8.6, 41, 0), (-8.6, 41.2, 9000)], crs=4326)
    with pytest.raises(GpuflowError, match=message):
        gpuflow.count(tracks, gate, **keywords)


def test_a_gate_far_from_the_tracks_is_told():
    assert "outside the tracks" in gpuflow.count(tracks_of([(0, 0), (1, 1)]), (5, 5, 6, 7)).notes[0]


def test_partitions_give_the_same_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 5000)
    gpuflow.write_tracks(tracks_of(*random_paths(np.random.default_rng(3), 300)), tmp_path / "t.csv")
    scanned = gpuflow.scan(tmp_path / "t.csv")
    assert len(list(scanned.map(len))) > 1
    for name, tracks in (("a", gpuflow.read(tmp_path / "t.csv")), ("b", scanned)):
        counts = gpuflow.count(
            tracks, [NORTHWARD, (3, 3, 9, 0)], interval="1h", hours="0-6", select="near:3:4,4"
        )
        counts.save(tmp_path / f"{name}.csv", tmp_path / f"{name}.geojson")
        assert counts.totals["tracks"].min() > 10
    for suffix in ("csv", "geojson"):
        assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()


def mercator(places):
    places = np.array(places, float)
    places[:, 1] = np.degrees(np.arcsinh(np.tan(np.radians(places[:, 1]))))
    return places


def porto_paths(real_data):
    path = real_data / "porto/train.1k.csv"
    rows = [(json.loads(row["POLYLINE"]), int(row["TIMESTAMP"])) for row in csv.DictReader(path.open())]
    return path, [
        [(*fix, start + 15 * n) for n, fix in enumerate(line)] for line, start in rows if len(line) > 1
    ]


def harbour_paths(real_data):
    path = real_data / "harbour_week/ships.csv.gz"
    ships = pandas.read_csv(path)
    ships["time"] = (pandas.to_datetime(ships["BaseDateTime"]) - datetime(1970, 1, 1)).dt.total_seconds()
    ships = ships.sort_values("time", kind="stable").groupby("MMSI")
    return path, [ship[["LON", "LAT", "time"]].to_numpy() for _, ship in ships if len(ship) > 1]


@pytest.mark.parametrize(
    ("load", "gate"),
    [
        (porto_paths, [(-8.64503, 41.14751), (-8.63497, 41.14693)]),
        (porto_paths, [(-8.61013, 41.13007), (-8.61211, 41.19003)]),
        (harbour_paths, [(-74.06013, 40.60207), (-74.03011, 40.61103)]),
        (harbour_paths, [(-74.07013, 40.68707), (-74.00011, 40.66103)]),
    ],
)
def test_real_counts_equal_an_independent_count(real_data, load, gate):
    path, paths = load(real_data)
    crossings = plain_crossings(map(mercator, paths), mercator(gate))
    expected = Counter((way, int(time // 3600)) for way, _, time in crossings)
    assert expected.total() > 30
    assert hourly(gpuflow.count(gpuflow.read(path, **JOINED), gate, interval="1h").table) == expected
