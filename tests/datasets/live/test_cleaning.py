"""A feed is cleaned by the rules of a file, whatever the size of its batches."""

import numpy as np
import pytest

import gpuflow
from gpuflow.datasets.live import cleaner
from gpuflow.io.options import ReadOptions
from tests.datasets.live.feeding import START, Hand, csv_lines, fixes_of, json_lines

SIZES = [1, 2, 3, 7, 1000]


def walk(name, places, seconds=None, **others):
    return [
        {"id": name, "time": START + second, "lon": lon, "lat": lat}
        | {key: values[n] for key, values in others.items()}
        for n, (second, (lon, lat)) in enumerate(zip(seconds or range(len(places)), places, strict=True))
    ]


def porto(count, first=0):
    return [(round(-8.6 + n / 10_000, 4), 41.1) for n in range(first, first + count)]


def by_time(*walks):
    return sorted((row for rows in walks for row in rows), key=lambda row: row["time"])


def with_glitches(*glitches):
    return by_time(walk("a", [*porto(3), *glitches, *porto(3, 3)]), walk("b", porto(40)))


GULF = [(0.5, 0.5), (0.1, 0.1), (0, 0), (0.001, 0), (-0.1, -0.1)]
CASES = {
    "a glitch while another track passes (0, 0)": (
        by_time(walk("ship", GULF), walk("bus", [*porto(3), (0, 0), *porto(2, 3), (0, 0)])),
        {"no position (0, 0)": 2},
    ),
    "a glitch just after another track first comes near": (
        walk("bus", porto(2)) + walk("ship", GULF[:1], [2]) + walk("bus", [(0, 0)], [3]),
        {"no position (0, 0)": 1},
    ),
    "a buoy at (0, 0) beside a ship": (by_time(walk("ship", GULF), walk("buoy", [(0, 0)] * 4)), {}),
    "a receiver that never has a position": (
        by_time(walk("dead", [(0, 0)] * 3), walk("bus", porto(5))),
        {"no position (0, 0)": 3},
    ),
    "AIS": (with_glitches((181, 91), (181, 41), (-8.6, 91)), {"no position (181, 91)": 3}),
    "longitudes to 360": (
        walk("a", [(182, 10), (181.5, 10), (181, 10), (181, 91), (179, 10)]),
        {"no position (181, 91)": 1},
    ),
    "missing positions": (
        with_glitches((None, None), (-8.6, None), (None, None), (None, 41.1)),
        {"no position": 4},
    ),
    "unreadable positions": (with_glitches(("east", "north"), ("?!", 41.1)), {"unreadable position": 2}),
    "missing ids": (by_time(walk("a", porto(6)), walk(None, [*porto(2), (0, 0)], [2, 3, 4])), {"no id": 3}),
    "off the Earth": (with_glitches((999, 999), (1e305, 0)), {"off the Earth": 2}),
}


def write(rows, form):
    if form == "jsonl":
        return json_lines(rows)
    return csv_lines(
        [{name: "" if each is None else each for name, each in row.items()} for row in rows], True
    )


def both(rows, size, folder, form="csv", crs=None, **limits):
    """The tracks of a feed that gets `size` lines at a time, and those of a file."""
    (path := folder / f"rows.{form}").write_text(text := write(rows, form))
    hand, lines = Hand(ReadOptions(crs=crs), **limits), text.splitlines(keepends=True)
    for first in range(0, len(lines), size):
        hand.give("".join(lines[first : first + size]))
    return hand.window.snapshot(), gpuflow.read(path, crs=crs, **limits)


def lines_of(tracks):
    """By id: each fix's time and position, and whether the line breaks before it."""
    x, y = np.round(tracks.frame.from_fixed(tracks.x, tracks.y), 5)
    rows = np.column_stack([tracks.time, x, y, np.isin(np.arange(tracks.points), tracks.breaks)])
    parts = np.split(rows, tracks.offsets[1:-1])
    return {str(name): part.tolist() for name, part in zip(tracks.ids, parts, strict=True)}


def assert_alike(feed, file):
    assert lines_of(feed) == lines_of(file)
    assert feed.frame != file.frame or fixes_of(feed) == fixes_of(file)
    assert (feed.report.dropped, feed.report.repaired) == (file.report.dropped, file.report.repaired)


@pytest.mark.parametrize("form", ["csv", "jsonl"])
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("case", CASES)
def test_a_feed_drops_what_a_file_drops(case, size, form, tmp_path):
    rows, dropped = CASES[case]
    feed, file = both(rows, size, tmp_path, form)
    assert file.report.dropped == dropped
    assert_alike(feed, file)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(
    ("crs", "wild", "reason"),
    [(None, 1e305, "absurdly far from the rest"), ("EPSG:32629", 1e30, "off the Earth")],
)
def test_wild_planar_and_projected_positions_are_dropped_alike(crs, wild, reason, size, tmp_path):
    rows = [{"id": "a", "time": START + n, "x": wild if n == 9 else 5e5 + n, "y": 1e6} for n in range(30)]
    feed, file = both(rows, size, tmp_path, crs=crs)
    assert file.report.dropped == {reason: 1}
    assert_alike(feed, file)


@pytest.mark.parametrize("size", SIZES)
def test_a_feed_breaks_lines_where_a_file_does(size, tmp_path):
    """The last jump is between two fixes with one time, and the last gap is at a new segment."""
    places = [*porto(4), (-8.5, 41.1), *porto(2, 4), *[(-8.4, 41.1)] * 2]
    rows = by_time(
        walk("a", places, [0, 1, 2, 100, 101, 102, 103, 103, 300], segment=[1] * 8 + [2]),
        walk("b", [(179.5, 10), (-179.5, 10)], [400, 401], segment=[1] * 2),
        walk("c", [(x + 0.5, 20) for x in range(-180, 180)], range(500, 860), segment=[1] * 360),
    )
    feed, file = both(rows, size, tmp_path, max_gap=60, max_speed=50)
    assert set(file.report.repaired) == {
        f"line broken at {at}" for at in ("a gap", "a jump", "the edge of the map")
    }
    assert_alike(feed, file)


@pytest.mark.parametrize("size", SIZES)
def test_a_late_fix_takes_back_the_gap_that_it_closes(size, tmp_path):
    feed, file = both(walk("a", porto(6), [0, 10, 100, 300, 55, 310]), size, tmp_path, max_gap=60)
    assert lines_of(feed) == lines_of(file)
    assert feed.report.repaired == {"line broken at a gap": 1, "late": 1}
    assert file.report.repaired == {"line broken at a gap": 1, "out of time order": 1}


@pytest.mark.parametrize(
    ("rows", "lost"),
    [
        (walk("ship", [(0, 0), (0.1, 0.1)]), 1),
        (walk("ship", GULF[:1]) + walk("bus", [(0, 0), *porto(1)]), -1),
        (walk("a", [(179, 10), (181, 10), (182, 10)]), 1),
    ],
)
def test_a_feed_cannot_judge_a_fix_by_later_batches(rows, lost, tmp_path):
    feed, file = both(rows, 1, tmp_path)
    assert file.points - feed.points == lost
    assert_alike(*both(rows, 1000, tmp_path))


def test_tracks_that_have_left_the_window_are_forgotten(monkeypatch):
    monkeypatch.setattr(cleaner, "_SPARE_IDS", 10)
    hand = Hand(seconds=2)
    hand.give(json_lines(walk("ship", GULF[:1])))
    for second in range(60):
        names = ["bus", *(f"{second}/{n}" for n in range(5))]
        hand.give(json_lines(row for name in names for row in walk(name, porto(1), [second])))
        assert max(map(len, hand.window.cleaner.decider._ids.values())) < 60
    hand.give(json_lines(walk("bus", [(0, 0)], [60])))
    assert hand.window.report.dropped == {"no position (0, 0)": 1}
