"""The fixes of a window. Each track is a run in a few long arrays, in order of time, with room at its end.

    | gone | start ... stop | room  limit | start ... stop | room  limit | ...        end | free |

A track that runs out of room moves to the end, and when that is full, all are packed into new arrays. Room is
given in proportion, so a fix is moved only a few times on average, and the arrays follow the window's size.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.threads import even_cuts
from gpuflow.model.arrays import Bools, Bytes, Ints, Ints32, offsets_of, ranges_from
from gpuflow.model.assembly.order import run_starts
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

POINTS_PER_CHUNK = 1 << 20
Arrays = dict[str, NDArray[Any]]
X, Y, TIME, BROKEN, LIMITED = "x", "y", "time", "broken", "limited"
"""The names of the arrays of the fixes as read. LIMITED marks the breaks that only a limit made."""
SEEN = SEEN_X, SEEN_Y, SEEN_BROKEN = "seen x", "seen y", "seen broken"
"""The names of those of the fixes as observed, which edits are made of. Any other arrays hold floats."""
REPEATED = -1
_MIN_SPARE_CAPACITY = 4
BreakFinder = Callable[[Arrays, Ints, Report], Tracks]
"""A function of some spans and their offsets. It counts where lines break, and returns them with breaks."""


@kernel
def _copy_bytes(source: Bytes, starts: Ints, target: Bytes, places: Ints, lengths: Ints, size: int) -> None:
    for run in range(len(starts)):
        start, place = np.uint64(size * starts[run]), np.uint64(size * places[run])
        for byte in range(np.uint64(size * lengths[run])):
            target[place + byte] = source[start + byte]


def copy_runs(source: NDArray[Any], starts: Ints, target: NDArray[Any], places: Ints, lengths: Ints) -> None:
    _copy_bytes(source.view(np.uint8), starts, target.view(np.uint8), places, lengths, source.itemsize)


def pack_runs(source: NDArray[Any], starts: Ints, lengths: Ints) -> NDArray[Any]:
    """Returns a copy of the runs, one after the other."""
    offsets = offsets_of(lengths)
    target = np.empty(offsets[-1], source.dtype)
    copy_runs(source, starts, target, offsets[:-1], lengths)
    return target


class TrackSpans(NamedTuple):
    """A span of fixes from each of some tracks. Some spans may be empty."""

    x: Ints32
    y: Ints32
    broken: Bools
    """Whether the line breaks before each fix."""
    starts: Ints
    stops: Ints

    @property
    def lengths(self) -> Ints:
        return self.stops - self.starts

    def rows(self, rows: Bools | Ints | slice) -> "TrackSpans":
        return self._replace(starts=self.starts[rows], stops=self.stops[rows])

    def chunks(self) -> Iterator[slice]:
        """Yields slices of rows with few enough points to be worked on at once."""
        offsets = offsets_of(self.lengths)
        return (slice(*cut) for cut in pairwise(even_cuts(offsets, int(offsets[-1]) // POINTS_PER_CHUNK + 1)))


def join_spans(groups: Sequence[TrackSpans]) -> TrackSpans:
    """Returns a copy in which each row has its span of every group in turn, with no gaps between rows."""
    offsets = offsets_of(np.sum([spans.lengths for spans in groups], axis=0))
    x, y, broken = (np.empty(offsets[-1], array.dtype) for array in groups[0][:3])
    places = offsets[:-1]
    for spans in groups:
        for source, target in zip(spans[:3], (x, y, broken), strict=True):
            copy_runs(source, spans.starts, target, places, spans.lengths)
        places = places + spans.lengths
    return TrackSpans(x, y, broken, offsets[:-1], offsets[1:])


def stack_spans(parts: Sequence[TrackSpans]) -> TrackSpans:
    """Returns the rows of several results of `join_spans`, one after another."""
    x, y, broken = (np.concatenate(arrays) for arrays in zip(*(part[:3] for part in parts), strict=True))
    offsets = offsets_of(np.concatenate([part.lengths for part in parts]))
    return TrackSpans(x, y, broken, offsets[:-1], offsets[1:])


class WindowEdit(NamedTuple):
    """A change at one end of each of some tracks. It is valid until the tracks change again."""

    tracks: Ints
    before: TrackSpans
    after: TrackSpans
    unchanged: TrackSpans
    """The rest of each track. Unless it is empty, it shares one fix with `before` and `after`."""
    is_at_end: bool
    """Whether the change is at the end of the tracks, and not at their start."""


@kernel
def _insertion_points(
    stored: tuple[Ints32, Ints32, Ints],
    starts: Ints,
    stops: Ints,
    new: tuple[Ints32, Ints32, Ints],
    out: Ints,
) -> None:
    """Counts the fixes of its run that are not later than each new fix. A duplicate gets REPEATED."""
    x, y, time = stored
    for row in range(len(out)):
        low, high, wanted = starts[row], stops[row], new[2][row]
        if low < high and time[high - 1] <= wanted:
            low = high
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if time[middle] <= wanted else (low, middle)
        out[row] = low - starts[row]
        while low > starts[row] and time[low - 1] == wanted:
            low -= 1
            if x[low] == new[0][row] and y[low] == new[1][row]:
                out[row] = REPEATED


@kernel
def _first_from(time: Ints, starts: Ints, stops: Ints, earliest: int, out: Ints) -> None:
    for row in range(len(out)):
        point = starts[row]
        while point < stops[row] and time[point] < earliest:
            point += 1
        out[row] = point


class FixStore:
    """The arrays that hold a window's fixes. `starts` and `stops` give each track's run, by its number."""

    def __init__(self) -> None:
        kinds: dict[str, type] = dict.fromkeys((X, Y, SEEN_X, SEEN_Y), np.int32)
        kinds |= {TIME: np.int64, BROKEN: np.bool_, LIMITED: np.bool_, SEEN_BROKEN: np.bool_}
        self.arrays: Arrays = {name: np.empty(0, kind) for name, kind in kinds.items()}
        self.starts, self.stops, self._limits = np.zeros((3, 0), np.int64)
        self.points = 0
        self._end = 0

    def tracks(self) -> Ints:
        return np.flatnonzero(self.stops > self.starts)

    def packed(self, name: str, tracks: Ints) -> NDArray[Any]:
        return pack_runs(self.arrays[name], self.starts[tracks], self.stops[tracks] - self.starts[tracks])

    def initial_edits(self) -> list[WindowEdit]:
        """The edits that would make these tracks from nothing."""
        tracks = self.tracks()
        whole, none = (self._spans(self.starts[tracks], ends[tracks]) for ends in (self.stops, self.starts))
        parts = whole.chunks() if len(tracks) else ()
        return [WindowEdit(tracks[at], none.rows(at), whole.rows(at), none.rows(at), True) for at in parts]

    def insertion_points(self, track: Ints, fixes: Mapping[str, NDArray[Any]]) -> Ints:
        """Returns the index in its track at which each fix belongs, or REPEATED."""
        if (missing := int(track.max(initial=-1)) + 1 - len(self.starts)) > 0:
            columns, more = [self.starts, self.stops, self._limits], max(missing, len(self.starts) // 2)
            self.starts, self.stops, self._limits = (np.pad(each, (0, more)) for each in columns)
        stored, new = ((each[X], each[Y], each[TIME]) for each in (self.arrays, fixes))
        places = np.empty(len(track), np.int64)
        _insertion_points(stored, self.starts[track], self.stops[track], new, places)
        return places

    def insert(
        self, track: Ints, places: Ints, fixes: Arrays, find_breaks: BreakFinder, report: Report
    ) -> WindowEdit:
        """Inserts fixes that are sorted by track and time, and counts the change in breaks in `report`.

        Until `revise` is called they are seen where they are, or else held with a fix before them that is.
        """
        firsts = run_starts(track)
        tracks, counts = track[firsts], np.diff(firsts, append=len(track))
        self._make_room(tracks, counts)
        starts, stops = self.starts[tracks], self.stops[tracks]
        changed = starts + places[firsts]
        shared = np.maximum(changed - 1, starts)
        before = join_spans([self._spans(shared, stops)])
        if (is_late := changed < stops).any():  # The steps among which late fixes come are judged again.
            find_breaks(*self._gather(shared[is_late], stops[is_late])[1:], undone := Report())
            report.repaired -= undone.repaired

        targets = self.starts[track] + places + np.arange(len(track)) - np.repeat(firsts, counts)
        sources = ranges_from(changed, stops - changed)
        moved = sources
        if len(sources):
            moved = np.setdiff1d(ranges_from(changed, stops + counts - changed), targets, True)
        seen_x, seen_y = self.arrays[SEEN_X][shared], self.arrays[SEEN_Y][shared]
        is_held = (changed > starts) & (
            (seen_x != self.arrays[X][shared]) | (seen_y != self.arrays[Y][shared])
        )
        fixes = fixes | {
            name: np.where(np.repeat(is_held, counts), np.repeat(seen, counts), fixes[own])
            for name, seen, own in ((SEEN_X, seen_x, X), (SEEN_Y, seen_y, Y))
        }
        for name in fixes.keys() - self.arrays.keys():
            self.arrays[name] = np.full(len(self.arrays[X]), np.nan)
        for name, array in self.arrays.items():
            array[moved] = array[sources]
            array[targets] = fixes.get(name, False if array.dtype == bool else np.nan)
        self.stops[tracks] = stops = stops + counts
        self.points += len(track)

        points, arrays, offsets = self._gather(shared, stops)
        self._set_breaks(points, find_breaks(arrays, offsets, report))
        self.arrays[SEEN_BROKEN][points] = self.arrays[BROKEN][points] | (
            arrays[SEEN_BROKEN] & ~arrays[BROKEN]
        )
        return WindowEdit(tracks, before, self._spans(shared, stops), self._spans(starts, changed), True)

    def set_breaks(self, window: Tracks) -> None:
        """Takes the breaks from a copy of all the tracks. Only `revise` shows them."""
        self._set_breaks(self._points(self.tracks()), window)

    def revise(self, seen: Tracks) -> WindowEdit | None:
        """Takes the positions and lines that are seen from a copy of all the tracks."""
        tracks, broken = self.tracks(), np.zeros(seen.points, bool)
        broken[seen.breaks] = True
        differs = self.packed(SEEN_BROKEN, tracks) != broken
        differs[seen.offsets[:-1]] = False
        differs |= (self.packed(SEEN_X, tracks) != seen.x) | (self.packed(SEEN_Y, tracks) != seen.y)
        points = np.flatnonzero(differs)
        if not len(points):
            return None
        owners = np.searchsorted(seen.offsets, points, "right") - 1
        firsts, owners = points[run_starts(owners)], owners[run_starts(owners)]
        starts, stops = self.starts[tracks[owners]], self.stops[tracks[owners]]
        changed = starts + firsts - seen.offsets[owners]
        shared = np.maximum(changed - 1, starts)
        before = join_spans([self._spans(shared, stops)])
        for name, values in zip(SEEN, (seen.x, seen.y, broken), strict=True):
            copy_runs(values, firsts, self.arrays[name], changed, stops - changed)
        return WindowEdit(
            tracks[owners], before, self._spans(shared, stops), self._spans(starts, changed), True
        )

    def remove_before(self, earliest: int) -> WindowEdit | None:
        tracks = self.tracks()
        tracks = tracks[self.arrays[TIME][self.starts[tracks]] < earliest]
        if not len(tracks):
            return None
        starts, stops, kept = self.starts[tracks], self.stops[tracks], np.empty(len(tracks), np.int64)
        _first_from(self.arrays[TIME], starts, stops, earliest, kept)
        self.starts[tracks] = kept
        self.points -= int((kept - starts).sum())
        shared_end = np.minimum(kept + 1, stops)
        before, after = self._spans(starts, shared_end), self._spans(kept, shared_end)
        return WindowEdit(tracks, before, after, self._spans(kept, stops), False)

    def _points(self, tracks: Ints) -> Ints:
        return ranges_from(self.starts[tracks], self.stops[tracks] - self.starts[tracks])

    def _set_breaks(self, points: Ints, lines: Tracks) -> None:
        """Copies the breaks of `lines`, which are made of `points`. The first point of each keeps its own."""
        for name, breaks in ((BROKEN, lines.breaks), (LIMITED, lines.limit_breaks)):
            marks = np.zeros(len(points), bool)
            marks[breaks] = True
            marks[lines.offsets[:-1]] = self.arrays[name][points[lines.offsets[:-1]]]
            self.arrays[name][points] = marks

    def _gather(self, starts: Ints, stops: Ints) -> tuple[Ints, Arrays, Ints]:
        points = ranges_from(starts, stops - starts)
        return points, {name: each[points] for name, each in self.arrays.items()}, offsets_of(stops - starts)

    def _spans(self, starts: Ints, stops: Ints) -> TrackSpans:
        return TrackSpans(self.arrays[SEEN_X], self.arrays[SEEN_Y], self.arrays[SEEN_BROKEN], starts, stops)

    def _make_room(self, tracks: Ints, counts: Ints) -> None:
        needs = self.stops - self.starts
        needs[tracks] += counts
        moving = tracks[self.stops[tracks] + counts > self._limits[tracks]]
        size = None
        if self._end + _capacity_for(needs[moving]).sum() > len(self.arrays[X]):
            moving, self._end = np.flatnonzero(needs), 0
            size = int(1.5 * _capacity_for(needs[moving]).sum())
            self._limits[:] = 0
        starts, lengths = self.starts[moving], self.stops[moving] - self.starts[moving]
        offsets = self._end + offsets_of(_capacity_for(needs[moving]))
        for name, array in self.arrays.items():
            self.arrays[name] = array if size is None else np.zeros(size, array.dtype)
            copy_runs(array, starts, self.arrays[name], offsets[:-1], lengths)
        self.starts[moving], self.stops[moving] = offsets[:-1], offsets[:-1] + lengths
        self._limits[moving], self._end = offsets[1:], int(offsets[-1])


def _capacity_for(needs: Ints) -> Ints:
    return needs + needs // 2 + _MIN_SPARE_CAPACITY
