"""A sliding window of fixes, its clock, and the aggregates that follow it."""

import math
import time
from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from gpuflow.compute.observation.observe import observed
from gpuflow.datasets.live.cleaner import FeedCleaner
from gpuflow.datasets.live.columns import COLUMN_PREFIX, SEGMENT_COLUMN, LiveColumns, StringPool
from gpuflow.datasets.live.store import (
    BROKEN,
    LIMITED,
    REPEATED,
    SEEN_X,
    SEEN_Y,
    TIME,
    Arrays,
    FixStore,
    WindowEdit,
    X,
    Y,
)
from gpuflow.model.arrays import Bools, Ints, Points, offsets_of
from gpuflow.model.assembly.breaks import with_limits
from gpuflow.model.assembly.order import fill_missing_times
from gpuflow.model.assembly.pipeline import line_breaks
from gpuflow.model.box import Box
from gpuflow.model.fixes import MICROS, NO_TIME, Fixes
from gpuflow.model.frame import Frame
from gpuflow.model.limits import Limits
from gpuflow.model.report import Report
from gpuflow.model.time_filter import DAY
from gpuflow.model.tracks import Tracks

CLOCK_GROUP_SIZE = 15
MAX_CLOCK_LEAD = 60 * MICROS
MAX_WINDOW_FIXES = 10_000_000
RESTART_SECONDS = 10.0
"""The time with only fixes from before the window, after which the feed is taken to have restarted."""
MAX_JUDGING_SHARE, PROMPT_JUDGING_SECONDS = 0.1, 0.02
"""The share of the time that judging the window may take, unless it is as quick as this."""
TOO_LATE, LATE, DUPLICATE = "older than the window", "late", "repeated"


class FeedClock:
    """A feed's time. It goes by the fixes, so that a replay works at any speed.

    One device whose clock is wrong must not move the window on, and empty it. So the time is that of the
    newest fix that is not far ahead of most of the fixes that came with it.
    """

    def __init__(self) -> None:
        self.now: int | None = None
        self._recent = np.empty(0, np.int64)

    def are_in_future(self, times: Ints, wall_time: int) -> Bools:
        """Whether each time is more than a day after both the feed's time and the computer's."""
        return times > max(wall_time, int(np.median(times)) if self.now is None else self.now) + DAY

    def advance(self, times: Ints) -> int:
        """Moves the clock on, and returns its time. `times` are in order of arrival, and not empty."""
        times = np.concatenate([self._recent, times])
        size = min(CLOCK_GROUP_SIZE, len(times))
        groups = np.sort(times[len(times) % size :].reshape(-1, size), axis=1)
        middle = (size - 1) // 2
        low, median = groups[groups[:, middle].argmax(), [middle // 2, middle]].tolist()
        # Where fixes are far apart, so is the newest from the middle one.
        newest = int(times[times <= median + MAX_CLOCK_LEAD + 3 * (median - low)].max())
        self.now = newest if self.now is None else max(self.now, newest)
        self._recent = times[1 - CLOCK_GROUP_SIZE :].copy()
        return self.now


class WindowAggregate(Protocol):
    """A result that follows the window, edit by edit."""

    def apply(self, edit: WindowEdit) -> None: ...


Aggregate = TypeVar("Aggregate", bound=WindowAggregate)


@dataclass(frozen=True)
class SlidingWindowConfig:
    """A window's length (None for as many as `max_fixes`), its limits, and where planar fixes lie."""

    seconds: float | None = None
    limits: Limits = field(default_factory=Limits)
    expected: Box | None = None
    max_fixes: int = MAX_WINDOW_FIXES


class SlidingWindow:
    """The latest fixes of a feed. Use it from one thread at a time."""

    def __init__(self, rules: SlidingWindowConfig) -> None:
        self.rules, self.report, self.clock = rules, Report(), FeedClock()
        self._store, self._ids = FixStore(), StringPool()
        self.cleaner = self.new_cleaner()
        self.start = int(NO_TIME)
        """The time from which the window holds fixes."""
        self.accepted = 0
        self.is_full = False
        """Whether the window is shorter than asked, to keep within its limit."""
        self._columns = LiveColumns(self._store)
        self._aggregates: dict[object, Any] = {}
        self._is_mirrored = False
        self._only_old_since: float | None = None
        self._is_judged, self._next_judging, self._has_own_times = True, 0.0, False

    @property
    def frame(self) -> Frame:
        assert self.cleaner.frame is not None
        return replace(self.cleaner.frame, mirrored=self._is_mirrored)

    @property
    def limits(self) -> Limits:
        """The limits in force. Times of arrival say nothing of movement, so `auto` is not applied."""
        if self._has_own_times:
            return self.rules.limits
        return Limits(*(limit or "none" for limit in self.rules.limits.numbers))

    @property
    def counts(self) -> tuple[int, int]:
        """The numbers of tracks and of fixes."""
        return len(self._ids), self._store.points

    def add(self, fixes: Fixes, wall_time: float) -> None:
        """Adds fixes from `cleaner.usable`. Those without a time get the feed's, or else `wall_time`."""
        if not len(fixes):
            return
        fixes = self._with_times(fixes, round(wall_time * MICROS))
        fixes, x, y = self.cleaner.in_fixed_units(fixes, self.report)
        if not len(fixes):
            return
        assert fixes.time is not None
        start = self.start
        self._slide(fixes.time, wall_time)
        arrays: Arrays = {X: x, Y: -y if self._is_mirrored else y, TIME: fixes.time}
        rows = np.flatnonzero(fixes.time >= self.start)
        too_late = int(np.count_nonzero(fixes.time < min(start, self.start)))
        self.report.drop(TOO_LATE, too_late)
        self.accepted += len(fixes) - len(rows) - too_late  # A long batch passes through the window.
        if len(rows):
            used, track = np.unique(fixes.track[rows], return_inverse=True)
            arrays |= self._columns.encode(fixes.columns, self.report)
            self._insert(self._ids.numbers(fixes.ids[used])[track], _take_rows(arrays, rows))
        self._enforce_limit()
        self.cleaner.decider.forget_absent_tracks()

    def restart(self, cleaner: FeedCleaner, report: Report) -> None:
        """Forgets all fixes, so that they can be added again as `cleaner` has read them."""
        self._clear()
        self._store, self._aggregates = FixStore(), {}
        self._columns, self.cleaner, self.report = LiveColumns(self._store), cleaner, report
        self.accepted, self._has_own_times = 0, False
        self._is_mirrored &= self.frame.crs is None

    def new_cleaner(self) -> FeedCleaner:
        return FeedCleaner(self.rules.expected, self._ids.by_text)

    def times(self) -> Ints:
        store = self._store
        return store.packed(TIME, store.tracks()) if store.points else np.empty(0, np.int64)

    def aggregate(self, key: object, make: Callable[[], Aggregate]) -> Aggregate:
        """Returns the aggregate for `key`, and keeps it up to date. A new one reads the whole window."""
        if key not in self._aggregates:
            made = make()
            for edit in self._store.initial_edits():
                made.apply(edit)
            self._aggregates[key] = made
        aggregate: Aggregate = self._aggregates[key]
        return aggregate

    def keep_aggregates(self, keys: Iterable[object]) -> None:
        self._aggregates = {key: self._aggregates[key] for key in keys if key in self._aggregates}

    def mirror(self, wanted: bool) -> None:
        """Turns the y axis of a planar window down, or up again."""
        if wanted != self._is_mirrored and self.frame.crs is None:
            self._store.arrays[Y] *= -1
            self._store.arrays[SEEN_Y] *= -1
            self._is_mirrored, self._aggregates = wanted, {}

    def snapshot(self) -> Tracks:
        """Returns a copy of the window, which must not be empty. The aggregates then agree with it."""
        tracks = self._store.tracks()
        copy = replace(self._fixes(), columns=self._columns.snapshot(tracks), report=deepcopy(self.report))
        self._judge(copy)
        return copy

    def judge_if_due(self) -> None:
        """Brings the aggregates into line with what was observed, unless that would take too much time.

        A verdict may rest on a whole stay, and on later fixes. So the window is judged as a file would be.
        """
        is_due = not self._is_judged and time.monotonic() >= self._next_judging
        if is_due and self.limits.holds_stops and self._store.points:
            self._judge(self._fixes())

    def set_limits(self, limits: Limits) -> None:
        if self._store.points:
            self._store.set_breaks(with_limits(self._fixes(), limits))
        self.rules = replace(self.rules, limits=limits)
        if self._store.points:
            self._is_judged = False
            self._judge(self._fixes())

    def _fixes(self) -> Tracks:
        store, tracks = self._store, self._store.tracks()
        x, y, times, *marks = (store.packed(name, tracks) for name in (X, Y, TIME, BROKEN, LIMITED))
        offsets = offsets_of(store.stops[tracks] - store.starts[tracks])
        breaks, limited = (np.setdiff1d(np.flatnonzero(each), offsets, assume_unique=True) for each in marks)
        fixes = Tracks(x, y, offsets, self._ids.texts[tracks], self.frame, times, breaks, self.report)
        span = fixes.span
        if fixes.crs is None:  # It is that of a file's frame, which fits the fixes.
            span *= Frame.planar(fixes.extent).resolution
        return replace(fixes, limits=self.limits, limit_breaks=limited, span=span)

    def _judge(self, fixes: Tracks) -> None:
        if self._is_judged:
            return
        started = time.monotonic()
        if (edit := self._store.revise(observed(fixes))) is not None:
            self._notify(edit)
        seconds, self._is_judged = time.monotonic() - started, True
        self._next_judging = started + seconds / MAX_JUDGING_SHARE * (seconds > PROMPT_JUDGING_SECONDS)

    def heads(self, since: int) -> Points:
        """Returns the last position of each track that has been seen since `since`."""
        arrays, last = self._store.arrays, self._store.stops[self._store.tracks()] - 1
        last = last[arrays[TIME][last] >= since]
        return np.asarray(arrays[SEEN_X][last] + 1j * arrays[SEEN_Y][last])

    def _with_times(self, fixes: Fixes, wall_time: int) -> Fixes:
        if fixes.time is None or (fixes.time == NO_TIME).all():
            has_times = "time" in self.report.columns and self.clock.now is not None
            return replace(fixes, time=np.full(len(fixes), self.clock.now if has_times else wall_time))
        times, self._has_own_times = fill_missing_times(fixes.time), True
        are_in_future = self.clock.are_in_future(times, wall_time)
        return replace(fixes, time=times).without(are_in_future, "in the future", self.report)

    def _slide(self, times: Ints, wall_time: float) -> None:
        if times.max() >= self.start:
            self._only_old_since = None
        elif self._only_old_since is None:
            self._only_old_since = wall_time
        elif wall_time - self._only_old_since > RESTART_SECONDS:
            self._clear()
            self.report.repair("the feed's time went back, and the window with it", 1)
        now = self.clock.advance(times)
        if self.rules.seconds is not None:
            start = now - math.ceil(min(self.rules.seconds, 1e11) * MICROS)
            if start > self.start:
                self.is_full = False
                self._remove_before(start)

    def _clear(self) -> None:
        self._remove_before(np.iinfo(np.int64).max)
        self.clock, self.start, self._only_old_since = FeedClock(), int(NO_TIME), None

    def _insert(self, track: Ints, arrays: Arrays) -> None:
        rows = np.lexsort((arrays[TIME], track))
        track, arrays = track[rows], _take_rows(arrays, rows)
        places = self._store.insertion_points(track, arrays)
        is_new = (places != REPEATED) & ~_duplicates(track, arrays)
        lengths = self._store.stops[track] - self._store.starts[track]
        overtaken = np.append((track[1:] == track[:-1]) & (rows[1:] < rows[:-1]), False)
        self.report.drop(DUPLICATE, np.count_nonzero(~is_new))
        self.report.repair(LATE, np.count_nonzero(is_new & ((places < lengths) | overtaken)))
        if is_new.any():
            self.accepted += int(np.count_nonzero(is_new))
            new = track[is_new], places[is_new], _take_rows(arrays, is_new)
            self._notify(self._store.insert(*new, self._breaks, self.report))

    def _breaks(self, arrays: Arrays, offsets: Ints, report: Report) -> Tracks:
        track = np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))
        segment = arrays.get(COLUMN_PREFIX + SEGMENT_COLUMN)
        segment = None if segment is None else np.nan_to_num(segment, nan=-1)
        breaks = line_breaks(arrays[X], track, segment, self.frame, report)
        lines = Tracks(arrays[X], arrays[Y], offsets, offsets[1:], self.frame, arrays[TIME], breaks, report)
        return with_limits(lines, self.rules.limits, self.cleaner.decider)

    def _enforce_limit(self) -> None:
        while self._store.points > self.rules.max_fixes:
            times = self.times()
            leaving = len(times) - self.rules.max_fixes * 9 // 10
            self._remove_before(int(np.partition(times, leaving)[leaving]) + 1)
            self.is_full = True

    def _remove_before(self, start: int) -> None:
        self.start = start
        if (edit := self._store.remove_before(start)) is not None:
            self._notify(edit)
            self._ids.release(edit.tracks[edit.unchanged.lengths == 0])

    def _notify(self, edit: WindowEdit) -> None:
        self._is_judged = False
        for aggregate in self._aggregates.values():
            aggregate.apply(edit)


def _take_rows(arrays: Arrays, rows: Ints | Bools) -> Arrays:
    return {name: array[rows] for name, array in arrays.items()}


def _duplicates(track: Ints, arrays: Arrays) -> Bools:
    """Flags the fixes that equal an earlier one. They must be in order of track and time."""
    is_tied = (track[1:] == track[:-1]) & (arrays[TIME][1:] == arrays[TIME][:-1])
    tied = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
    keys = np.array([arrays[Y][tied], arrays[X][tied], arrays[TIME][tied], track[tied]])
    order = np.lexsort(keys)
    repeats = np.zeros(len(track), bool)
    repeats[tied[order[1:]]] = (np.diff(keys[:, order]) == 0).all(axis=0)
    return repeats
