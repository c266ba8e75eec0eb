"""Hours of the day and days of the week, as they are written in flags, panels and saved views."""

import re
from collections.abc import Callable

from gpuflow.errors import GpuflowError

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_NAMED_DAYS = {"weekdays": range(5), "weekend": range(5, 7), "weekends": range(5, 7)}
_HOUR = r"(\d\d?)(?::00)?h?"
_NONE = "none"


def parse_hours(text: object) -> frozenset[int]:
    """7-10, 7-10h and 7:00-10:00 are from 7:00 up to 10:00. 7 is 7-8."""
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
    """The first and last of each run, round the cycle."""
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
