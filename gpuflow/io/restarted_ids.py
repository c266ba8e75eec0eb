"""Ids that name different movers in different files, as when each recording counts its tracks from 1.

A *piece* is one id's fixes in one file. An id's pieces are one track unless two of them are in different
places at the same time. If most pieces that overlap in time are, the other ids of those files are taken to
restart too. The pieces of an id that restarts are joined only where one goes on from another.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.io.file_runs import FileRun, map_runs
from gpuflow.model.arrays import Floats, Ints, Ints32, Points
from gpuflow.model.crs import WGS84, is_projected
from gpuflow.model.fixes import MICROS, NO_TIME, NO_TRACK, TIME_LIMIT, Fixes
from gpuflow.model.parallel import chunks
from gpuflow.model.report import Report

_MOMENTS = np.array([0.2, 0.5, 0.8])
"""The moments at which two pieces are compared, as shares of the time that they have in common."""
_ERROR_METRES, _LEAST_SPEED = 10.0, 50.0
"""On the Earth, how far receivers may disagree, and the metres a second that any mover may do."""
_SPEED_FACTOR, _MAX_MISSED_FIXES, _CANDIDATES = 3, 10, 8
_METRES_PER_DEGREE = 111_200
_PAIRS_AT_ONCE = 1 << 17

SPAN = np.dtype([("first", np.int64), ("last", np.int64), ("fixes", np.int32)])
STEP = np.dtype([("time", np.int64, 2), ("place", np.complex128, 2)])
"""A track's last fix up to some moment, and its first after it. One that it lacks is at -/+ TIME_LIMIT."""
Records = NDArray[np.void]


class Moments(NamedTuple):
    """Times at which tracks are wanted, in order of file."""

    file: Ints
    track: Ints
    """The track's number within its file."""
    time: Ints


def time_spans(files: Sequence[Fixes], tracks: Sequence[int]) -> Records:
    """Returns the SPAN of each track of each file. `tracks` says how many each file has."""
    firsts = np.cumsum([0, *tracks])
    spans = np.zeros(firsts[-1], SPAN)
    spans["first"], spans["last"] = TIME_LIMIT, -TIME_LIMIT

    def measure(run: FileRun) -> None:
        own = spans[firsts[run.files.start] : firsts[run.files.stop]]
        for _, track, time in _usable(run, firsts):
            starts = np.flatnonzero(np.diff(track, prepend=-1))
            np.minimum.at(own["first"], track[starts], np.minimum.reduceat(time, starts))
            np.maximum.at(own["last"], track[starts], np.maximum.reduceat(time, starts))
            np.add.at(own["fixes"], track[starts], np.diff(starts, append=len(time)).astype(np.int32))

    list(map_runs(measure, files))
    return spans


def steps_at(wanted: Moments, files: Sequence[Fixes]) -> Records:
    """Returns the STEP at each of the moments."""
    steps, sizes = _no_steps(len(wanted.time)), np.zeros(len(files), np.int64)
    np.maximum.at(sizes, wanted.file, wanted.track + 1)
    sizes = np.maximum(sizes, [each.track.max(initial=-1) + 1 for each in files])
    firsts = np.cumsum([0, *sizes])

    def search(run: FileRun) -> None:
        own = slice(*np.searchsorted(wanted.file, [run.files.start, run.files.stop]))
        tracks = firsts[wanted.file[own]] - firsts[run.files.start] + wanted.track[own]
        is_wanted = np.zeros(firsts[run.files.stop] - firsts[run.files.start], bool)
        is_wanted[tracks] = True
        for rows, track, time in _usable(run, firsts) if len(tracks) else ():
            if not len(kept := np.flatnonzero(is_wanted[track])):
                continue
            # Complex numbers sort by their real part first, and hold times to the microsecond until 2255.
            keys = track[kept] + 1j * time[kept]
            order = np.argsort(keys, kind="stable")
            asked = np.flatnonzero(np.isin(tracks, track[kept]))
            at = np.searchsorted(keys[order], tracks[asked] + 1j * wanted.time[own][asked], "right")
            sides = at[:, None] + [-1, 0]
            found = kept[order[sides.clip(0, len(order) - 1)]]
            is_there = (sides >= 0) & (sides < len(order)) & (track[found] == tracks[asked, None])
            more = _no_steps(len(asked))
            more["time"][is_there] = time[found[is_there]]
            more["place"] = run.fixes.x[rows[found]] + 1j * run.fixes.y[rows[found]]
            keep_nearer(steps, own.start + asked, more)

    list(map_runs(search, files))
    return steps


def keep_nearer(steps: Records, at: Ints, later: Records) -> None:
    """Updates the steps at the distinct indices `at` with those found in later rows of the same tracks."""
    own = steps[at]
    is_nearer = np.stack(
        [later["time"][:, 0] >= own["time"][:, 0], later["time"][:, 1] < own["time"][:, 1]], 1
    )
    for name in ("time", "place"):
        own[name][is_nearer] = later[name][is_nearer]
    steps[at] = own


def _no_steps(count: int) -> Records:
    steps = np.zeros(count, STEP)
    steps["time"] = -TIME_LIMIT, TIME_LIMIT
    return steps


def _usable(run: FileRun, firsts: Ints) -> Iterable[tuple[Ints, Ints, Ints]]:
    """Yields the rows with a time and a real position, their tracks within the run, and their times."""
    fixes, offsets = run.fixes, firsts[run.files.start : run.files.stop] - firsts[run.files.start]
    if fixes.time is None:
        return
    for part in chunks(len(fixes), 1 << 18):
        x, y, track, time = fixes.x[part], fixes.y[part], fixes.track[part], fixes.time[part]
        is_usable = (time != NO_TIME) & (track != NO_TRACK) & np.isfinite(x) & np.isfinite(y)
        if fixes.crs == WGS84:
            is_usable &= (np.abs(y) <= 90) & ((x != 0) | (y != 0))
        if len(rows := np.flatnonzero(is_usable)):
            offset = np.repeat(offsets, np.diff(run.edges))[rows] if len(offsets) > 1 else np.int64(0)
            yield part.start + rows, track[rows] + offset, time[rows]


class Listing(NamedTuple):
    """Each track of each file, one file after another. A large input may be several files here."""

    numbers: Ints32
    """The number of its id among all."""
    tracks: Sequence[int]
    """How many tracks each file has."""
    inputs: Sequence[int]
    """The input that each file is, or is a part of."""


def separate_restarts(
    listing: Listing,
    spans: Callable[[], Records],
    steps: Callable[[Moments], Records],
    crs: str | None,
    report: Report,
) -> Ints | None:
    """Returns a key for each listed track, equal for those to be joined. Returns None if ids will do."""
    if listing.inputs[-1] == 0 or len(listing.numbers) == listing.numbers.max(initial=-1) + 1:
        return None
    pieces = _Pieces(listing, spans(), steps, crs)
    earlier, later = pieces.overlapping_pairs()
    verdicts = pieces.compare(earlier, later)
    if not (apart := verdicts > 0).any():
        return None
    is_reused = np.zeros(pieces.id.max() + 1, bool)
    is_reused[pieces.id[later[apart]]] = True
    clashes = np.count_nonzero(is_reused)
    if clashes > 1 and np.count_nonzero(apart) > np.count_nonzero(verdicts < 0):
        restarts = np.isin(pieces.input, pieces.input[np.append(earlier[apart], later[apart])])
        is_reused |= np.bincount(pieces.id[restarts], minlength=len(is_reused)) > 1
    group = pieces.groups(np.flatnonzero(is_reused[pieces.id]), earlier[verdicts < 0], later[verdicts < 0])
    report.notes.append(
        f"Ids that are in two places at once in different files were read as separate tracks: {clashes:,}. "
        "Such files are taken to number their own tracks."
    )
    return np.where(is_reused[pieces.id], -1 - group, pieces.id)[pieces.of_listed]


class _Pieces:
    def __init__(
        self, listing: Listing, spans: Records, steps: Callable[[Moments], Records], crs: str | None
    ):
        self._steps, self._is_on_earth = steps, crs is not None
        self._is_degrees = crs is not None and not is_projected(crs)
        self._file = np.repeat(np.arange(len(listing.tracks)), listing.tracks)
        self._firsts = np.cumsum([0, *listing.tracks])
        keys = listing.numbers.astype(np.int64) << 32 | np.array(listing.inputs)[self._file]
        self._listed = np.argsort(keys, kind="stable")
        is_start = np.diff(keys[self._listed], prepend=-1) != 0
        starts = np.flatnonzero(is_start)
        self._edges = np.append(starts, len(keys))
        self.of_listed = np.empty(len(keys), np.int64)
        self.of_listed[self._listed] = np.cumsum(is_start) - 1
        self.id, self.input = np.divmod(keys[self._listed[starts]], 2**32)
        self._first = np.minimum.reduceat(spans["first"][self._listed], starts)
        self._last = np.maximum.reduceat(spans["last"][self._listed], starts)
        fixes = np.add.reduceat(spans["fixes"][self._listed], starts, dtype=np.int64)
        self._interval = (self._last - self._first) / np.maximum(fixes - 1, 1)

    def overlapping_pairs(self) -> tuple[Ints, Ints]:
        """Pairs each piece with the one of its id that began before it and lasts longest, if they overlap."""
        lasting = np.flatnonzero(self._last > self._first)
        order = lasting[np.lexsort((self._first[lasting], self.id[lasting]))]
        by_end = np.lexsort((self._last[order], self.id[order]))
        longest = order[by_end[np.maximum.accumulate(np.argsort(by_end))]]
        earlier, later = longest[:-1], order[1:]
        overlap = (self.id[earlier] == self.id[later]) & (self._first[later] < self._last[earlier])
        return earlier[overlap], later[overlap]

    def compare(self, earlier: Ints, later: Ints) -> Ints:
        """Returns a number above 0 for pairs that are mostly apart, and below 0 for those mostly together."""
        parts = (self._compare(earlier[part], later[part]) for part in chunks(len(later), _PAIRS_AT_ONCE))
        return np.concatenate([np.empty(0, np.int64), *parts])

    def groups(self, chosen: Ints, *together: Ints) -> Ints:
        """Numbers the tracks that the chosen pieces make. `together` are pairs known to be one mover."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        chosen = chosen[self._last[chosen] > self._first[chosen]]
        # A copy of a piece starts with it, so the two are neighbours in this order.
        starts = self._steps_of(chosen, self._first[chosen])["place"][:, 0]
        order = chosen[np.lexsort((starts.imag, starts.real, self._first[chosen], self.id[chosen]))]
        twins = np.array([order[:-1], order[1:]])
        twins = twins[:, (np.diff(self.id[order]) == 0) & (self._first[twins[1]] < self._last[twins[0]])]
        pairs = np.hstack([np.array(together), twins[:, self.compare(*twins) < 0], self._sequels(chosen)])
        graph = coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (len(self.id),) * 2)
        return np.asarray(connected_components(graph, directed=False)[1], np.int64)

    def _compare(self, earlier: Ints, later: Ints) -> Ints:
        start, end = self._first[later], np.minimum(self._last[earlier], self._last[later])
        times = (start[:, None] + ((end - start)[:, None] * _MOMENTS).astype(np.int64)).ravel()
        pieces = np.repeat([earlier, later], len(_MOMENTS), axis=1)
        steps = self._steps_of(pieces.ravel(), np.tile(times, 2)).reshape(2, -1)
        # Of the two fixes of each, the pair that is closest in time is compared.
        gaps = np.abs(steps["time"][0, :, :, None] - steps["time"][1, :, None, :]).reshape(-1, 4)
        rows, closest = np.arange(len(gaps)), gaps.argmin(axis=1)
        gap = gaps[rows, closest]
        distance = self._distance(steps["place"][0, rows, closest // 2], steps["place"][1, rows, closest % 2])
        # Nothing is known of a piece during a pause in its fixes.
        is_known = gap <= np.minimum(np.diff(steps["time"])[..., 0], self._interval[pieces]).min(axis=0)
        votes = np.where(distance > self._reach(steps[0], steps[1], gap), 1, -1) * is_known
        return np.asarray(votes.reshape(-1, len(_MOMENTS)).sum(axis=1))

    def _sequels(self, chosen: Ints) -> Ints:
        """Returns the pairs of pieces of which one goes on from the other."""
        chosen = chosen[np.lexsort((self._last[chosen], self.id[chosen]))]
        ids, first, last = self.id[chosen], self._first[chosen], self._last[chosen]
        heads, tails = self._steps_of(np.tile(chosen, 2), np.append(first, last - 1)).reshape(2, -1)
        began, ended = np.full((2, self.input.max() + 1), [[TIME_LIMIT], [-TIME_LIMIT]])
        np.minimum.at(began, self.input, self._first)
        np.maximum.at(ended, self.input, self._last)
        latest = np.searchsorted(ids + 1j * last, ids + 1j * first, "right") - 1
        best, least = np.full(len(chosen), -1), np.full(len(chosen), np.inf)
        for back in range(_CANDIDATES):
            other = (latest - back).clip(0)
            gap, distance = (
                first - last[other],
                self._distance(heads["place"][:, 0], tails["place"][other, 1]),
            )
            # A long pause is believed only from one file to a later one, as from day to day.
            is_later_file = began[self.input[chosen]] >= ended[self.input[chosen[other]]]
            is_soon = is_later_file | (gap <= _MAX_MISSED_FIXES * self._interval[chosen])
            fits = (ids[other] == ids) & (gap >= 0) & is_soon & (distance < least)
            fits &= distance <= self._reach(heads, tails[other], gap)
            best[fits], least[fits] = other[fits], distance[fits]
        # Only the nearest may go on from a piece.
        linked = np.flatnonzero(best >= 0)
        linked = linked[np.argsort(least[linked], kind="stable")]
        linked = linked[np.unique(best[linked], return_index=True)[1]]
        return np.array([chosen[best[linked]], chosen[linked]])

    def _steps_of(self, pieces: Ints, times: Ints) -> Records:
        counts = np.diff(self._edges)[pieces]
        asked = np.repeat(np.arange(len(pieces)), counts)
        part = np.arange(len(asked)) - np.repeat(np.cumsum(counts) - counts, counts)
        listed = self._listed[self._edges[pieces][asked] + part]
        order = np.argsort(listed, kind="stable")
        asked, part, listed = asked[order], part[order], listed[order]
        file = self._file[listed]
        found, steps = (
            self._steps(Moments(file, listed - self._firsts[file], times[asked])),
            _no_steps(len(pieces)),
        )
        for each in range(counts.max(initial=0)):
            keep_nearer(steps, asked[part == each], found[part == each])
        return steps

    def _reach(self, one: Records, other: Records, gap: Ints) -> Floats:
        """Returns how far apart one mover can be at the ends of `gap`, going by the steps beside it."""
        lengths = np.array([self._distance(*each["place"].T) for each in (one, other)])
        seconds = np.array([np.diff(each["time"])[:, 0] for each in (one, other)]) / MICROS
        speed = np.maximum(_SPEED_FACTOR * (lengths / seconds).max(axis=0), _LEAST_SPEED * self._is_on_earth)
        return np.asarray(speed * gap / MICROS + lengths.max(axis=0) + _ERROR_METRES * self._is_on_earth)

    def _distance(self, one: Points, other: Points) -> Floats:
        step = one - other
        if not self._is_degrees:
            return np.abs(step)
        east = ((step.real + 180) % 360 - 180) * np.cos(np.radians(one.imag))
        return np.asarray(_METRES_PER_DEGREE * np.hypot(east, step.imag))
