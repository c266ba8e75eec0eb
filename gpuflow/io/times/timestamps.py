"""Times as written, before any zone is applied, and the parsers of times of day and of numbers."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.io import arrow, column_names
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32
from gpuflow.model.assembly.order import by_track
from gpuflow.model.fixes import MICROS, NO_TIME, to_micros
from gpuflow.model.report import Report
from gpuflow.model.time_filter import DAY

CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]\.?m\b\.?)?"
ZONE = r"\s*(?P<zone>[a-z(\[+-].*)?"
CLOCK_ONLY = rf"(?i)^\s*{CLOCK}{ZONE}$"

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


@dataclass(frozen=True)
class Timestamps:
    """A column of times as they were written, with their zones."""

    micros: Ints
    """The microseconds from 1970 that the clock showed, or NO_TIME."""
    is_utc: bool = False
    zones: list[str] = field(default_factory=list)
    """The distinct zones that were written, with "" for none."""
    zone_of: Ints32 | None = None
    """The index of each time's zone in `zones`."""
    has_dates: bool = True
    date_order: str | None = None

    def take(self, rows: Ints32) -> "Timestamps":
        """Returns the times at `rows`. Row -1 has no time."""
        zone_of = None if self.zone_of is None else np.append(self.zone_of, np.int32(-1))[rows]
        return replace(self, micros=np.append(self.micros, NO_TIME)[rows], zone_of=zone_of)

    def with_rows(self, rows: Bools, others: "Timestamps") -> "Timestamps":
        """Returns these times, which are all UTC or all have no zone, with `others` put in at `rows`."""
        zones = list(dict.fromkeys(["Z" if self.is_utc else "", *others.zones]))
        micros, zone_of = self.micros.copy(), np.zeros(len(rows), np.int32)
        micros[rows] = others.micros
        zone_of[rows] = np.array([*map(zones.index, others.zones), -1])[others.zone_of]
        return replace(others, micros=micros, zones=zones, zone_of=zone_of)


def extract_groups(texts: pa.Array, pattern: str) -> dict[str, pa.Array]:
    """Returns the named groups: empty where one is left out, and null where the text does not match."""
    groups = pc.extract_regex(texts, pattern)
    return {group.name: values for group, values in zip(groups.type, groups.flatten(), strict=True)}


def parse_digits(texts: pa.Array) -> Floats:
    """Parses numbers, with NaN for a word or for nothing."""
    texts, rows = arrow.distinct(texts)
    numbers = pc.replace_substring(arrow.null_unless(arrow.matches(texts, r"^\d"), texts), ",", ".")
    values: Floats = np.append(arrow.to_numpy(numbers.cast(pa.float64()), np.float64, np.nan), np.nan)
    return values[rows]


def days_since_1970(year: Floats, month: Floats, day: Floats) -> Floats:
    """Returns the days since 1 January 1970, with NaN where there is no such day."""
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).view("datetime64[M]")
    first, following = (each.astype("datetime64[D]").view(np.int64) for each in (months, months + 1))
    return np.where(valid & (day <= following - first), first + day - 1, np.nan)


def seconds_of_day(hour: Floats, minute: Floats, second: Floats) -> Floats:
    """Returns seconds since midnight, or NaN for no such time. A leap second and 24:00 are allowed."""
    seconds = hour * 3600 + minute * 60 + second
    return np.where((minute < 60) & (second < 61) & (seconds < 86_401), seconds, np.nan)


def timestamps_on(days: Floats, groups: dict[str, pa.Array]) -> Timestamps:
    """Returns the times on `days` that the groups of CLOCK and ZONE give."""
    hour, minute, second = (np.nan_to_num(parse_digits(groups[key])) for key in ("hour", "minute", "second"))
    morning, afternoon = arrow.matches(groups["half"], "a"), arrow.matches(groups["half"], "p")
    hour = np.where(morning & (hour == 12), 0, np.where(afternoon & (hour < 12), hour + 12, hour))
    midnight, since = to_micros(days, DAY), to_micros(seconds_of_day(hour, minute, second), MICROS)
    valid = (midnight != NO_TIME) & (since != NO_TIME) & arrow.to_mask(groups["hour"].is_valid())
    zones, zone_of = arrow.distinct(arrow.null_unless(valid, groups["zone"]))
    return Timestamps(np.where(valid, midnight + since, NO_TIME), zones=zones.to_pylist(), zone_of=zone_of)


def parse_clocks(texts: pa.Array) -> Timestamps:
    return replace(timestamps_on(np.zeros(len(texts)), extract_groups(texts, CLOCK_ONLY)), has_dates=False)


def unwrap_midnight(times: Timestamps, track: Ints32, report: Report) -> Timestamps:
    """Runs times of day on into the next day, if they only ever go back as a clock does at midnight."""
    report.notes.append("The times have no date, so they start on 1 January 1970.")
    timed = np.flatnonzero(times.micros != NO_TIME)
    rows = timed[by_track(track[timed])]
    same_track = np.append(False, track[rows][1:] == track[rows][:-1])[: len(rows)]
    back = np.where(same_track, -np.diff(times.micros[rows], prepend=0), 0)
    if not (back > 0).any() or (back[back > 0] < DAY // 2).any():
        return times
    midnights = np.cumsum(back > 0)
    days: Ints = midnights - np.maximum.accumulate(np.where(same_track, 0, midnights))
    report.repair("time run on past midnight", int(np.count_nonzero(days)))
    micros = times.micros.copy()
    micros[rows] += days * DAY
    return replace(times, micros=micros)


def parse_numeric_times(
    numbers: Floats, name: str, form: str | None, fps: float | None, report: Report
) -> Timestamps:
    """Reads numbers as times: since 1970 in some unit, spreadsheet days, frames, or 20240304100000."""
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
