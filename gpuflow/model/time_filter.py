"""Filters on time by period, hour and weekday in some zone, and their text in flags, views and labels."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.fixes import MICROS, NO_TIME

HOUR = 3600 * MICROS
DAY = 24 * HOUR
ALL_HOURS = frozenset(range(24))
ALL_WEEKDAYS = frozenset(range(7))
"""The days of the week, with Monday as 0."""
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_EPOCH_WEEKDAY = 3
_CALENDAR = -62_135_000_000 * MICROS, 253_402_000_000 * MICROS
"""The range of times that `datetime` can show in every zone."""
_MIN_SEASON = 6 * DAY
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_NAMED_DAYS = {"weekdays": range(5), "weekend": range(5, 7), "weekends": range(5, 7)}
_HOUR = r"(\d\d?)(?::00)?h?"
_NONE = "none"


@dataclass(frozen=True)
class TimeFilter:
    """The times that count, as a clock in `zone` shows them. Times are microseconds since 1970, UTC."""

    period: tuple[int, int] | None = None
    """The first time that counts, and the first that no longer does."""
    hours: frozenset[int] = ALL_HOURS
    weekdays: frozenset[int] = ALL_WEEKDAYS
    zone: tzinfo = UTC

    @property
    def accepts_all(self) -> bool:
        """Whether every time counts. Only then do fixes with no time count too."""
        return self.period is None and not self.repeats

    @property
    def repeats(self) -> bool:
        return self.hours != ALL_HOURS or self.weekdays != ALL_WEEKDAYS

    def shown(self, time: int) -> datetime:
        within_calendar = min(max(int(time), _CALENDAR[0]), _CALENDAR[1])
        return (EPOCH + timedelta(microseconds=within_calendar)).astimezone(self.zone)

    def edges(self, first: int, last: int) -> Ints:
        """Returns the intervals that count from `first` to `last`, as start, stop, start, stop and so on."""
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
        if self.accepts_all:
            return np.ones(len(times), np.bool_)
        held: Bools = times != NO_TIME
        if self.period is not None:
            held &= (times >= self.period[0]) & (times < self.period[1])
        held[held] = self._holds_local(self.local(times[held]))
        return held

    def local(self, times: Ints) -> Ints:
        """Returns what the zone's clocks show at these times, counted as if it were UTC."""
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
        """Returns `start` and each later time at which the zone's offset changes, and the offsets."""
        changes, offsets = [start], [self._offset(start)]
        if self.zone.utcoffset(None) is not None:
            return changes, offsets
        for low in range(start, stop, _MIN_SEASON):
            high = min(low + _MIN_SEASON, stop - 1)
            if self._offset(high) != offsets[-1]:
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (middle, high) if self._offset(middle) == offsets[-1] else (low, middle)
                changes.append(high)
                offsets.append(self._offset(high))
        return changes, offsets


def hours_and_weekdays(local: Ints) -> tuple[Ints, Ints]:
    return local // HOUR % 24, (local // DAY + _EPOCH_WEEKDAY) % 7


def parse_hours(text: object) -> frozenset[int]:
    """Reads a list of hours. 7-10, 7-10h and 7:00-10:00 are from 7:00 up to 10:00, and 7 is 7-8."""
    return _parse(text, 24, _hours_in, "--hours takes whole hours such as 7-10, 22-6 or 7-9,16-19")


def parse_weekdays(text: object) -> frozenset[int]:
    return _parse(text, 7, _days_in, "--weekdays takes days such as mon-fri or sat,sun")


def hours_text(hours: frozenset[int]) -> str:
    return ",".join(f"{first}-{last + 1}" for first, last in _runs(hours, 24)) or _NONE


def weekdays_text(weekdays: frozenset[int]) -> str:
    names = [day[:3] for day in WEEKDAYS]
    runs = _runs(weekdays, 7)
    return ",".join(names[a] if a == b else f"{names[a]}-{names[b]}" for a, b in runs) or _NONE


def _parse(text: object, length: int, members_in: Callable[[str], range], expected: str) -> frozenset[int]:
    words = str(text).lower().replace(" ", "")
    if words == _NONE:
        return frozenset()
    try:
        return frozenset(member % length for word in words.split(",") for member in members_in(word))
    except ValueError:
        raise GpuflowError(f"{expected}, not {text!r}.") from None


def _hours_in(word: str) -> range:
    if not (match := re.fullmatch(f"{_HOUR}(?:-{_HOUR})?", word)):
        raise ValueError
    first = int(match[1])
    end = int(match[2]) if match[2] else first + 1
    if first >= 24 or end > 24 or first == end:
        raise ValueError
    return range(first, end if end > first else end + 24)


def _days_in(word: str) -> range:
    if word in _NAMED_DAYS:
        return _NAMED_DAYS[word]
    start, dash, stop = word.partition("-")
    first, last = _day(start), _day(stop if dash else start)
    return range(first, first + (last - first) % 7 + 1)


def _day(word: str) -> int:
    for number, name in enumerate(WEEKDAYS):
        if len(word) > 1 and name.lower().startswith(word):
            return number
    raise ValueError


def _runs(members: frozenset[int], length: int) -> list[tuple[int, int]]:
    """Returns the first and last member of each run, going round the cycle."""
    if len(members) == length:
        return [(0, length - 1)]
    runs = []
    for first in sorted(members):
        if (first - 1) % length not in members:
            last = first
            while (last + 1) % length in members:
                last += 1
            runs.append((first, last % length))
    return runs


def parse_time(text: object, zone: tzinfo, flag: str) -> int:
    """Reads an ISO date or time, in `zone` unless it states one, or else seconds or HH:MM:SS from zero."""
    if re.fullmatch(r"\d{1,6}(\.\d*)?", str(text).strip()):
        return round(float(str(text)) * 1e6)
    if re.fullmatch(r"\d\d:\d\d:\d\d(\.\d+)?", str(text).strip()):
        text = f"1970-01-01T{str(text).strip()}"
    try:
        time = datetime.fromisoformat(str(text).strip())
        return (time.replace(tzinfo=time.tzinfo or zone) - EPOCH) // timedelta(microseconds=1)
    except (ValueError, OverflowError):
        raise GpuflowError(f"{flag} takes times such as 2026-03-01T08:30, not {text!r}.") from None


def time_text(time: int, clock: TimeFilter) -> str:
    return clock.shown(time).isoformat()


def parse_period(text: object, zone: tzinfo, flag: str = "--period") -> tuple[int, int]:
    ends = list(text) if isinstance(text, tuple | list) else str(text).split("/")
    if len(ends) != 2:
        raise GpuflowError(f"{flag} takes FROM/TO, such as 2026-03-01T08:00/2026-03-01T10:00, not {text!r}.")
    start, stop = (parse_time(end, zone, flag) for end in ends)
    if start >= stop:
        raise GpuflowError(f"{flag} must end after it starts. The end itself is left out.")
    return start, stop


def period_text(period: tuple[int, int], clock: TimeFilter) -> str:
    return "/".join(time_text(time, clock) for time in period)


def parse_versus(text: object, clock: TimeFilter) -> TimeFilter:
    """Returns `clock` with the period, hours or weekdays that `text` names, or with several of those."""
    for word in str(text).split(";"):
        if "/" in word:
            clock = replace(clock, period=parse_period(word, clock.zone, "--versus"))
            continue
        with suppress(GpuflowError):
            clock = replace(clock, hours=parse_hours(word))
            continue
        try:
            clock = replace(clock, weekdays=parse_weekdays(word))
        except GpuflowError:
            raise GpuflowError(
                f"--versus takes a period (FROM/TO), hours (16-19) or weekdays (sat,sun), not {word!r}."
            ) from None
    return clock


def versus_text(clock: TimeFilter) -> str:
    period = [period_text(clock.period, clock)] if clock.period else []
    return ";".join([*period, hours_text(clock.hours), weekdays_text(clock.weekdays)])


def time_label(time: int, clock: TimeFilter) -> str:
    """Formats a time for people. Times that count from zero, as those of a video do, get no date."""
    return f"{clock.shown(time):%Y-%m-%d %H:%M:%S}".removeprefix("1970-01-01 ")


def time_filter_label(clock: TimeFilter) -> str:
    """Describes a time filter for people. The text is empty if it accepts all times."""
    parts = []
    if clock.period:
        start, stop = (time_label(time, clock) for time in clock.period)
        if start.endswith(":00") and stop.endswith(":00"):
            start, stop = start[:-3], stop[:-3]
        parts.append(f"{start} to {stop.removeprefix(start.partition(' ')[0] + ' ')}")
    if clock.weekdays != ALL_WEEKDAYS:
        parts.append(weekdays_text(clock.weekdays) if clock.weekdays else "no weekday")
    if clock.hours != ALL_HOURS:
        parts.append(f"{hours_text(clock.hours)} h" if clock.hours else "no hour")
    return ", ".join(parts)
