import numpy as np
import pytest

import gpuflow
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.density import UNITS_PER_PASS, density_image
from gpuflow.datasets.live import sums as live_sums
from gpuflow.datasets.live.sums import LiveDensity, LiveSums
from gpuflow.datasets.live.window import SlidingWindow, SlidingWindowConfig
from gpuflow.model.assembly.breaks import with_limits
from gpuflow.model.box import Box
from gpuflow.model.column import Column
from gpuflow.model.fixes import MICROS, Fixes
from gpuflow.model.grid import Grid
from gpuflow.model.limits import Limits
from gpuflow.model.selection import Selection
from tests.datasets.live.feeding import fixes_of


def add(window, rows, wall_time=0.0, **columns):
    """Rows of track, seconds, x and y."""
    track, seconds, x, y = np.array(rows, float).reshape(-1, 4).T
    ids, numbers = np.unique(track.astype(int), return_inverse=True)
    fixes = Fixes(x, y, numbers.astype(np.int32), ids, (seconds * MICROS).astype(np.int64), columns=columns)
    window.add(window.cleaner.usable(fixes, window.report), wall_time)


def messy_feed(seed):
    """Whole-numbered walks, which lie on lines and vertices, stand still, go back, and leave the grid."""
    random, rows = np.random.default_rng(seed), []
    for track in range(30):
        count = random.integers(1, 60)
        steps = random.integers(-3, 4, (count, 2)) * random.choice([0, 1, 1, 4], (count, 1))
        seconds = random.integers(0, 150) + np.cumsum(random.choice([0, 1, 1, 2, 9], count))
        rows.append(np.column_stack([[track % 25] * count, seconds, steps.cumsum(axis=0) + 16]))
    rows = np.concatenate(rows)
    rows = np.concatenate([rows, rows[random.random(len(rows)) < 0.1]])
    delays = random.exponential(25, len(rows)) * (random.random(len(rows)) < 0.2)
    rows = rows[np.argsort(rows[:, 1] + delays, kind="stable")]
    return np.split(rows, np.unique(random.integers(1, len(rows), 35)))


def batch_tracks(rows, frame, limits):
    """What a file of these rows gives, without its repeats, in the feed's frame."""
    rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
    tracks = gpuflow.Tracks.from_arrays(rows[:, 2], rows[:, 3], rows[:, 0], rows[:, 1])
    x, y = (each.astype(np.int32) for each in frame.to_fixed(*tracks.frame.from_fixed(tracks.x, tracks.y)))
    return with_limits(gpuflow.Tracks(x, y, tracks.offsets, tracks.ids, frame, tracks.time), limits)


@pytest.mark.parametrize("seed", range(6))
def test_the_live_summary_is_the_batch_summary_of_the_window_after_every_batch(seed):
    directed, limits = seed % 2 == 1, Limits(5.0 if seed % 3 else "none", "none")
    window, given = SlidingWindow(SlidingWindowConfig(40, limits)), np.empty((0, 4), int)
    for number, batch in enumerate(messy_feed(seed)):
        add(window, batch)
        given, box = np.concatenate([given, batch]), window.frame.box_to_fixed(Box(0, 0, 32, 32), "")
        if number < seed:  # a tally may also start in the middle
            continue
        grid = Grid.over(box, (8, 16) if seed < 3 else 7)
        live = window.aggregate("sums", lambda: LiveSums(grid, directed))  # noqa: B023
        expected = batch_tracks(given[given[:, 1] * MICROS >= window.start], window.frame, limits)
        if seed < 4 or number % 5 == 0:  # edits may also pile up
            assert live.sums().same_as(CpuBackend().sum_flows(expected, grid, directed))
        assert fixes_of(window.snapshot()) == fixes_of(expected)
        assert len(window.snapshot().breaks) == len(expected.breaks)
    report = window.report
    assert (
        min(report.dropped["repeated"], report.dropped["older than the window"], report.repaired["late"]) > 0
    )
    assert window.accepted + report.dropped.total() == len(given)


def test_the_density_keeps_no_trace_of_what_has_left():
    window, batches = SlidingWindow(SlidingWindowConfig(60)), messy_feed(1)
    add(window, batches[0])
    box = window.frame.box_to_fixed(Box(0, 0, 32, 32), "")
    live = window.aggregate("density", lambda: LiveDensity(box, 90, 90))
    for batch in batches[1:25]:
        add(window, batch)
    whole = Selection.whole(tracks := window.snapshot())
    moves = np.array([np.ptp(tracks.x[a:b]) + np.ptp(tracks.y[a:b]) > 0 for a, b, _ in whole.runs])
    expected = density_image(whole.of_runs(moves), box, 90, 90)
    assert expected.any() and np.array_equal(live.image() * UNITS_PER_PASS, expected)


def test_the_work_follows_the_batch_and_not_the_window(monkeypatch):
    """Half of the vehicles are parked."""
    window, read = SlidingWindow(SlidingWindowConfig(2000)), []

    def second(n):
        return [(k, n, n * (k % 2) % 500, k) for k in range(20)]

    add(window, [row for n in range(2000) for row in second(n)])
    live = window.aggregate(
        "", lambda: LiveSums(Grid.over(window.frame.box_to_fixed(Box(0, 0, 500, 50), ""), 250), False)
    )
    live.sums()
    as_tracks = live_sums.as_tracks
    monkeypatch.setattr(live_sums, "as_tracks", lambda lines: read.append(len(lines.x)) or as_tracks(lines))
    for n in range(2000, 2010):
        add(window, second(n))
    live.sums()
    assert window.counts == (20, 20 * 2001) and 0 < sum(read) < 10 * 20 * 10


def test_memory_is_flat_while_ids_and_labels_come_and_go():
    window, sizes = SlidingWindow(SlidingWindowConfig(20)), []
    for n in range(160):
        labels = Column(np.arange(200, dtype=np.int32), np.array([f"{n}/{k}" for k in range(200)], object))
        add(window, [(n * 20 + k, n, k % 7 * 9 + n % 11, k) for k in range(200)], message=labels)
        live = window.aggregate(
            "", lambda: LiveSums(Grid.over(window.frame.box_to_fixed(Box(0, 0, 99, 199), ""), 50), False)
        )
        live.sums()
        parts = (
            window._store.arrays["x"],
            window._ids.texts,
            window._columns._labels["message"].texts,
            live._passes._keys,
        )
        sizes.append(list(map(len, parts)))
    assert (np.max(sizes[80:], axis=0) <= 1.1 * np.max(sizes[:80], axis=0)).all()
    column = window.snapshot().columns["message"]
    assert sorted(column.labels[column.values]) == sorted(
        f"{n}/{k}" for n in range(139, 160) for k in range(200)
    )


def test_a_full_window_gets_shorter():
    window = SlidingWindow(SlidingWindowConfig(max_fixes=100))
    for n in range(30):
        add(window, [(k, n, n, k) for k in range(10)])
        assert window.counts[1] <= 100
    assert window.is_full and window.snapshot().time.max() == 29 * MICROS


def test_one_wrong_clock_does_not_empty_the_window():
    window = SlidingWindow(SlidingWindowConfig(60))
    for n in range(30):
        for row in [(1, n, n, 0), (2, n, n, 1), (3, n + 7200, n, 2), (4, 4e9, n, 3)][
            : 2 if n < 9 else 4 - n % 2
        ]:
            add(window, row, wall_time=1e9)
    assert window.clock.now == 29 * MICROS and len(fixes_of(window.snapshot())["1"][0]) == 30
    assert window.report.dropped == {"in the future": 10}


def test_the_clock_keeps_up_with_a_sparse_feed():
    window = SlidingWindow(SlidingWindowConfig(3600))
    for n in range(20):
        add(window, [(1, 300 * n, n, 0)])
    assert window.clock.now == 300 * 19 * MICROS and window.counts == (1, 13)


def test_a_feed_may_leap_forward_or_start_again():
    window = SlidingWindow(SlidingWindowConfig(60))
    for start, wall_time in ((5000, 0), (9000, 1)):
        add(window, [(1, start + n, n, 0) for n in range(40)], wall_time)
        assert window.snapshot().time.min() == start * MICROS
    for n in range(20):
        add(window, [(2, n, n, 0)], 2 + n)
    assert list(fixes_of(window.snapshot())) == ["2"] and window.clock.now == 19 * MICROS


def test_planar_fixes_that_do_not_fit_are_counted_unless_bounds_make_room():
    rows = [(1, 0, 0.5, 0.25), (1, 1, 0.75, 0.5)], [(1, 2, 3e6, 0)]
    for expected, points in ((None, 2), (Box(0, 0, 4e6, 4e6), 3)):
        window = SlidingWindow(SlidingWindowConfig(expected=expected))
        for batch in rows:
            add(window, batch)
        assert window.counts[1] == points == 3 - window.report.dropped.total()
        assert window.snapshot().bounds.x0 == 0.5


def test_a_column_of_numbers_turns_into_labels():
    window = SlidingWindow(SlidingWindowConfig())
    add(window, [(1, 0, 0, 0)])
    add(window, [(1, 1, 1, 0), (1, 2, 2, 0)], route=Column(np.array([14, 7])))
    add(window, [(1, 3, 3, 0)], route=Column(np.zeros(1, np.int32), np.array(["14E"], object)))
    add(window, [(1, 4, 4, 0)], route=Column(np.array([7])))
    column = window.snapshot().columns["route"]
    assert np.append(column.labels, None)[column.values].tolist() == [None, "14", "7", "14E", "7"]
