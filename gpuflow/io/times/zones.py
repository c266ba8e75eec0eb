"""Time zones, and the conversion of local times to UTC."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.times.timestamps import Timestamps
from gpuflow.model.arrays import Bools, Ints, Ints32
from gpuflow.model.assembly.order import by_track
from gpuflow.model.fixes import MICROS, NO_TIME, TIME_LIMIT
from gpuflow.model.report import Report

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+])([01]?\d):?([0-5]\d)?(?::00)?(?![\d:]).*", re.IGNORECASE)
_ABBREVIATIONS = {
    name: hours
    for hours, names in {
        0: "Z UT UTC GMT WET", 1: "WEST BST CET MEZ", 2: "CEST MESZ EET SAST", 3: "EEST MSK",
        8: "AWST HKT SGT", 9: "JST KST", 9.5: "ACST", 10: "AEST", 10.5: "ACDT", 11: "AEDT", 12: "NZST",
        13: "NZDT", -4: "EDT", -5: "EST CDT", -6: "MDT", -7: "MST PDT", -8: "PST AKDT", -9: "AKST",
        -10: "HST",
    }.items()
    for name in names.split()
}  # fmt: skip
"""The hours of each zone abbreviation. CST and IST are left out, as each stands for several zones."""
_QUARTER_HOUR = 900 * MICROS
"""The interval at which offsets are looked up, as clocks change only on a quarter of an hour."""
_YEARS_1_TO_9999 = -62_135_596_800 * MICROS, TIME_LIMIT - 1
_EPOCH = datetime(1970, 1, 1)


def find_zone(name: str) -> tzinfo:
    if (zone := _zone(str(name))) is None:
        raise GpuflowError(
            f"{name!r} is not a known time zone. Give --tz a name such as Europe/Lisbon, or an offset "
            "such as +01:00."
        )
    return zone


def to_utc(times: Timestamps, track: Ints32, tz: str | None, report: Report) -> Ints:
    """Returns microseconds since 1970, UTC. `tz` is for the times that state no zone."""
    if times.is_utc:
        return times.micros
    micros = times.micros.copy() if tz or any(times.zones) else times.micros
    timed = micros != NO_TIME
    for index, written in enumerate(times.zones or [""]):
        if not written:
            report.notes.append(f"Times with no zone were read as {tz or 'UTC. Give another with --tz'}.")
        if written or tz:
            rows = timed if times.zone_of is None else timed & (times.zone_of == index)
            zone = _written_zone(written, tz) if written else find_zone(tz or "UTC")
            micros[rows] -= _offsets(micros[rows], track[rows], zone, report)
    return micros


def _zone(name: str) -> tzinfo | None:
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo("UTC" if name.upper() in ("UTC", "Z") else name)
    except (KeyError, ValueError, OSError):
        return None


def _written_zone(written: str, tz: str | None) -> tzinfo:
    """Returns the zone that a time states. There CET is an offset, though the zone CET has summer time."""
    name = re.sub(r"^Z\[.*", "Z", written).strip("[]() ")
    if tz is not None:
        year = datetime.now().year
        for season in (datetime(year, month, 1, tzinfo=find_zone(tz)) for month in (1, 7)):
            if season.tzname() == name.upper():
                return timezone(season.utcoffset() or timedelta())
    if name.upper() in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[name.upper()]))
    if (zone := _zone(name)) is None:
        raise GpuflowError(
            f"The time zone {written[:40]!r} is unknown or stands for several. Give the zone that uses "
            "that name with --tz, such as America/Chicago, or write offsets such as -06:00."
        )
    return zone


def _offsets(wall: Ints, track: Ints32, zone: tzinfo, report: Report) -> Ints | int:
    if (fixed := zone.utcoffset(None)) is not None:
        return fixed // timedelta(microseconds=1)
    distinct, rows = arrow.distinct(arrow.from_numpy(wall.clip(*_YEARS_1_TO_9999) // _QUARTER_HOUR))
    quarters = arrow.to_numpy(distinct, np.int64)
    moments = [_EPOCH + timedelta(minutes=15 * quarter) for quarter in quarters.tolist()]
    folds = ([zone.utcoffset(moment.replace(fold=fold)) for moment in moments] for fold in (0, 1))
    before, after = (np.array(offsets, "m8[us]").view(np.int64)[rows] for offsets in folds)
    report.repair("time in the hour that clocks skip", (before < after).sum())
    repeated = before > after
    if not repeated.any():
        return before
    report.repair("time in the hour that clocks repeat", repeated.sum())
    return np.where(_is_second_fold(wall, track, repeated), after, before)


def _is_second_fold(wall: Ints, track: Ints32, repeated: Bools) -> Bools:
    """Marks the fixes in the repeated hour that come after their track's clock goes back."""
    order = by_track(track)
    same_track = track[order][1:] == track[order][:-1]
    if np.sign(np.diff(wall[order]))[same_track].sum() < 0:  # Newest first.
        order = order[::-1]
    rows = order[repeated[order]]
    change = np.diff(wall[rows], prepend=0)
    # A run is one track on one night.
    starts_run = np.append(True, np.diff(track[rows]) != 0) | (np.abs(change) > 3 * 3600 * MICROS)
    setbacks = np.cumsum(change < 0)
    second = np.zeros(len(wall), bool)
    second[rows] = setbacks > np.maximum.accumulate(np.where(starts_run, setbacks, 0))
    return second
