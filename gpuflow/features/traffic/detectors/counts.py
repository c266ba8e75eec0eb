"""Reads and cleans detector counts, and converts them to stated units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.conditions import other_columns, usual_spacing
from gpuflow.features.traffic.detectors.columns import column_for
from gpuflow.features.traffic.intervals import DEFAULT_INTERVAL, MINUTE, Intervals, group_means
from gpuflow.features.traffic.outliers import hampel, tukey_outliers
from gpuflow.io import column_names
from gpuflow.io.plain_table import PlainTable
from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.assembly.order import run_starts
from gpuflow.model.column import Column
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.time_filter import HOUR

MAX_SPEED_KMH = 250.0
_SPEED_UNITS = ((r"\bmph\b|\bmi h\b", "mph", 1.609344), (r"\bm s\b|\bms\b|\bmps\b", "m/s", 3.6))
_HOURLY = re.compile(r"\b(h|hr|hour|hourly|vph)\b")
_PER_INTERVAL = re.compile(r"(\b|\d)min")


@dataclass(frozen=True, eq=False)
class DetectorCounts:
    """A table with a row for each detector and time, in that order. NaN where nothing valid was measured."""

    ids: NDArray[Any]
    detector: Ints
    """The index of each row's detector in `ids`."""
    time: Ints
    """The start of the count."""
    flow: Floats
    """The flow in vehicles an hour."""
    speed: Floats
    """The speed in km/h."""
    occupancy: Floats
    """The occupancy, from 0 to 1."""
    conditions: dict[str, Column]
    spacing: int
    """The microseconds that each count covers."""


def read_counts(
    table: PlainTable, named: Mapping[str, str], tz: str | None, fallback_spacing: int, raw: bool
) -> DetectorCounts:
    report = table.report
    columns = {role: column_for(role, table, named) for role in ("detector", "speed", "occupancy", "lane")}
    columns["detector"] = columns["detector"] or column_for("edge", table, named)
    if columns["detector"] is None:
        detector = np.zeros(len(table), np.int32)
        ids = np.array([Path(table.source).name.split(".")[0]], object)
    else:
        detector, ids = table.numbered_ids(columns["detector"])
    lane = np.zeros(len(table), np.int32)
    if columns["lane"] is not None:
        lane = table.numbered_ids(columns["lane"])[0] + 1
    series = np.unique(detector.astype(np.int64) * (lane.max(initial=0) + 1) + lane, return_inverse=True)[1]
    time, time_columns = table.row_times(named.get("time"), tz, series.astype(np.int32))
    usable = (detector >= 0) & (time != NO_TIME)
    report.drop("no detector or no time", int((~usable).sum()))
    if not usable.any():
        raise GpuflowError(f"{table.source}: No row has both a detector and a time. Check --column.")
    rows = np.flatnonzero(usable)[np.lexsort((lane[usable], time[usable], detector[usable]))]
    detector, time, lane = detector[rows].astype(np.int64), time[rows], lane[rows]

    is_new = (np.diff(detector, prepend=-1) != 0) | (np.diff(time, prepend=0) != 0)
    spacing = usual_spacing(time[is_new], detector[is_new]) or fallback_spacing
    flow_column, flow = _flow(table, named, spacing)
    flow, speed = flow[rows], _speed(table, columns["speed"])[rows]
    occupancy = _occupancy(table, columns["occupancy"])[rows]
    speed[flow == 0] = np.nan

    # Repeated rows are averaged, and lanes are added up.
    starts_lane = is_new | (np.diff(lane, prepend=-1) != 0)
    report.repair("repeated counts averaged", int((~starts_lane).sum()))
    same_lane, group, count = np.cumsum(starts_lane) - 1, np.cumsum(is_new) - 1, int(is_new.sum())
    lane_flows = group_means(same_lane, flow, int(starts_lane.sum()))
    total = np.bincount(group[starts_lane], lane_flows).astype(np.float64)
    incomplete = _lacks_a_lane(group[starts_lane], series[rows][starts_lane], count)
    report.repair("counts with a lane missing left out", int(incomplete.sum()))
    total[incomplete] = np.nan
    detector, time = detector[is_new], time[is_new]
    if not raw:
        _filter_outliers(total, detector, table)
    positions = [name for name in table.names if column_names.is_geographic(name)]
    site_columns = (column_for(role, table, named) for role in ("lanes", "bearing"))
    used = [*columns.values(), flow_column, *time_columns, *positions, *site_columns]
    conditions = {name: column.take(rows[is_new]) for name, column in other_columns(table, used).items()}
    speed, occupancy = mean_speeds(group, speed, flow, count), group_means(group, occupancy, count)
    return DetectorCounts(ids, detector, time, total, speed, occupancy, conditions, spacing)


def _lacks_a_lane(groups: Ints, lanes: Ints, count: int) -> Bools:
    """Marks each detector and time that lacks a lane. A lane is expected from its first row to its last."""
    firsts = groups[np.unique(lanes, return_index=True)[1]]
    lasts = groups[::-1][np.unique(lanes[::-1], return_index=True)[1]]
    changes = np.bincount(firsts, minlength=count + 1) - np.bincount(lasts + 1, minlength=count + 1)
    return np.asarray(np.bincount(groups, minlength=count) < np.cumsum(changes)[:-1])


def mean_speeds(groups: Ints, speed: Floats, flow: Floats, count: int) -> Floats:
    """Returns harmonic mean speeds weighted by flow, which keeps density = flow / speed."""
    paces = group_means(groups, 1 / speed, count, np.where(flow > 0, flow, 1.0))
    return np.asarray(1 / paces, np.float64).round(9)


def intervals_for(counts: DetectorCounts, length: int | None) -> Intervals:
    """Returns intervals that hold whole numbers of counts, and are in phase with them."""
    if length is None:
        length = -(-DEFAULT_INTERVAL // counts.spacing) * counts.spacing
    if length % counts.spacing:
        raise GpuflowError(
            f"--interval {length / MINUTE:g} does not hold a whole number of counts, which are "
            f"{counts.spacing / MINUTE:g} minutes apart. Give a multiple of that, or leave it out."
        )
    phases, rows = np.unique(counts.time % counts.spacing, return_counts=True)
    return Intervals(length, int(phases[rows.argmax()]))


def _flow(table: PlainTable, named: Mapping[str, str], spacing: int) -> tuple[str, Floats]:
    roles = ("count", "flow") if "count" in named else ("flow", "count")
    found = ((role, name) for role in roles if (name := column_for(role, table, named)))
    role, name = next(found, ("", None))
    if name is None:
        raise GpuflowError(
            f"{table.source}: No column holds the counts. The columns are "
            f"{', '.join(map(repr, table.names))}. "
            "Name it with --column count=NAME (vehicles in each row) or flow=NAME (vehicles an hour)."
        )
    words = column_names.words(name)
    is_hourly = role == "flow"
    if role not in named:
        is_hourly = bool(_HOURLY.search(words)) or (is_hourly and not _PER_INTERVAL.search(words))
    if spacing != HOUR and role not in named and not _HOURLY.search(words) and "count" not in words:
        meaning, other = ("an hour", "count") if is_hourly else (f"in {spacing / MINUTE:g} minutes", "flow")
        table.report.notes.append(
            f"{name!r} was read as vehicles {meaning} (or give --column {other}={name})."
        )
    values = _numbers_within(table, name, 0, np.inf, "negative counts left out")
    fractions = values[values % 1 > 0]
    max_fraction = min(values[values % 1 == 0].max(initial=0) / 10, 20)
    if len(fractions) and 1 <= fractions.min() <= fractions.max() < max_fraction:
        raise GpuflowError(
            f"{table.source}: {name!r} has large whole numbers and small fractions such as "
            f"{fractions[0]:g}, so points seem to mark thousands. Save it with no thousands separators."
        )
    return name, values * (1 if is_hourly else HOUR / spacing)


def _speed(table: PlainTable, name: str | None) -> Floats:
    if name is None:
        return np.full(len(table), np.nan)
    words = column_names.words(name)
    units = ((unit, factor) for pattern, unit, factor in _SPEED_UNITS if re.search(pattern, words))
    unit, factor = next(units, ("km/h", 1.0))
    if not re.search(r"km ?h|kph", words):
        table.report.notes.append(f"{name!r} was read as {unit} (a name with mph or m/s says otherwise).")
    return _numbers_within(table, name, 1e-9, MAX_SPEED_KMH / factor, "impossible speeds left out") * factor


def _occupancy(table: PlainTable, name: str | None) -> Floats:
    if name is None:
        return np.full(len(table), np.nan)
    values = _numbers_within(table, name, 0, 100, "impossible occupancies left out")
    if re.search("%|pct|percent", name.lower()) or (values > 1).any():
        return values / 100
    table.report.notes.append(f"{name!r} was read as a share from 0 to 1.")
    return values


def _numbers_within(table: PlainTable, name: str, low: float, high: float, reason: str) -> Floats:
    values = table.numbers(name)
    impossible = (values < low) | (values > high) | np.isinf(values)
    table.report.repair(reason, int(impossible.sum()))
    return np.where(impossible, np.nan, values)


def _filter_outliers(flow: Floats, detector: Ints, table: PlainTable) -> None:
    """Applies the Hampel filter and then Tukey's fences to each detector's flows, in place."""
    known = np.flatnonzero(~np.isnan(flow))
    if not len(known):
        return
    filtered = hampel(flow[known], series=detector[known])
    table.report.repair("counts replaced by the Hampel filter", int((filtered != flow[known]).sum()))
    by_detector = np.split(filtered, run_starts(detector[known])[1:])
    outside = np.concatenate([tukey_outliers(part) for part in by_detector])
    table.report.repair("counts outside Tukey's fences left out", int(outside.sum()))
    flow[known] = np.where(outside, np.nan, filtered)
