"""The trails of playback: where each track is at one time, and where it has just been."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.filters.times import during, last_up_to, merged_edges, time_span
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32, Points
from gpuflow.model.selection import START, STOP, TRACK, Selection
from gpuflow.model.time_filter import TimeFilter

TRAIL_SHARE = 0.07
MAX_TRAILS = 20_000
MAX_POINTS = 200_000
"""The most points of all trails together. Past it, each keeps every second fix, or fourth, and so on."""
MAX_EXTRA_STEPS = 2
"""The speed of one short step is mostly noise, so up to so many on each side are taken with it."""


class Trails(NamedTuple):
    """The trails at one time, as polylines that are laid end to end."""

    points: Points
    offsets: Ints
    ages: Floats
    """Each point's age: 0 now, and 1 at the end of the trail."""
    fixes: Ints
    """The last fix up to each point."""
    steps: tuple[Ints, Ints]
    """The first and last fix of the steps around each point, which give its speed and its direction."""
    is_moving: Bools
    """Whether each trail's last point is where its track is now. If not, the track has ended."""
    tracks: Ints
    under_way: int
    """The number of tracks that are moving, whether they are shown or not."""

    @property
    def head_points(self) -> Ints:
        return self.offsets[1:][self.is_moving] - 1

    @property
    def heads(self) -> Points:
        return self.points[self.head_points]


@inlined
def _interpolate(
    x: Ints32, y: Ints32, time: Ints, point: int, stop: int, at: int, now: int, row: Floats
) -> None:
    after = min(point + 1, stop - 1)
    share = (at - time[point]) / max(time[after] - time[point], 1)
    row[0] = x[point] + share * (x[after] - x[point])
    row[1] = y[point] + share * (y[after] - y[point])
    row[2], row[3] = now - at, point


@kernel
def _gather(
    x: Ints32, y: Ints32, time: Ints, runs: Ints, since: int, now: int, cap: int, rows: Floats, offsets: Ints
) -> None:
    count = 0
    for run in range(len(runs)):
        start, stop = runs[run, 0], runs[run, 1]
        tail, head = max(since, time[start]), min(now, time[stop - 1])
        first, last = last_up_to(time, start, stop, tail), last_up_to(time, start, stop, head)
        stride = 1
        while last - first > stride * cap:
            stride *= 2
        _interpolate(x, y, time, first, stop, tail, now, rows[count])
        count += 1
        for point in range((first // stride + 1) * stride, last + 1, stride):  # the same fixes in each frame
            _interpolate(x, y, time, point, stop, time[point], now, rows[count])
            count += 1
        _interpolate(x, y, time, last, stop, head, now, rows[count])
        count += 1
        offsets[run + 1] = count


class TrailBuilder:
    """Makes the trails of a selection at any time."""

    def __init__(self, selection: Selection) -> None:
        tracks = selection.tracks
        first, last = time_span(tracks)
        assert tracks.time is not None
        self._tracks, self._time = tracks, tracks.time
        self._runs = during(selection, TimeFilter((first, last + 1))).runs
        self._starts, self._ends = self._time[self._runs[:, START]], self._time[self._runs[:, STOP] - 1]
        self._priorities = np.random.default_rng(0).random(len(tracks))
        self.busy_edges = merged_edges(self._starts, self._ends + 1)
        """The intervals in which some track is under way, as start, stop, start, stop and so on."""

    def default_trail(self, side: float) -> int:
        """Returns a length of trail that reads well: the time that a track takes over a little of `side`."""
        return max(1, round(TRAIL_SHARE * side * self._pace))

    @cached_property
    def _pace(self) -> float:
        """The microseconds that a typical moving track takes for one fixed-point unit."""
        runs = self._runs[self._runs[:, STOP] - self._runs[:, START] > 1]
        if not len(runs):
            return 0.0
        random, x, y = np.random.default_rng(0), self._tracks.x, self._tracks.y
        points = random.integers(*(random.choice(runs, 10_000)[:, [START, STOP]] - [0, 1]).T)
        lengths = np.hypot(x[points + 1] - x[points].astype(float), y[points + 1] - y[points].astype(float))
        if not lengths.any():
            return 0.0
        paces = (self._time[points + 1] - self._time[points]) / np.maximum(lengths, 1)
        return float(np.quantile(paces, 0.5, weights=np.sqrt(lengths), method="inverted_cdf"))

    def at(self, now: int, trail: int) -> Trails:
        """Returns the trails at `now`, `trail` long, both in microseconds. Past MAX_TRAILS it samples."""
        rows = np.flatnonzero((self._starts <= now) & (self._ends >= now - trail))
        under_way = int(np.count_nonzero(self._ends[rows] >= now))
        if len(rows) > MAX_TRAILS:
            rows = rows[self._priorities[self._runs[rows, TRACK]] < MAX_TRAILS / len(rows)]
        cap, runs = MAX_POINTS // max(len(rows), 1), self._runs[rows]
        points, offsets = np.empty((len(rows) * (cap + 3), 4)), np.zeros(len(rows) + 1, np.int64)
        _gather(self._tracks.x, self._tracks.y, self._time, runs, now - trail, now, cap, points, offsets)
        x, y, ages, fixes = points[: offsets[-1]].T
        fixes, is_moving = fixes.astype(np.int64), self._ends[rows] >= now
        steps = self._steps_around(fixes, np.repeat(runs, np.diff(offsets), axis=0), trail)
        return Trails(x + 1j * y, offsets, ages / trail, fixes, steps, is_moving, runs[:, TRACK], under_way)

    def _steps_around(self, fixes: Ints, runs: Ints, trail: int) -> tuple[Ints, Ints]:
        """Takes the step from each fix, and more of its run on each side within a quarter of a trail."""
        first, last = runs[:, START], runs[:, STOP] - 1
        after = np.minimum(fixes + 1, last)
        before, reach = np.maximum(after - 1, first), trail // 4
        since, until = self._time[before] - reach, self._time[after] + reach
        for _ in range(MAX_EXTRA_STEPS):
            before -= (before > first) & (self._time[before - 1] >= since)
            after += (after < last) & (self._time[np.minimum(after + 1, last)] <= until)
        return before, after
