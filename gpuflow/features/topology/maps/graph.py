"""The graph of a map: a node for each region or group, and an edge for each door or border."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.topology.analysis import VisitAnalysis
from gpuflow.features.topology.maps.arrangement import HYBRID, PLAN, Arrangement
from gpuflow.features.topology.stays import Stays
from gpuflow.io.plans.doors import NO_DOOR, OUTSIDE
from gpuflow.io.plans.plan import Plan
from gpuflow.model.arrays import Bools, Floats, Ints, Points, sums_by

MAX_NODES = 1000
MAX_REGIONS_ALL_SHOWN = 30
"""Up to this many regions, those that nobody visits are shown too."""
NO_NODE = NO_EDGE = -1


@dataclass(frozen=True, eq=False)
class RegionGraph:
    """The nodes and edges of a map, and the stays that pass along them.

    A *way* is an edge in one direction: 2 * edge leads away from its end 0, and 2 * edge + 1 from end 1. So a
    way's number is also that of the end from which it leads, and way ^ 1 is the end at which it arrives.
    """

    names: list[str]
    node_of: Ints
    """The node of each region, or NO_NODE."""
    places: Points
    """The true place of each node, in fixed-point units. NaN if that is not known."""
    is_open: Bools
    """Whether each node is drawn as a floor plan."""
    ends: Ints
    """The node from which each way leads."""
    doors: Ints
    crossings: Points
    """The middle of each edge's door, or else the mean of the places where tracks cross."""
    spreads: Floats
    """The typical distance from each of `crossings` at which tracks cross."""
    stays: Stays
    """The stays, with nodes in place of regions."""
    way_in: Ints
    """The way by which each stay is reached, or NO_EDGE."""
    stay_of: Ints
    """The stay in a node that each stay in a region is part of."""

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def way_out(self) -> Ints:
        return np.append(self.way_in[1:], NO_EDGE)

    @cached_property
    def visits(self) -> Ints:
        return np.bincount(self.stays.region, minlength=len(self))

    @cached_property
    def passes(self) -> Ints:
        """The number of passes along each way."""
        return np.bincount(self.way_in[self.way_in != NO_EDGE], minlength=len(self.ends))

    @cached_property
    def ranks(self) -> Ints:
        """The rank of each stay in its node, by time of arrival, from 0."""
        return _ranks_in_groups(self.stays.region, self.stays.enter)

    @cached_property
    def lanes(self) -> Ints:
        """The rank of each stay on its way in, by time, from 0."""
        return _ranks_in_groups(self.way_in, self.stays.enter)


def _ranks_in_groups(groups: Ints, keys: Ints) -> Ints:
    order, ranks = np.lexsort((keys, groups)), np.empty(len(groups), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks


def build_graph(analysis: VisitAnalysis, arrangement: Arrangement) -> RegionGraph:
    plan, stays = analysis.plan, analysis.stays
    names, node_of, is_open = _nodes(plan, stays, arrangement)
    in_nodes = stays.relabelled(node_of[stays.region])
    node, old_node = in_nodes.region, node_of[stays.region]
    changes = old_node != np.roll(old_node, 1)
    rows, stay_of = np.flatnonzero(stays.follows & changes), np.cumsum(changes | ~stays.follows) - 1
    crossed = analysis.places_at(stays.first[rows])
    door = plan.doors.between(stays.region[rows - 1], stays.region[rows], crossed)

    # Doors that nobody uses are edges too.
    sides = np.stack([node_of[plan.doors.left], node_of[plan.doors.right]])
    shown = np.flatnonzero((sides != NO_NODE).all(axis=0) & (sides[0] != sides[1]))
    low, high = np.sort(np.hstack([[old_node[rows - 1], old_node[rows]], sides[:, shown]]), axis=0)
    door, crossed = np.append(door, shown), np.append(crossed, plan.doors.middles[shown])
    pair = np.unique(low << 32 | high, return_inverse=True)[1]
    _, one, edge = np.unique(pair << 32 | (door - NO_DOOR), return_index=True, return_inverse=True)
    crossings = mean_places(edge, crossed, len(one))
    has_door = door[one] != NO_DOOR
    crossings[has_door] = plan.doors.middles[door[one][has_door]]
    spreads = np.sqrt(np.bincount(edge, np.abs(crossed - crossings[edge]) ** 2) / np.bincount(edge))
    way_in = np.full(len(node), NO_EDGE)
    way_in[in_nodes.follows] = 2 * edge[: len(rows)] + (old_node[rows] == low[: len(rows)])

    centres, outside = plan.centres.copy(), stays.take(stays.region == OUTSIDE)
    if len(outside) and np.isfinite(centres).any():
        middles = analysis.places_at((outside.first + outside.last) / 2)
        centres[OUTSIDE] = middles[np.abs(middles - middles.mean()).argmin()]
    known = (node_of != NO_NODE) & np.isfinite(centres)
    places = mean_places(node_of[known], centres[known], len(names))
    ends = np.column_stack([low[one], high[one]]).ravel()
    edges = ends, door[one], crossings, spreads
    return RegionGraph(names, node_of, places, is_open, *edges, in_nodes, way_in, stay_of)


def mean_places(groups: Ints, places: Points, count: int) -> Points:
    """Returns the mean place of each group, or NaN for an empty one."""
    sizes = np.bincount(groups, minlength=count)
    return np.where(sizes > 0, sums_by(groups, places, count) / np.maximum(sizes, 1), np.nan)


def _nodes(plan: Plan, stays: Stays, arrangement: Arrangement) -> tuple[list[str], Ints, Bools]:
    count, has_shape = len(plan.names), np.isfinite(plan.centres)
    visits = np.bincount(stays.region, minlength=count)
    names, representative = [name or "Outside" for name in plan.names], np.arange(count)
    if arrangement.view == PLAN:
        return names, representative, np.ones(count, bool)
    is_open = has_shape & [arrangement.view == HYBRID and name in arrangement.opened for name in plan.names]
    for group in arrangement.groups:
        members = np.flatnonzero([name in group for name in plan.names])
        if len(members) > 1:
            busiest = members[visits[members].argmax()]
            representative[members], is_open[members] = busiest, False
            names[busiest] += f" +{len(members) - 1}"
    is_shown = (visits > 0) | is_open
    if count - 1 <= MAX_REGIONS_ALL_SHOWN:
        is_shown |= has_shape if len(stays) else np.arange(count) != OUTSIDE
    shown = np.unique(representative[is_shown])
    if len(shown) > MAX_NODES:
        raise GpuflowError(
            f"{len(shown):,} regions are visited, and a topological map takes {MAX_NODES:,}. "
            "Use --map plan, or a --name-field that names larger regions."
        )
    numbers = np.full(count, NO_NODE)
    numbers[shown] = np.arange(len(shown))
    return [names[region] for region in shown], numbers[representative], is_open[shown]
