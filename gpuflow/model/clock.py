"""Which times count: a period, hours of the day and days of the week, as a clock in some zone shows them."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.fixes import MICROS, NO_TIME

HOUR = 3600 * MICROS
DAY = 24 * HOUR
ALL_HOURS = frozenset(range(24))
ALL_WEEKDAYS = frozenset(range(7))
"""Monday is 0."""
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_EPOCH_WEEKDAY = 3
_CALENDAR = -62_135_000_000 * MICROS, 253_402_000_000 * MICROS
"""What `datetime` can show in every zone."""
_SHORTEST_SEASON = 6 * DAY


@dataclass(frozen=True)
class Clock:
    """Times are microseconds since 1970, UTC."""

    period: tuple[int, int] | None = None
    """From the first time up to, but not including, the second."""
    hours: frozenset[int] = ALL_HOURS
    weekdays: frozenset[int] = ALL_WEEKDAYS
    zone: tzinfo = UTC

    @property
    def takes_all(self) -> bool:
        """Only then do fixes with no time count too."""
        return self.period is None and not self.repeats

    @property
    def repeats(self) -> bool:
        return self.hours != ALL_HOURS or self.weekdays != ALL_WEEKDAYS

    def shown(self, time: int) -> datetime:
        within_calendar = min(max(int(time), _CALENDAR[0]), _CALENDAR[1])
        return (EPOCH + timedelta(microseconds=within_calendar)).astimezone(self.zone)

    def edges(self, first: int, last: int) -> Ints:
        """The times from `first` to `last` that count, as start, stop, start, stop and so on."""
        start, stop = first, last + 1
        if self.period is not None:
            start, stop = max(start, self.period[0]), min(stop, self.period[1])
        if start >= stop or not self.repeats:
            return np.array([start, stop] if start < stop else [], np.int64)
        changes, offsets = self._offsets(start, stop)
        ends = [*changes[1:], stop]
        hours = [
            np.arange(-(-(low + offset) // HOUR) * HOUR - offset, high, HOUR)
            for low, high, offset in zip(changes, ends, offsets, strict=True)
        ]
        marks = np.unique(np.concatenate([changes, *hours]))
        counts = np.append(self._holds_local(self.local(marks)), False)
        return np.append(marks, stop)[np.diff(counts, prepend=False)]

    def holds(self, times: Ints) -> Bools:
        if self.takes_all:
            return np.ones(len(times), np.bool_)
        held: Bools = times != NO_TIME
        if self.period is not None:
            held &= (times >= self.period[0]) & (times < self.period[1])
        held[held] = self._holds_local(self.local(times[held]))
        return held

    def local(self, times: Ints) -> Ints:
        """What the clock shows at these times, counted as if it were UTC."""
        if not len(times):
            return times
        changes, offsets = self._offsets(int(times.min()), int(times.max()) + 1)
        return np.asarray(times + np.array(offsets)[np.searchsorted(changes, times, "right") - 1])

    def _holds_local(self, local: Ints) -> Bools:
        hour, weekday = hours_and_weekdays(local)
        return np.isin(hour, list(self.hours)) & np.isin(weekday, list(self.weekdays))

    def _offset(self, time: int) -> int:
        return (self.shown(time).utcoffset() or timedelta()) // timedelta(microseconds=1)

    def _offsets(self, start: int, stop: int) -> tuple[list[int], list[int]]:
        """The times, from `start` on, at which the zone's offset changes, and the offset from each on."""
        changes, offsets = [start], [self._offset(start)]
        if self.zone.utcoffset(None) is not None:
            return changes, offsets
        for low in range(start, stop, _SHORTEST_SEASON):
            high = min(low + _SHORTEST_SEASON, stop - 1)
            if self._offset(high) != offsets[-1]:
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (middle, high) if self._offset(middle) == offsets[-1] else (low, middle)
                changes.append(high)
                offsets.append(self._offset(high))
        return changes, offsets


def hours_and_weekdays(local: Ints) -> tuple[Ints, Ints]:
    return local // HOUR % 24, (local // DAY + _EPOCH_WEEKDAY) % 7
