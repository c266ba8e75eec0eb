"""Durations and speeds as users write them: 90, 5m, 1h30m; 40, 150km/h."""

import math
import re
from datetime import timedelta
from numbers import Real

from gpuflow.errors import GpuflowError
from gpuflow.model.limits import Limit

_NUMBER = r"(\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SECONDS = {
    "ms": 0.001,
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}
_METRES_PER_SECOND = {
    **dict.fromkeys(("", "m/s", "mps"), 1.0),
    **dict.fromkeys(("km/h", "kmh", "kph"), 1 / 3.6),
    **dict.fromkeys(("kn", "kt", "knots"), 1852 / 3600),
    "mph": 0.44704,
}
_AMOUNT = re.compile(rf"\s*(?P<number>{_NUMBER})\s*(?P<unit>[a-z/]*)\s*")


def parse_max_gap(value: object, flag: str) -> Limit:
    return _keyword(value) or parse_duration(value, flag, "auto, none or ")


def parse_max_speed(value: object, flag: str) -> Limit:
    return _keyword(value) or parse_speed(value, flag, "auto, none or ")


def _keyword(value: object) -> Limit | None:
    word = value.strip().lower() if isinstance(value, str) else ""
    return "auto" if word == "auto" else "none" if word == "none" else None


def parse_duration(value: object, flag: str, others: str = "") -> float:
    """Returns a duration in seconds."""
    seconds = value.total_seconds() if isinstance(value, timedelta) else _total(value, _SECONDS)
    if not 0 < seconds < math.inf:
        raise GpuflowError(
            f"{flag} must be {others}a duration such as 90 (seconds), 5m, 2h or 1d, not {value!r}."
        )
    return seconds


def parse_speed(value: object, flag: str, others: str = "") -> float:
    """Returns a speed in metres a second."""
    if not 0 < (speed := _total(value, _METRES_PER_SECOND)) < math.inf:
        raise GpuflowError(
            f"{flag} must be {others}a speed such as 40 (metres or planar units a second), 150km/h, 90mph "
            f"or 30kn, not {value!r}."
        )
    return speed


def duration_text(seconds: float) -> str:
    """Formats a duration as `parse_duration` takes it, to about three digits."""
    unit = next((unit for unit in "dhm" if seconds >= _SECONDS[unit]), "s")
    amount = seconds / _SECONDS[unit]
    return f"{amount:.0f}{unit}" if amount >= 100 else f"{amount:.3g}{unit}"


def _total(value: object, units: dict[str, float]) -> float:
    """Returns the sum of amounts with units, such as 1h30m, or NaN if it cannot be read."""
    if isinstance(value, Real):
        return float(value)
    text = str(value).lower()
    amounts = list(_AMOUNT.finditer(text))
    is_whole = "".join(each[0] for each in amounts) == text
    if not is_whole or (len(amounts) > 1 and not all(each["unit"] for each in amounts)):
        return math.nan
    return sum(float(each["number"]) * units.get(each["unit"], math.nan) for each in amounts)
