"""Times as they were written, before any zone is applied; and times of day."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.io import arrow
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32
from gpuflow.model.assembly.order import by_track
from gpuflow.model.fixes import MICROS, NO_TIME, to_micros
from gpuflow.model.report import Report
from gpuflow.model.time_filter import DAY

CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]\.?m\b\.?)?"
ZONE = r"\s*(?P<zone>[a-z(\[+-].*)?"
CLOCK_ONLY = rf"(?i)^\s*{CLOCK}{ZONE}$"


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
