"""The city's street graph, which is directed, and in which every node can reach every other."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gpuflow.demos.city.streets import RoadRank, StreetSegments
from gpuflow.demos.geometry import as_columns
from gpuflow.model.arrays import Bools, Floats, Ints, Points

SPEEDS_M_S = np.array([25.0, 38.0, 48.0, 76.0]) / 3.6
"""The speed on an empty road, by rank."""
SAME_NODE_M = 0.5


@dataclass(frozen=True)
class StreetGraph:
    """The directed graph of the streets."""

    nodes: Points
    tail: Ints
    """The start of each edge, which runs to its `head`. No two edges have the same tail and head."""
    head: Ints
    rank: Ints

    @cached_property
    def lengths_m(self) -> Floats:
        return np.abs(self.nodes[self.head] - self.nodes[self.tail])

    @cached_property
    def free_flow_s(self) -> Floats:
        return np.asarray(self.lengths_m / SPEEDS_M_S[self.rank])

    def matrix(self, values: Floats | Ints) -> Any:
        """Returns one value for each edge as a sparse matrix, indexed by tail and head."""
        ends = self.tail.astype(np.int32), self.head.astype(np.int32)
        return csr_array((values, ends), shape=(len(self.nodes),) * 2)

    def edges_between(self, tail: Ints, head: Ints) -> Ints:
        return np.asarray(self.matrix(np.arange(len(self.tail)))[tail, head])

    def restricted_to(self, keep: Bools) -> "StreetGraph":
        """Returns the subgraph of the nodes in `keep`."""
        renumbered = np.cumsum(keep) - 1
        kept = keep[self.tail] & keep[self.head]
        tail, head = renumbered[self.tail[kept]], renumbered[self.head[kept]]
        return StreetGraph(self.nodes[keep], tail, head, self.rank[kept])

    def largest_component(self) -> "StreetGraph":
        """Returns the largest subgraph in which every node can reach every other."""
        _, component = connected_components(self.matrix(self.lengths_m), connection="strong")
        return self.restricted_to(component == np.bincount(component).argmax())


def build_graph(streets: StreetSegments) -> StreetGraph:
    """Joins loose street segments at their ends and crossings."""
    pieces = _cut_at_crossings(streets)
    ends = np.concatenate([pieces.start, pieces.end])
    _, first, node = np.unique(np.round(ends / SAME_NODE_M), return_index=True, return_inverse=True)
    start, end = np.split(node, 2)
    two_way = ~pieces.one_way
    tail, head = np.r_[start, end[two_way]], np.r_[end, start[two_way]]
    rank = np.r_[pieces.rank, pieces.rank[two_way]]
    _, distinct = np.unique(tail * len(first) + head, return_index=True)
    distinct = distinct[tail[distinct] != head[distinct]]
    network = StreetGraph(ends[first], tail[distinct], head[distinct], rank[distinct])
    # Loose ends are mostly streets that overshoot a junction.
    return network.restricted_to(np.bincount(node) > 1).largest_component()


def _cut_at_crossings(streets: StreetSegments) -> StreetSegments:
    crossed, fractions = _crossings(streets)
    count = len(streets.start)
    segment = np.r_[np.arange(count), np.arange(count), crossed]
    fraction = np.r_[np.zeros(count), np.ones(count), fractions]
    order = np.lexsort((fraction, segment))
    segment, fraction = segment[order], fraction[order]
    cuts = streets.start[segment] * (1 - fraction) + streets.end[segment] * fraction
    pieces = StreetSegments(cuts[:-1], cuts[1:], streets.rank[segment[1:]], streets.one_way[segment[1:]])
    return pieces.where(segment[:-1] == segment[1:])


def _crossings(streets: StreetSegments) -> tuple[Ints, Floats]:
    """Returns each crossing twice: a segment, and how far along it the crossing lies, from 0 to 1."""
    spans = streets.end - streets.start
    middles = KDTree(as_columns(streets.start + spans / 2))
    # Far fewer pairs than with the longest span. A rare missed crossing is only a flyover.
    a, b = middles.query_pairs(np.quantile(np.abs(spans), 0.95), output_type="ndarray").T
    gap = streets.start[b] - streets.start[a]
    with np.errstate(divide="ignore", invalid="ignore"):  # parallel segments
        area = (spans[a].conj() * spans[b]).imag
        along_a, along_b = (gap.conj() * spans[b]).imag / area, (gap.conj() * spans[a]).imag / area
    meet = (np.abs(along_a - 0.5) < 0.5 - 1e-6) & (np.abs(along_b - 0.5) < 0.5 - 1e-6)
    # Only arterials have a junction with a motorway. Smaller streets pass under it.
    ranks = np.sort([streets.rank[a], streets.rank[b]], axis=0)
    meet &= (ranks[1] < RoadRank.MOTORWAY) | (ranks[0] >= RoadRank.ARTERIAL)
    return np.r_[a[meet], b[meet]], np.r_[along_a[meet], along_b[meet]]
