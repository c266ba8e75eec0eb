"""The chaining of nodes into long lines, by the links that tracks take between them."""

from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.features.flows.streams.elements import Elements, Links
from gpuflow.features.flows.streams.ridges import Neighbours, Nodes
from gpuflow.model.arrays import Bools, Floats, Ints, best_in_groups, dot, ranges_from, sums_by, unit

MIN_COSINE = 0.3
"""A chain leaves a node within about 70 degrees of its heading."""
MIN_SHARE = 0.1
"""A chain goes on only where this share of the traffic does. A sharp turn needs more."""
USUAL_SPACING = 2.0
"""Longer links count for less, since they may skip a node."""
FRAGMENT_NODES = 2
ABSORB_ALONG, ABSORB_ACROSS = 1.2, 1.3
"""How near to a larger chain a fragment must lie to become part of it."""
ABSORB_ROUNDS = 2


class Chains(NamedTuple):
    """Nodes in order, laid end to end."""

    entries: Ints
    """The end by which its chain enters each node. See `Links`."""
    offsets: Ints
    node_of_element: Ints
    links: Links
    """All the links between the nodes that are left."""

    @property
    def chain_of_entry(self) -> Ints:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))


def chain_nodes(elements: Elements, neighbours: Neighbours, nodes: Nodes) -> Chains:
    """Chains the nodes. The fragments that this leaves beside a larger chain give it their traffic."""
    owner = nodes.of_element
    links = _merged_links(elements.links, owner, dot(elements.heading, nodes.heading[owner]) < 0)
    chains = _chained(nodes, links, owner)
    for _ in range(ABSORB_ROUNDS):
        check_cancelled()
        target = _absorbers(chains, elements, neighbours, nodes)
        links = _merged_links(chains.links, target, dot(nodes.heading, nodes.heading[target]) < 0)
        chains = _chained(nodes, links, target[chains.node_of_element])
    return chains


def _merged_links(links: Links, group: Ints, is_reversed: Bools) -> Links:
    """Returns the links between the groups of the items. `is_reversed` marks those that face away."""
    new_end = ((2 * group + is_reversed)[:, None] ^ [0, 1]).ravel()
    a, b = new_end[links.a], new_end[links.b]
    kept = np.flatnonzero(a >> 1 != b >> 1)
    pairs, inverse = np.unique((np.minimum(a, b) << 32 | np.maximum(a, b))[kept], return_inverse=True)
    return Links(pairs >> 32, pairs & 0xFFFFFFFF, sums_by(inverse, links.passes[kept], len(pairs)))


def _chained(nodes: Nodes, links: Links, node_of_element: Ints) -> Chains:
    """Takes the heaviest and straightest links first, and at most one at each end of a node."""
    count, outward = len(nodes.position), (nodes.heading[:, None] * [-1, 1]).ravel()
    gap = nodes.position[links.b >> 1] - nodes.position[links.a >> 1]
    leaving, entering = dot(unit(gap), outward[links.a]), -dot(unit(gap), outward[links.b])
    lighter = np.minimum(nodes.mass[links.a >> 1], nodes.mass[links.b >> 1])
    is_followed = links.passes * (leaving * entering) ** 2 > MIN_SHARE * lighter
    rows = np.flatnonzero((np.minimum(leaving, entering) > MIN_COSINE) & is_followed)
    straightness, spacing = (leaving * entering)[rows], np.abs(gap[rows]) / USUAL_SPACING
    scores = links.passes[rows] * straightness**3 / (1 + spacing**4)
    rows = rows[np.argsort(-scores.astype(np.float32), kind="stable")]
    is_left = np.bincount(node_of_element, minlength=count) > 0
    entries, offsets = np.empty(is_left.sum(), np.int64), np.empty(count + 1, np.int64)
    chains = _walk(links.a[rows], links.b[rows], np.full(2 * count, -1), is_left, entries, offsets)
    return Chains(entries, offsets[: chains + 1], node_of_element, links)


@kernel
def _walk(a: Ints, b: Ints, mate: Ints, is_left: Bools, entries: Ints, offsets: Ints) -> int:
    """Pairs the ends greedily, and lists the open chains and then the rings. Returns their number."""
    for k in range(len(a)):
        if mate[a[k]] < 0 and mate[b[k]] < 0 and mate[a[k] ^ 1] >> 1 != b[k] >> 1:
            mate[a[k]], mate[b[k]] = b[k], a[k]
    chains = listed = 0
    for takes_rings in (False, True):
        for start in range(len(mate)):
            if is_left[start >> 1] and (takes_rings or mate[start] < 0):
                offsets[chains], end = listed, start
                chains += 1
                while end >= 0 and is_left[end >> 1]:
                    entries[listed], is_left[end >> 1] = end, False
                    listed += 1
                    end = mate[end ^ 1]
    offsets[chains] = listed
    return chains


def _absorbers(chains: Chains, elements: Elements, neighbours: Neighbours, nodes: Nodes) -> Ints:
    """Returns the node that takes over each node, which for most is itself."""
    count, members, owner = len(nodes.position), chains.entries >> 1, chains.node_of_element
    chain, sizes = np.zeros(count, np.int64), np.diff(chains.offsets)
    chain[members] = chains.chain_of_entry
    masses: Floats = sums_by(chain[owner], elements.mass, len(sizes))

    small = members[sizes[chain[members]] <= FRAGMENT_NODES]
    starts = neighbours.offsets[nodes.leader[small]]
    lengths = neighbours.offsets[nodes.leader[small] + 1] - starts
    own, other = np.repeat(small, lengths), owner[neighbours.elements[ranges_from(starts, lengths)]]
    gap = (nodes.position[own] - nodes.position[other]) * nodes.heading[other].conjugate()
    is_larger = (sizes[chain[other]] > sizes[chain[own]]) & (masses[chain[other]] > masses[chain[own]])
    rows = np.flatnonzero(is_larger & (np.abs(gap.real) < ABSORB_ALONG) & (np.abs(gap.imag) < ABSORB_ACROSS))
    rows = rows[best_in_groups(own[rows], -np.abs(gap[rows]))]

    itself, target = np.arange(count), np.arange(count)
    target[own[rows]] = other[rows]
    # A fragment goes whole or not at all, and never into one that is going too.
    stays = np.bincount(chain[members], target[members] == members, len(sizes)) > 0
    moves = ~stays[chain] & (target != itself)
    return np.where(moves & ~moves[target], target, itself)
