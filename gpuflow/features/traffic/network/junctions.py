"""Builds a directed road graph from lines as they are drawn."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gpuflow.features.traffic.network.roads import RoadEdges, Roads
from gpuflow.model.arrays import Bools, Floats, Ints, Points, offsets_of, ranks_within
from gpuflow.model.frame import Frame

SAME_END_M = 0.5
_SAME_VERTEX_M = 0.01


@dataclass(frozen=True)
class RoadLines:
    points: Points
    """The points of all lines, in fixed-point units."""
    offsets: Ints
    """Line k owns the points from offsets[k] up to offsets[k + 1], which are at least two."""
    vertices: Ints
    """A number for each point, which is the same where lines meet."""
    road: Ints
    """The road of each line."""


@dataclass(frozen=True)
class RoadAttributes:
    """The attributes of roads, with a value for each road in every field."""

    ids: NDArray[Any]
    forward: Bools
    """Whether a road may be driven in the direction in which it is drawn."""
    backward: Bools
    names: NDArray[np.object_]
    lanes: Floats
    """The number of lanes in both directions together."""


def component_labels(first: Ints, second: Ints, count: int) -> Ints:
    """Labels the connected components of `count` nodes, where each `first` is linked to its `second`."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def vertices_by_place(points: Points, offsets: Ints, metres_per_unit: float) -> Ints:
    """Numbers vertices so that lines meet where they share one, and where their ends nearly touch."""
    places, vertices = np.unique(np.round(points * metres_per_unit / _SAME_VERTEX_M), return_inverse=True)
    ends = np.unique(vertices[np.concatenate([offsets[:-1], offsets[1:] - 1])])
    tree = KDTree(np.column_stack([places[ends].real, places[ends].imag]))
    close = ends[tree.query_pairs(SAME_END_M / _SAME_VERTEX_M, output_type="ndarray")]
    return component_labels(close[:, 0], close[:, 1], len(places))[vertices]


def build_network(frame: Frame, lines: RoadLines, attributes: RoadAttributes) -> Roads:
    first, last, road = _cut_at_junctions(lines)
    forward, backward = attributes.forward[road], attributes.backward[road]
    is_backward = np.repeat([False, True], [forward.sum(), backward.sum()])
    start, end = np.r_[first[forward], last[backward]], np.r_[last[forward], first[backward]]
    codes, edge = np.unique(2 * np.r_[road[forward], road[backward]] + is_backward, return_inverse=True)
    sizes = np.abs(end - start) + 1
    rows = np.repeat(start, sizes) + ranks_within(sizes) * np.repeat(np.sign(end - start), sizes)
    tail, head = np.unique(lines.vertices[np.r_[start, end]], return_inverse=True)[1].reshape(2, -1)
    is_two_way = attributes.forward & attributes.backward
    lanes = np.where(is_two_way, np.maximum(attributes.lanes / 2, 1), attributes.lanes)
    owner = codes // 2
    edges = RoadEdges(attributes.ids[owner], codes % 2 == 1, attributes.names[owner], lanes[owner])
    return Roads(frame, lines.points[rows], offsets_of(sizes), tail, head, edge, edges)


def _cut_at_junctions(lines: RoadLines) -> tuple[Ints, Ints, Ints]:
    """The first and last point of each piece between two junctions, and its road."""
    vertices, count = lines.vertices, lines.vertices.max() + 1
    is_last = np.zeros(len(vertices), bool)
    is_last[lines.offsets[1:] - 1] = True
    here, there = vertices[~is_last], vertices[1:][~is_last[:-1]]
    # Two lines that run together, such as the two directions of a street, do not meet at every vertex.
    pairs = np.unique((np.minimum(here, there) * count + np.maximum(here, there))[here != there])
    is_junction = np.bincount(np.r_[pairs // count, pairs % count], minlength=count) > 2
    is_junction[vertices[lines.offsets[:-1]]] = is_junction[vertices[is_last]] = True
    cuts = np.flatnonzero(is_junction[vertices])
    first, last = cuts[:-1][~is_last[cuts[:-1]]], cuts[1:][~is_last[cuts[:-1]]]
    return first, last, lines.road[np.searchsorted(lines.offsets, first, "right") - 1]
