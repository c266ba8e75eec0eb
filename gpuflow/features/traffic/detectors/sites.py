"""Assigns detectors to edges, and aggregates their counts by edge and interval."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.conditions import aggregate_column
from gpuflow.features.traffic.detectors.counts import DetectorCounts, mean_speeds
from gpuflow.features.traffic.detectors.locations import MAX_SNAP_M, NO_EDGE, Detectors, snap_detectors
from gpuflow.features.traffic.intervals import Intervals, group_means, pack_keys, unpack_keys
from gpuflow.features.traffic.network.roads import RoadEdges, Roads
from gpuflow.features.traffic.network.vector import as_texts
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.column import Column
from gpuflow.model.text import short_list

_NO_EDGES = RoadEdges(np.empty(0, object), np.empty(0, bool), np.empty(0, object), np.empty(0))


class DetectorSites(NamedTuple):
    edges: RoadEdges
    """The roads' edges, and one more for each detector that is on none."""
    places: Points
    edge: Ints
    """The edge of each detector of the counts."""
    lanes: Floats
    """The number of lanes that each detector covers."""
    are_lanes: bool


class EdgeMeasurements(NamedTuple):
    keys: Ints
    flow: Floats
    speed: Floats
    occupied_lanes: Floats
    """The occupancy times the number of lanes."""
    conditions: dict[str, Column]


def find_sites(
    counts: DetectorCounts, detectors: Detectors | None, roads: Roads | None, notes: list[str]
) -> DetectorSites:
    detectors = _align_detectors(counts, detectors, notes)
    edges, places = (_NO_EDGES, np.empty(0, np.complex128)) if roads is None else (roads.edges, roads.middles)
    edge = np.full(len(counts.ids), NO_EDGE) if roads is None else snap_detectors(detectors, roads, notes)
    alone = edge == NO_EDGE
    if roads is not None and alone.all():
        raise GpuflowError(
            f"No detector is within {MAX_SNAP_M:g} m of a road that runs its way. Give --detectors a table "
            "with each one's lon and lat, or its edge_id, or leave out --roads."
        )
    if roads is not None and alone.any():
        notes.append(f"Detectors on no road keep their own id as `edge`: {_list_ids(counts.ids[alone])}.")
    edge[alone] = len(edges) + np.arange(alone.sum())
    edges = RoadEdges(
        np.r_[as_texts(edges.ids), counts.ids[alone]] if alone.any() else edges.ids,
        np.r_[edges.backward, np.zeros(alone.sum(), bool)],
        np.r_[edges.names, detectors.names[alone]],
        np.r_[edges.lanes, detectors.lanes[alone]],
    )
    unnamed = edges.names[edge] == ""
    edges.names[edge[unnamed]] = detectors.names[unnamed]
    places, placed = np.r_[places, detectors.places[alone]], ~np.isnan(detectors.places)
    places[edge[placed]] = detectors.places[placed]
    if (shared := np.bincount(edge)[edge] > 1).any():
        verb = "added up, as lanes" if detectors.are_lanes else "averaged (with a column `lane` they add up)"
        notes.append(f"Detectors that share an edge are {verb}: {_list_ids(counts.ids[shared])}.")
    lanes = np.where(np.isnan(detectors.lanes), edges.lanes[edge], detectors.lanes)
    lanes = np.ones(len(edge)) if detectors.are_lanes else lanes
    return DetectorSites(edges, places, edge, lanes, detectors.are_lanes)


def aggregate_counts(counts: DetectorCounts, sites: DetectorSites, intervals: Intervals) -> EdgeMeasurements:
    # A count whose time is a little early or late still belongs to its own interval.
    numbers = intervals.number(counts.time + counts.spacing // 2)
    own_keys, own = np.unique(pack_keys(counts.detector, numbers), return_inverse=True)
    detector, number = unpack_keys(own_keys)
    keys, shared = np.unique(pack_keys(sites.edge[detector], number), return_inverse=True)

    def by_edge(values: Floats) -> Floats:
        means = group_means(own, values, len(own_keys))
        if not sites.are_lanes:
            return group_means(shared, means, len(keys))
        is_whole = np.bincount(shared) == np.bincount(sites.edge)[unpack_keys(keys)[0]]
        return np.where(is_whole, np.bincount(shared, means), np.nan)

    occupied = counts.occupancy * np.nan_to_num(sites.lanes, nan=1.0)[counts.detector]
    group = shared[own]
    speed = mean_speeds(group, counts.speed, counts.flow, len(keys))
    conditions = {name: aggregate_column(each, group, len(keys)) for name, each in counts.conditions.items()}
    return EdgeMeasurements(keys, by_edge(counts.flow), speed, by_edge(occupied), conditions)


def _align_detectors(counts: DetectorCounts, detectors: Detectors | None, notes: list[str]) -> Detectors:
    """Orders detectors as the counts do. An unlisted one has no place, and may be named after a road."""
    count, blank = len(counts.ids), np.full(len(counts.ids), "", object)
    if detectors is None:
        unknown = np.full(count, np.nan)
        return Detectors(counts.ids, None, unknown + 0j, unknown, unknown, blank, counts.ids, False)
    row_of = {name: row for row, name in enumerate(detectors.ids)}
    rows = np.array([row_of.get(name, -1) for name in counts.ids])
    if count == len(detectors.ids) == 1:
        rows[:] = 0
    if (rows < 0).all():
        raise GpuflowError(
            f"The counts are of {_list_ids(counts.ids)}, but the detectors are {_list_ids(detectors.ids)}. "
            "Use the same ids in both, or name their column with --column detector=NAME."
        )
    if (rows < 0).any():
        notes.append(f"Detectors that have counts but are not listed: {_list_ids(counts.ids[rows < 0])}.")
    numbers = detectors.places, detectors.bearings, detectors.lanes
    places, bearings, lanes = (np.append(each, np.nan)[rows] for each in numbers)
    names, stated = (np.append(each, blank[:1])[rows] for each in (detectors.names, detectors.stated_edges))
    return Detectors(counts.ids, detectors.frame, places, bearings, lanes, names, stated, detectors.are_lanes)


def _list_ids(ids: NDArray[Any]) -> str:
    return short_list(list(map(repr, ids)), 4)
