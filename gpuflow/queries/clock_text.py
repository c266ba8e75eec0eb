"""Times, hours and weekdays as they are written in flags and saved views."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

from gpuflow.errors import GpuflowError
from gpuflow.model.clock import ALL_HOURS, ALL_WEEKDAYS, EPOCH, Clock

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_NONE = "none"


def parse_time(text: object, zone: tzinfo, flag: str) -> int:
    """An ISO date or time, in `zone` unless it states one. For times that count from zero, also seconds or
    hours:minutes:seconds."""
    if re.fullmatch(r"\d{1,6}(\.\d*)?", str(text).strip()):
        return round(float(str(text)) * 1e6)
    if re.fullmatch(r"\d\d:\d\d:\d\d(\.\d+)?", str(text).strip()):
        text = f"1970-01-01T{str(text).strip()}"
    try:
        time = datetime.fromisoformat(str(text).strip())
        return (time.replace(tzinfo=time.tzinfo or zone) - EPOCH) // timedelta(microseconds=1)
    except (ValueError, OverflowError):
        raise GpuflowError(f"{flag} takes times such as 2026-03-01T08:30, not {text!r}.") from None


def time_text(time: int, clock: Clock) -> str:
    return clock.shown(time).isoformat()


def parse_period(text: object, zone: tzinfo, flag: str = "--period") -> tuple[int, int]:
    ends = list(text) if isinstance(text, tuple | list) else str(text).split("/")
    if len(ends) != 2:
        raise GpuflowError(f"{flag} takes FROM/TO, such as 2026-03-01T08:00/2026-03-01T10:00, not {text!r}.")
    start, stop = (parse_time(end, zone, flag) for end in ends)
    if start >= stop:
        raise GpuflowError(f"{flag} must end after it starts. The end itself is left out.")
    return start, stop


def parse_hours(text: object) -> frozenset[int]:
    """7-10 is from 7:00 up to 10:00. 7 is 7-8."""

    def hours_of(start: str, stop: str | None) -> range:
        first, end = int(start), int(start) + 1 if stop is None else int(stop)
        if not (0 <= first < 24 and 0 <= end <= 24 and first != end):
            raise ValueError
        return range(first, end if end > first else end + 24)

    return _parse_cycle(text, 24, hours_of, "--hours takes whole hours such as 7-10, 22-6 or 7-9,16-19")


def parse_weekdays(text: object) -> frozenset[int]:
    def day_of(word: str) -> int:
        return [len(word) > 1 and name.lower().startswith(word) for name in WEEKDAYS].index(True)

    def days_of(start: str, stop: str | None) -> range:
        first, last = day_of(start), day_of(start if stop is None else stop)
        return range(first, first + (last - first) % 7 + 1)

    return _parse_cycle(text, 7, days_of, "--weekdays takes days such as mon-fri or sat,sun")


def _parse_cycle(
    text: object, length: int, members_of: Callable[[str, str | None], range], expected: str
) -> frozenset[int]:
    words = str(text).lower().replace(" ", "")
    ranges = [] if words == _NONE else [part.partition("-") for part in words.split(",")]
    try:
        return frozenset(
            member % length
            for start, dash, stop in ranges
            for member in members_of(start, stop if dash else None)
        )
    except ValueError:
        raise GpuflowError(f"{expected}, not {text!r}.") from None


def _runs(members: frozenset[int], length: int) -> list[tuple[int, int]]:
    """The first and last of each run, round the cycle."""
    firsts = [first for first in sorted(members) if (first - 1) % length not in members]
    lasts = [
        next(last for last in range(first, first + length) if (last + 1) % length not in members) % length
        for first in firsts
    ]
    return list(zip(firsts, lasts, strict=True)) or ([(0, length - 1)] if members else [])


def hours_text(hours: frozenset[int]) -> str:
    return ",".join(f"{first}-{last + 1}" for first, last in _runs(hours, 24)) or _NONE


def weekdays_text(weekdays: frozenset[int]) -> str:
    names = (dict.fromkeys(WEEKDAYS[day][:3] for day in run) for run in _runs(weekdays, 7))
    return ",".join(map("-".join, names)) or _NONE


def period_text(period: tuple[int, int], clock: Clock) -> str:
    return "/".join(time_text(time, clock) for time in period)


def parse_versus(text: object, clock: Clock) -> Clock:
    """`clock` with another period, other hours or other weekdays, or several of those."""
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


def versus_text(clock: Clock) -> str:
    period = [period_text(clock.period, clock)] if clock.period else []
    return ";".join([*period, hours_text(clock.hours), weekdays_text(clock.weekdays)])


def moment_label(time: int, clock: Clock) -> str:
    """Times that count from zero, as those of a video do, get no date."""
    return f"{clock.shown(time):%Y-%m-%d %H:%M:%S}".removeprefix("1970-01-01 ")


def clock_label(clock: Clock) -> str:
    """For people. Empty if the clock takes all times."""
    parts = []
    if clock.period:
        start, stop = (moment_label(time, clock) for time in clock.period)
        if start.endswith(":00") and stop.endswith(":00"):
            start, stop = start[:-3], stop[:-3]
        parts.append(f"{start} to {stop.removeprefix(start.partition(' ')[0] + ' ')}")
    if clock.weekdays != ALL_WEEKDAYS:
        parts.append(weekdays_text(clock.weekdays) if clock.weekdays else "no weekday")
    if clock.hours != ALL_HOURS:
        parts.append(f"{hours_text(clock.hours)} h" if clock.hours else "no hour")
    return ", ".join(parts)
