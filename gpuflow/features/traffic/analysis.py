"""Computes the states of the traffic from tracks, roads, detectors, counts and conditions."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np

from gpuflow.datasets.dataset import as_tracks
from gpuflow.errors import GpuflowError, as_keyword, rename_options
from gpuflow.features.traffic.conditions import join_conditions, take_or_blank
from gpuflow.features.traffic.detectors.columns import check_names, check_roles
from gpuflow.features.traffic.detectors.counts import MAX_SPEED_KMH, intervals_for, read_counts
from gpuflow.features.traffic.detectors.locations import detector_table, has_positions, read_detectors
from gpuflow.features.traffic.detectors.sites import EdgeMeasurements, aggregate_counts, find_sites
from gpuflow.features.traffic.intervals import DEFAULT_INTERVAL, MINUTE, Intervals, unpack_keys
from gpuflow.features.traffic.matching.matcher import match
from gpuflow.features.traffic.network.reader import read_roads
from gpuflow.features.traffic.network.roads import Roads
from gpuflow.features.traffic.options import DetectorOptions, RoadOptions
from gpuflow.features.traffic.speeds import KMH_PER_M_S, EdgeSpeeds, edge_speeds
from gpuflow.features.traffic.states import Traffic
from gpuflow.io.plain_table import read_plain_table
from gpuflow.io.times.zones import find_zone
from gpuflow.io.units import parse_duration
from gpuflow.model.arrays import Floats, Ints, ratio
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

_MAX_INTERVAL_MINUTES = 366 * 24 * 60
_NO_ROWS = np.empty(0, np.int64), np.empty(0), np.empty(0)


class _AnalysisError(GpuflowError):
    """An error of `analyze_traffic`, whose keyword for --column is `columns`, and takes a mapping."""

    def __str__(self) -> str:
        def spell(name: str, value: str | None) -> str:
            role, _, column = (value or "").partition("=")
            mapping = f'={{"{role}": "{column}"}}' if column else ""
            return f"`columns{mapping}`" if name == "column" else as_keyword(name, value)

        return rename_options(self.message, spell)


@contextmanager
def _own_keywords() -> Iterator[None]:
    try:
        yield
    except GpuflowError as error:
        raise _AnalysisError(error.message) from None


@_own_keywords()
def analyze_traffic(
    tracks: Any = None,
    *,
    roads: Any = None,
    detectors: Any = None,
    counts: Any = None,
    conditions: Any = None,
    interval: float | str | None = None,
    tz: str | None = None,
    crs: str | int | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    raw_counts: bool = False,
    vehicle_length: float = DetectorOptions.vehicle_length,
    gps_error: float = RoadOptions.gps_error,
    road_id: str | None = None,
    road_table: str | None = None,
    road_direction: str = RoadOptions.road_direction,
) -> Traffic:
    """Computes speed, flow and density on each road in each interval: see the result's `table` and `notes`.

    It takes `tracks` with `roads`, or `counts`, or both. `roads` is a file; `detectors`, `counts` and
    `conditions` are files or tables. `interval` is minutes, or such as "1h". The rest are the flags of
    `gpuflow traffic`.
    """
    named = dict(columns or {})
    check_roles(named)
    tracks = None if tracks is None else as_tracks(tracks)
    _check_inputs(tracks, roads, detectors, counts, vehicle_length)
    if tz is not None:
        find_zone(tz)
    length = None if interval is None else _parse_interval(interval)
    reports, notes = {"Roads": Report(), "Probes": Report()}, list[str]()

    frame, network = None if tracks is None else tracks.frame, None
    if roads is not None:
        network = read_roads(roads, frame, reports["Roads"], road_id, road_table, road_direction)
        frame = network.frame
    weather = None if conditions is None else read_plain_table(conditions, encoding)
    intervals, measured = Intervals(length or DEFAULT_INTERVAL), EdgeMeasurements(*_NO_ROWS, np.empty(0), {})
    if counts is None:
        assert network is not None
        edges, places, edge_of = network.edges, network.middles, {}
    else:
        table = read_plain_table(counts, encoding)
        listing = table if detectors is None else detector_table(detectors, encoding)
        check_names(named, [table] if listing is table else [table, listing])
        reports |= {"Detectors": listing.report} if listing is not table else {}
        reports["Counts"] = table.report
        counted = read_counts(table, named, tz, intervals.length, raw_counts)
        stations = None
        if detectors is not None or has_positions(table, named):
            stations = read_detectors(listing, named, frame, crs)
            frame = stations.frame
        intervals = intervals_for(counted, length)
        sites = find_sites(counted, stations, network, notes)
        measured = aggregate_counts(counted, sites, intervals)
        edges, places = sites.edges, sites.places
        edge_of = dict(zip(counted.ids, sites.edge.tolist(), strict=True))
    probes = EdgeSpeeds(*_NO_ROWS)
    if tracks is not None and network is not None:
        probes = _probe_speeds(tracks, network, gps_error, intervals, reports["Probes"])

    keys = np.union1d(probes.keys, measured.keys)
    edge, number = unpack_keys(keys)
    states, weights = _states(keys, probes, measured, vehicle_length, notes)
    rows = _rows(keys, measured.keys)
    joined = {name: take_or_blank(column, rows) for name, column in measured.conditions.items()}
    if weather is not None:
        joined |= join_conditions(weather, tz, intervals, number)
        reports["Conditions"] = weather.report
    all_notes = (*report_lines(reports), *notes)
    per_row = edge, intervals.start(number), states, weights, joined
    return Traffic(*per_row, edges, places, edge_of, network, frame, intervals, all_notes)


def report_lines(reports: Mapping[str, Report]) -> list[str]:
    return [
        f"{name}: {line.removesuffix('.')}."
        for name, report in reports.items()
        for line in (*report.notes, report.one_line())
        if line
    ]


def _check_inputs(
    tracks: Tracks | None, roads: Any, detectors: Any, counts: Any, vehicle_length: Any
) -> None:
    if tracks is not None:
        if roads is None:
            raise GpuflowError("Tracks give speeds only on a road network. Give one with --roads.")
        if tracks.period is None:
            raise GpuflowError(
                "The tracks have no times, so they have no speeds. Name the column with --time."
            )
    if counts is None and (tracks is None or detectors is not None):
        raise GpuflowError("Give the detectors' --counts, or tracks with --roads, or both.")
    if not (isinstance(vehicle_length, Real) and 1 <= float(vehicle_length) <= 30):
        raise GpuflowError(f"--vehicle-length must be from 1 to 30 metres, not {vehicle_length!r}.")


def _parse_interval(interval: float | str) -> int:
    try:
        minutes = float(interval)
    except (TypeError, ValueError):
        try:
            minutes = parse_duration(interval, "--interval") / 60
        except GpuflowError:
            minutes = 0
    if not 1 <= minutes <= _MAX_INTERVAL_MINUTES:
        raise GpuflowError(f"--interval must be from a minute to a year, such as 15 or 1h, not {interval!r}.")
    return round(minutes * MINUTE)


def _probe_speeds(
    tracks: Tracks, roads: Roads, gps_error: float, intervals: Intervals, report: Report
) -> EdgeSpeeds:
    matched = match(tracks, roads, gps_error)
    matched.require_any()
    report.drop("fixes on no road", matched.unmatched)
    speeds = edge_speeds(matched, intervals, report)
    if not len(speeds.keys):
        raise GpuflowError(
            "No two fixes in a row lie on the roads within 3 minutes of each other, so there are no "
            "speeds. Check --id and --time."
        )
    return speeds


def _rows(keys: Ints, own_keys: Ints) -> Ints:
    """Returns the row of each of `keys` in `own_keys`, which is a subset of them, or -1."""
    rows = np.full(len(keys), -1)
    rows[np.searchsorted(keys, own_keys)] = np.arange(len(own_keys))
    return rows


def _states(
    keys: Ints, probes: EdgeSpeeds, measured: EdgeMeasurements, vehicle_length: float, notes: list[str]
) -> tuple[Floats, Floats]:
    """Returns the states and their weights.

    An edge's speeds all have one source: its detector, or else the probes, or else the occupancy.
    """
    edge = unpack_keys(keys)[0]
    probe_rows, detector_rows = _rows(keys, probes.keys), _rows(keys, measured.keys)
    metres, seconds = (np.append(values, np.nan)[probe_rows] for values in (probes.metres, probes.seconds))
    readings = measured.flow, measured.speed, measured.occupied_lanes
    flow, own_speed, occupied = (np.append(values, np.nan)[detector_rows] for values in readings)
    uses_own = (np.bincount(edge, ~np.isnan(own_speed)) > 0)[edge]
    uses_probes = (np.bincount(edge, ~np.isnan(seconds)) > 0)[edge] & ~uses_own
    from_occupancy = ratio(flow, occupied * 1000 / vehicle_length)
    from_occupancy[from_occupancy > MAX_SPEED_KMH] = np.nan
    if (~uses_own & ~uses_probes & ~np.isnan(from_occupancy)).any():
        notes.append(
            f"Speeds from occupancy assume vehicles of {vehicle_length:g} m (--vehicle-length), and one lane "
            "where no column `lanes` says otherwise."
        )
    probe_speed = KMH_PER_M_S * ratio(metres, seconds)
    speed = np.select([uses_own, uses_probes], [own_speed, probe_speed], from_occupancy)
    density = np.where(flow == 0, 0.0, ratio(flow, speed))
    density = np.where(uses_own | uses_probes, density, occupied * 1000 / vehicle_length)
    weights = np.where(uses_probes, seconds, np.where(density > 0, density, 1.0))
    return np.column_stack([flow, speed, density]), weights
