"""The text of times, periods and time filters in flags, saved views and labels."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

from gpuflow.errors import GpuflowError
from gpuflow.model.time_filter import (
    ALL_HOURS,
    ALL_WEEKDAYS,
    EPOCH,
    TimeFilter,
    hours_text,
    parse_hours,
    parse_weekdays,
    weekdays_text,
)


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
