"""Mean shift of line elements onto the ridges of the traffic, and their gathering into nodes."""

import math
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpuflow.compute.cpu.jit import collect_rows, inlined, kernel
from gpuflow.compute.cpu.threads import check_cancelled, even_cuts, in_threads, threads_for
from gpuflow.features.flows.streams.elements import Elements
from gpuflow.model.arrays import Floats, Ints, Ints32, Points, descending, dot, sums_by, unit
from gpuflow.model.keys import I_SHIFT, J_MASK, J_SHIFT

ALONG_RADIUS = 3.0
ACROSS_RADII = (2.2, 2.2, 1.7, 1.2)
"""The kernel's half width in each round. The first sets how near two flows must be to merge."""
MIN_COSINE = math.cos(math.radians(35))
"""Flows that meet at a wider angle do not attract each other."""
SEARCH_CELLS = 3
NODE_ALONG, NODE_ACROSS = 0.9, 0.5
"""How far a node reaches from its densest element."""


class Neighbours(NamedTuple):
    """For each element, those near it that have a like heading, itself included."""

    offsets: Ints
    elements: Ints32


class Nodes(NamedTuple):
    """Short pieces of ridge, about a cell and a half long."""

    of_element: Ints
    position: Points
    heading: Points
    mass: Floats
    spread: Floats
    """How far its elements moved: next to nothing on a road, and about a cell in open space."""
    leader: Ints
    """Each node's densest element."""


def find_neighbours(elements: Elements) -> Neighbours:
    offsets, heading = np.zeros(len(elements.keys) + 1, np.int64), elements.heading
    arguments = elements.keys, elements.position, heading, np.empty(2 * SEARCH_CELLS + 1, np.int64), offsets
    (found,) = collect_rows(lambda out: _list_neighbours(*arguments, out), 64 * len(offsets), np.int32)
    return Neighbours(offsets, found[:-1])


def ridge_nodes(elements: Elements, neighbours: Neighbours) -> Nodes:
    position, heading, mass = elements.position, elements.heading, elements.mass
    density = np.empty(len(mass))
    cuts = even_cuts(neighbours.offsets, threads_for(len(ACROSS_RADII) * len(neighbours.elements)))
    for radius in ACROSS_RADII:
        check_cancelled()
        before, position = position, np.empty_like(position)
        shift = partial(_shift, before, heading, mass, *neighbours, radius, position, density)
        in_threads(shift, list(pairwise(cuts.tolist())))
    leaders = np.full(len(mass), -1)
    _gather(position, heading, descending(density), *neighbours, np.ones(len(mass)), leaders)
    is_leader = leaders == np.arange(len(mass))
    node, count = (np.cumsum(is_leader) - 1)[leaders], int(is_leader.sum())
    total = sums_by(node, mass, count)
    centre = sums_by(node, mass * position, count) / total
    spread = sums_by(node, mass * np.abs(position - elements.position), count) / total
    along = sums_by(node, np.copysign(mass, dot(heading, heading[leaders])) * heading, count)
    return Nodes(node, centre, unit(along), total, spread, np.flatnonzero(is_leader))


@kernel
def _list_neighbours(
    keys: Ints, position: Points, heading: Points, cursors: Ints, offsets: Ints, out: Ints32
) -> int:
    """Sweeps the sorted keys, with a cursor for each nearby column. Returns the room that the list needs."""
    count, last, stop = 0, np.uint64(len(out) - 1), np.uint64(len(keys))
    cursors[:] = 0
    for own in range(len(keys)):
        column, row = keys[own] >> I_SHIFT, keys[own] >> J_SHIFT & J_MASK
        here, along = position[own], heading[own]
        for k in range(len(cursors)):
            start = column + k - SEARCH_CELLS << I_SHIFT
            low, high = start + (row - SEARCH_CELLS << J_SHIFT), start + (row + SEARCH_CELLS + 1 << J_SHIFT)
            other = np.uint64(cursors[k])
            while other < stop and keys[other] < low:
                other += np.uint64(1)
            cursors[k] = other
            while other < stop and keys[other] < high:
                gap, way = position[other] - here, heading[other]
                is_like = abs(way.real * along.real + way.imag * along.imag) > MIN_COSINE
                out[min(np.uint64(count), last)] = other  # Writing always is quicker than a branch.
                count += is_like & (gap.real * gap.real + gap.imag * gap.imag < SEARCH_CELLS**2)
                other += np.uint64(1)
        offsets[own + 1] = count
    return count + 1  # The last place is scratch.


@inlined
def _relative(position: Points, heading: Points, own: int, other: Any) -> tuple[float, float, float]:
    """Returns the cosine between two elements, and how far the other is along and across their mean heading.

    Two elements on one circle are then nothing across, so bends keep their radius.
    """
    mine, theirs, gap = heading[own], heading[other], position[other] - position[own]
    cosine = mine.real * theirs.real + mine.imag * theirs.imag
    sign, cosine = math.copysign(1.0, cosine), abs(cosine)
    scale = 0.625 - 0.125 * cosine  # This is 1 / |mine + theirs| to 0.2%, with no root or division.
    x, y = scale * (mine.real + sign * theirs.real), scale * (mine.imag + sign * theirs.imag)
    return cosine, gap.real * x + gap.imag * y, gap.imag * x - gap.real * y


@kernel
def _shift(
    position: Points,
    heading: Points,
    mass: Floats,
    offsets: Ints,
    neighbours: Ints32,
    radius: float,
    shifted: Points,
    density: Floats,
    part: tuple[int, int],
) -> None:
    """Moves each element across its heading, to the mean of its neighbours under a biweight kernel."""
    per_along, per_across = 1 / ALONG_RADIUS**2, 1 / (radius * radius)
    for own in range(part[0], part[1]):
        total = moment = 0.0
        for k in range(offsets[own], offsets[own + 1]):
            other = np.uint32(neighbours[np.uint64(k)])
            cosine, along, across = _relative(position, heading, own, other)
            inside = 1 - along * along * per_along - across * across * per_across
            root = (inside + abs(inside)) * (cosine - MIN_COSINE)
            weight = mass[other] * root * root
            total += weight
            moment += weight * across
        shifted[own], density[own] = position[own] + 1j * heading[own] * (moment / total), total


@kernel
def _gather(
    position: Points,
    heading: Points,
    order: Ints,
    offsets: Ints,
    neighbours: Ints32,
    nearest: Floats,
    leaders: Ints,
) -> None:
    """Makes a leader of each element in `order` that no leader reaches. The rest take the nearest one."""
    for own in order:
        if leaders[own] < 0:
            for k in range(offsets[own], offsets[own + 1]):
                other = neighbours[k]
                _, along, across = _relative(position, heading, own, other)
                distance = max(abs(along) / NODE_ALONG, abs(across) / NODE_ACROSS)
                if distance < nearest[other]:
                    nearest[other], leaders[other] = distance, own
