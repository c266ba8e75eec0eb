"""The chaining of nodes into long lines, by the links that tracks take between them."""

from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.features.flows.streams.elements import Elements, Links
from gpuflow.features.flows.streams.ridges import Neighbours, Nodes
from gpuflow.model.arrays import Bools, Ints, best_in_groups, descending, dot, ranges_from, sums_by, unit

MIN_COSINE = 0.3
"""A chain leaves a node within about 70 degrees of its heading."""
MIN_SHARE = 0.1
"""A chain goes on only where this share of the traffic does. A sharp turn needs more."""
USUAL_SPACING = 2.0
"""Longer links count for less, since they may skip a node."""
FRAGMENT_NODES = 2
ABSORB_ALONG, ABSORB_ACROSS = 1.2, 1.3
"""How near to a larger chain a fragment must lie to become part of it."""


class Chains(NamedTuple):
    """Nodes in order, laid end to end."""

    entries: Ints
    """The end by which its chain enters each node. See `Links`."""
    offsets: Ints
    node_of_element: Ints
    links: Links
    """The links within chains, and those that leave the end of one."""

    @property
    def chain_of_entry(self) -> Ints:
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))


def chain_nodes(elements: Elements, neighbours: Neighbours, nodes: Nodes) -> Chains:
    """Chains the nodes. The fragments that this leaves beside a larger chain give it their traffic."""
    owner = nodes.of_element
    links = _merged_links(elements.links, owner, dot(elements.heading, nodes.heading[owner]) < 0)
    chains = _chained(nodes, links, owner)
    check_cancelled()
    target = _absorbers(chains, neighbours, nodes)
    links = _merged_links(chains.links, target, dot(nodes.heading, nodes.heading[target]) < 0)
    return _chained(nodes, links, target[owner])


def _merged_links(links: Links, group: Ints, is_reversed: Bools) -> Links:
    """Returns the links between the groups of the items. `is_reversed` marks those that face away."""
    new_end = ((2 * group + is_reversed)[:, None] ^ [0, 1]).ravel()
    merged = Links._make(map(np.empty_like, links))
    count = _merge_links(links, new_end, np.full(new_end.max() + 2, -1), np.empty_like(links.a), merged)
    return merged.taken(slice(count))


@kernel
def _merge_links(links: Links, new_end: Ints, latest: Ints, earlier: Ints, merged: Links) -> int:
    """Adds up the links between the same new ends. The few of each end are kept as a linked list."""
    count = 0
    for k in range(len(links.a)):
        one, other = new_end[links.a[k]], new_end[links.b[k]]
        a, b = min(one, other), max(one, other)
        if a >> 1 != b >> 1:
            row = latest[a]
            while row >= 0 and merged.b[row] != b:
                row = earlier[row]
            if row < 0:
                row, count = count, count + 1
                merged.a[row], merged.b[row], merged.passes[row] = a, b, 0.0
                earlier[row], latest[a] = latest[a], row
            merged.passes[row] += links.passes[k]
    return count


def _chained(nodes: Nodes, links: Links, node_of_element: Ints) -> Chains:
    """Takes the heaviest and straightest links first, and at most one at each end of a node."""
    count, outward = len(nodes.position), (nodes.heading[:, None] * [-1, 1]).ravel()
    gap = nodes.position[links.b >> 1] - nodes.position[links.a >> 1]
    way = unit(gap)
    leaving, entering = dot(way, outward[links.a]), -dot(way, outward[links.b])
    straightness, lighter = leaving * entering, np.minimum(nodes.mass[links.a >> 1], nodes.mass[links.b >> 1])
    followers = links.passes * straightness**2
    rows = np.flatnonzero((np.minimum(leaving, entering) > MIN_COSINE) & (followers > MIN_SHARE * lighter))
    skipping = (dot(gap[rows], gap[rows]) / USUAL_SPACING**2) ** 2
    rows = rows[descending(followers[rows] * straightness[rows] / (1 + skipping))]
    is_left, mate = np.bincount(node_of_element, minlength=count) > 0, np.full(2 * count, -1)
    entries, offsets = np.empty(is_left.sum(), np.int64), np.empty(count + 1, np.int64)
    chains = _walk(links.a[rows], links.b[rows], mate, is_left, entries, offsets)
    is_wanted = (mate[links.a] == links.b) | (mate[links.a] < 0) | (mate[links.b] < 0)
    return Chains(entries, offsets[: chains + 1], node_of_element, links.taken(np.flatnonzero(is_wanted)))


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


def _absorbers(chains: Chains, neighbours: Neighbours, nodes: Nodes) -> Ints:
    """Returns the node that takes over each node, which for most is itself."""
    count, members, owner = len(nodes.position), chains.entries >> 1, chains.node_of_element
    chain, sizes = np.zeros(count, np.int64), np.diff(chains.offsets)
    chain[members] = chains.chain_of_entry
    masses = sums_by(chain, nodes.mass, len(sizes))

    small = members[sizes[chain[members]] <= FRAGMENT_NODES]
    starts = neighbours.offsets[nodes.leader[small]]
    lengths = neighbours.offsets[nodes.leader[small] + 1] - starts
    own, other = np.repeat(small, lengths), owner[neighbours.elements[ranges_from(starts, lengths)]]
    gap = (nodes.position[own] - nodes.position[other]) * nodes.heading[other].conjugate()
    is_larger = (sizes[chain[other]] > sizes[chain[own]]) & (masses[chain[other]] > masses[chain[own]])
    rows = np.flatnonzero(is_larger & (np.abs(gap.real) < ABSORB_ALONG) & (np.abs(gap.imag) < ABSORB_ACROSS))
    rows = rows[best_in_groups(own[rows], 1 / (1 + np.abs(gap[rows])))]

    itself, target = np.arange(count), np.arange(count)
    target[own[rows]] = other[rows]
    # A fragment goes whole or not at all, and never into one that is going too.
    stays = np.bincount(chain[members], target[members] == members, len(sizes)) > 0
    moves = ~stays[chain] & (target != itself)
    return np.where(moves & ~moves[target], target, itself)
