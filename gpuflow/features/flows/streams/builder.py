"""The streams of a summary: their vertices, and how the counts of bundles become counts along them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.features.flows.streams.chains import Chains, chain_nodes
from gpuflow.features.flows.streams.elements import Links, line_elements
from gpuflow.features.flows.streams.junctions import joined
from gpuflow.features.flows.streams.ridges import find_neighbours, ridge_nodes
from gpuflow.model.arrays import Bools, Floats, Ints, Points, dot, offsets_of, ranges_from, sums_by, unit
from gpuflow.model.grid import Grid
from gpuflow.model.summary import FORWARD, PASSES, Sums

SMOOTHING = (0.5, -0.52) * 2
"""Taubin's steps: each second one undoes the shrinking of bends."""
OPEN_SMOOTHING = (0.5, 0.5)
"""More steps for open space, where a ridge wavers by chance. They apply in full from OPEN_SPREAD on."""
OPEN_SPREAD = 0.5
COUNT_BLURS = 2
MIN_BLUNT_VERTICES, PARTIAL_SHARE = 5, 0.8
MIN_TIP, MAX_TIP = 0.1, 1.5
"""How far a stream may go on past its last node, in cells."""


@dataclass(frozen=True, eq=False)
class Streams:
    """Lines, laid end to end. Each has a vertex for each of its nodes, and a tip with none at both ends."""

    points: Points
    offsets: Ints
    spans: Floats
    """The length of stream, in cells, over which each vertex's node is spread."""
    vertex_of_bundle: Ints
    """The vertex whose node holds each bundle of the summary, or -1 for a corner bundle."""
    bundle_lengths: Floats
    is_against: Bools
    """Whether each bundle's segment points against its stream."""

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def stream_of_vertex(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    @cached_property
    def edges(self) -> Ints:
        """The vertices that have another after them."""
        return np.flatnonzero(np.diff(self.stream_of_vertex) == 0)

    def along(self, totals: NDArray[Any]) -> Floats:
        """Returns at each vertex a total that each bundle has over its passes, such as their number."""
        held = self.vertex_of_bundle >= 0
        masses = sums_by(self.vertex_of_bundle[held], (totals * self.bundle_lengths)[held], len(self.points))
        return self.blurred(masses, 1 + COUNT_BLURS) / self.blurred(self.spans, COUNT_BLURS)

    def counts(self, sums: Sums) -> tuple[Floats, Floats]:
        """Returns the passes at each vertex, and those of them that go the way of the stream."""
        passes, forward = sums.totals[PASSES], sums.totals[FORWARD]
        return self.along(passes), self.along(np.where(self.is_against, passes - forward, forward))

    def blurred(self, values: Floats | Ints, rounds: int) -> Floats:
        """Returns the values of the nodes, averaged along each stream. A tip gets its neighbour's."""
        first, last, values = self.offsets[:-1], self.offsets[1:] - 1, values.astype(np.float64)
        for _ in range(rounds):
            values[first], values[last] = values[first + 1], values[last - 1]
            values[1:-1] = (values[:-2] + 2 * values[1:-1] + values[2:]) / 4
        values[first], values[last] = values[first + 1], values[last - 1]
        return values

    def taken(self, streams: Ints, backward: Bools, choice_of_bundle: Ints) -> "Streams":
        """Returns these streams, some of them reversed. Each bundle names its own among them."""
        sizes = np.diff(self.offsets)[streams]
        offsets, vertices = offsets_of(sizes), ranges_from(self.offsets[streams], sizes)
        mirrors = self.offsets[streams] + self.offsets[streams + 1] - 1
        vertices = np.where(np.repeat(backward, sizes), np.repeat(mirrors, sizes) - vertices, vertices)
        old, choice = self.vertex_of_bundle, choice_of_bundle
        rank = np.where(backward[choice], mirrors[choice] - old, old) - self.offsets[streams[choice]]
        new, is_against = np.where(old < 0, -1, offsets[choice] + rank), self.is_against ^ backward[choice]
        return Streams(
            self.points[vertices], offsets, self.spans[vertices], new, self.bundle_lengths, is_against
        )


def find_streams(sums: Sums, grid: Grid, directed: bool) -> Streams:
    """Returns the streams in fixed-point units, the heaviest first, each the way that most of its passes go.

    If `directed`, each direction that is used has a stream of its own, on the same line.
    """
    elements = line_elements(sums, grid, directed)
    if not len(elements.keys):
        zeros, nowhere = np.zeros(len(sums.keys)), np.empty(0, np.complex128)
        return Streams(nowhere, offsets_of([]), np.empty(0), elements.of_bundle, zeros, zeros > 0)
    neighbours = find_neighbours(elements)
    nodes = ridge_nodes(elements, neighbours)
    chains = chain_nodes(elements, neighbours, nodes)

    members, element = chains.entries >> 1, elements.of_bundle
    offsets = chains.offsets + 2 * np.arange(len(chains.offsets))
    vertices = np.arange(len(members)) + 2 * chains.chain_of_entry + 1
    vertex_of_node = np.full(len(nodes.position), -1)
    vertex_of_node[members] = vertices
    vertex = vertex_of_node[chains.node_of_element]
    points, headings = np.zeros((2, offsets[-1]), np.complex128)
    points[vertices] = nodes.position[members]
    headings[vertices] = nodes.heading[members] * (1 - 2 * (chains.entries & 1))
    spreads = sums_by(vertices, nodes.spread[members], len(points))
    masses = sums_by(vertex, elements.mass, len(points))

    onward = _links_of_tips(chains, offsets, vertex_of_node)
    points = _with_blunt_ends(_smoothed(points, offsets, spreads), offsets, masses, onward.a)
    spans = _spans(points, offsets, sums_by(vertex, elements.mass * elements.length, len(points)), masses)
    is_against = dot(elements.heading, headings[vertex]) < 0
    vertex_of_bundle = np.where(element < 0, -1, vertex[element])
    streams = Streams(points, offsets, spans, vertex_of_bundle, elements.length[element], is_against[element])

    # The outer half of an end node's mass lies past it. The tip is as long as that takes at the same count.
    passes, first, last = streams.along(sums.totals[PASSES]), offsets[:-1], offsets[1:] - 1
    for tip, inward in ((first, 1), (last, -1)):
        node = tip + inward
        reach = np.clip(masses[node] / passes[node] / 2, MIN_TIP, MAX_TIP)
        points[tip] = points[node] - inward * reach * headings[node]
    points = joined(points, offsets, passes, onward)
    x, y = grid.x0 + points.real * grid.cell_width, grid.y0 + points.imag * grid.cell_height
    return _ordered(replace(streams, points=x + 1j * y), sums, directed)


def _smoothed(points: Points, offsets: Ints, spreads: Floats) -> Points:
    """Moves inner nodes across their stream only, since their spacing along it tells the count."""
    inner = ranges_from(offsets[:-1] + 2, np.maximum(np.diff(offsets) - 4, 0))
    points = points.copy()
    openness = np.minimum(spreads[inner] / OPEN_SPREAD, 1)
    for step in (*SMOOTHING, *np.outer(OPEN_SMOOTHING, openness)):
        across = 1j * unit(points[inner + 1] - points[inner - 1])
        points[inner] += step * dot(points[inner - 1] - points[inner], across) * across
    return points


def _with_blunt_ends(points: Points, offsets: Ints, masses: Floats, linked_tips: Ints) -> Points:
    """Pulls in a dead end's last node if only some tracks reach it, so that the stream does not taper."""
    is_long, pulled = np.diff(offsets) > MIN_BLUNT_VERTICES, points.copy()
    for ends, inward in ((offsets[:-1] + 1, 1), (offsets[1:] - 2, -1)):
        is_partial = masses[ends] < PARTIAL_SHARE * masses[ends + inward]
        chosen = ends[is_long & is_partial & ~np.isin(ends - inward, linked_tips)]
        end, second, third = (chosen + steps * inward for steps in range(3))
        outer, inner = points[end] - points[second], points[second] - points[third]
        wanted = np.abs(inner) * (masses[end] + masses[second]) / (masses[second] + masses[third])
        pulled[end] = points[second] + unit(outer) * np.clip(wanted, np.abs(outer) / 2, np.abs(outer))
    return pulled


def _spans(points: Points, offsets: Ints, moments: Floats, masses: Floats) -> Floats:
    """Returns the mean length of the two edges at each node. A lone node is as long as its elements."""
    first, last = offsets[:-1] + 1, offsets[1:] - 2
    lengths = np.abs(np.diff(points))
    lengths[first - 1], lengths[last] = lengths[first], lengths[last - 1]
    spans = np.pad((lengths[:-1] + lengths[1:]) / 2, 1)
    lone = first[first == last]
    spans[lone] = np.maximum(moments[lone] / masses[lone], 1)
    return np.asarray(np.maximum(spans, MIN_TIP))


def _links_of_tips(chains: Chains, offsets: Ints, vertex_of_node: Ints) -> Links:
    """Returns the links that leave the ends of chains, from the vertex of the tip to that of a node."""
    tip_of_end = np.full(2 * len(vertex_of_node), -1)
    tip_of_end[chains.entries[chains.offsets[:-1]]] = offsets[:-1]
    tip_of_end[chains.entries[chains.offsets[1:] - 1] ^ 1] = offsets[1:] - 1
    links = chains.links.both_ways()
    rows = tip_of_end[links.a] >= 0
    return Links(tip_of_end[links.a[rows]], vertex_of_node[links.b[rows] >> 1], links.passes[rows])


def _ordered(streams: Streams, sums: Sums, directed: bool) -> Streams:
    """Sorts the streams by mass and turns them the way of their traffic, or splits them by direction."""
    held, passes = streams.vertex_of_bundle >= 0, sums.totals[PASSES]
    stream, lengths = streams.stream_of_vertex[streams.vertex_of_bundle], streams.bundle_lengths * held
    against = np.where(streams.is_against, sums.totals[FORWARD], passes - sums.totals[FORWARD])
    if directed:
        is_backward = against > 0
    else:
        is_backward = (sums_by(stream, (2 * against - passes) * lengths, len(streams)) > 0)[stream]
    lane = 2 * stream + is_backward
    masses = sums_by(lane, passes * lengths, 2 * len(streams))
    order = np.argsort(-masses, kind="stable")
    used = order[: np.count_nonzero(masses)]
    return streams.taken(used >> 1, used & 1 == 1, np.argsort(order)[lane] * held)
