"""Times written as numbers: since 1970 in some unit, spreadsheet days, frames, or 20240304100000."""

import re

import numpy as np

from gpuflow.io import column_names
from gpuflow.io.times.timestamps import Timestamps, days_since_1970, seconds_of_day
from gpuflow.model.arrays import Floats
from gpuflow.model.fixes import MICROS, NO_TIME, to_micros
from gpuflow.model.report import Report
from gpuflow.model.time_filter import DAY

_UNITS = {
    "ns": ("nanoseconds", 1e-3, 1e17),
    "us": ("microseconds", 1.0, 1e14),
    "ms": ("milliseconds", 1e3, 1e11),
    "s": ("seconds", 1e6, 0.0),
}
"""Each unit's name, its length in microseconds, and the size from which it is assumed (that of 1973)."""
_UNIT_IN_NAME = re.compile(r" (?:(ns|us|ms)|(milli)(?:s|seconds)|(s)(?:ec|ecs|econds)?)$")
_SPREADSHEET_1970 = 25_569
_SPREADSHEET_DAYS = (25_569, 73_051)
"""The range of spreadsheet days from 1970 to 2100."""
_SAMPLE = 10_000


def parse_numeric_times(
    numbers: Floats, name: str, form: str | None, fps: float | None, report: Report
) -> Timestamps:
    known = numbers[np.isfinite(numbers)]
    if not len(known):
        return Timestamps(np.full(len(numbers), NO_TIME), is_utc=True)
    sample = known[:: len(known) // _SAMPLE + 1]
    unit = form if form in (*_UNITS, "days") else None
    if unit is None and fps is not None:
        report.notes.append(f"Times were read as frame numbers, at {fps:g} a second.")
        return Timestamps(to_micros(numbers, MICROS / fps), is_utc=True)
    if unit is None and column_names.find(column_names.FRAME, [name]):
        report.notes.append(f"Each step of {name!r} was read as one second. Give the rate with --fps.")
        return Timestamps(to_micros(numbers, MICROS), is_utc=True)
    if unit is None and (match := _UNIT_IN_NAME.search(column_names.words(name))):
        unit = match[1] or match[3] or "ms"
    if unit is None and (scale := _packed_scale(sample, name)):
        report.notes.append("Times were read as digits of the date and time, year first.")
        return Timestamps(to_micros(_unpack_digits(numbers * scale), MICROS))
    if unit == "days" or (unit is None and _are_spreadsheet_days(sample, name)):
        report.notes.append("Times were read as spreadsheet days, counted from 30 December 1899.")
        # Spreadsheets keep milliseconds: the digits beyond are rounding noise.
        return Timestamps(to_micros(np.rint((numbers - _SPREADSHEET_1970) * (DAY / 1000)), 1000))
    usual = float(np.sort(np.abs(sample))[len(sample) // 2])  # np.median is slow to import.
    words, micros_each, _ = _UNITS[unit or next(key for key, each in _UNITS.items() if usual >= each[2])]
    is_epoch = usual * micros_each >= 1e8 * MICROS
    report.notes.append(f"Times were read as {words}{' since 1970' if is_epoch else ''}.")
    micros = to_micros(numbers, micros_each)
    if is_epoch and known.min() < usual / 500:
        # Far below all the rest lie placeholders such as 0 and -1, and times in another unit.
        low = np.abs(numbers) < usual / 500
        if not (~low & (np.abs(numbers) < usual / 10)).any():
            micros[low] = NO_TIME
    return Timestamps(micros, is_utc=True)


def _are_spreadsheet_days(sample: Floats, name: str) -> bool:
    """Whether numbers are days. Seconds can be as large, but are not called dates, nor finer than 1 ms."""
    if not ((sample >= _SPREADSHEET_DAYS[0]) & (sample < _SPREADSHEET_DAYS[1])).all():
        return False
    is_fine = np.abs(sample * 1000 - np.rint(sample * 1000)).max() > 1e-4
    return bool(is_fine or re.search(r"dat(e|um)|\bdays?\b", column_names.words(name)))


def _packed_scale(sample: Floats, name: str) -> float | None:
    """Returns the factor that brings yyyymmddhhmmss, yyyymmddhhmm or yyyymmdd to the first of these forms."""
    for scale in (1.0, 1e2, 1e6) if "date" in column_names.words(name) else (1.0, 1e2):
        full = sample * scale
        if ((full >= 1900e10) & (full < 2100e10)).all() and np.isfinite(_unpack_digits(full)).all():
            return scale
    return None


def _unpack_digits(packed: Floats) -> Floats:
    """Converts numbers of the form yyyymmddhhmmss to seconds since 1970."""
    packed = np.where(np.isfinite(packed), packed, 0)
    month, day, hour, minute = (packed // 10.0**place % 100 for place in (8, 6, 4, 2))
    return days_since_1970(packed // 1e10, month, day) * 86_400 + seconds_of_day(hour, minute, packed % 100)
