"""A spatial index of arcs: a sparse grid of short pieces of road."""

import math
from typing import NamedTuple, Self

import numpy as np

from gpuflow.compute.cpu.jit import kernel
from gpuflow.features.traffic.network.roads import Roads, metres_per_unit
from gpuflow.model.arrays import Bytes, Floats, Ints, Ints32, Points, ranks_within

MAX_CANDIDATES = 24
_CELL_M = 30.0
_MAX_CUTS = 8_000_000
"""Cells grow if the roads would be cut more often than this."""
_KEYS_PER_ROW = 1 << 32
"""A cell's key is row * _KEYS_PER_ROW + column."""


class RoadIndex(NamedTuple):
    cell: float
    """The side of a cell, in fixed-point units. No piece is longer."""
    keys: Ints
    """The sorted keys of the cells that hold the pieces' middles."""
    pieces: Floats
    """Rows of x, y, dx, dy in fixed-point units, then the start's metres along the arc, and the length."""
    arcs: Ints32

    @classmethod
    def of(cls, roads: Roads) -> Self:
        arcs = np.repeat(np.arange(len(roads.edge), dtype=np.int32), np.diff(roads.offsets) - 1)
        starts = np.arange(len(arcs)) + arcs
        segments = np.abs(roads.points[starts + 1] - roads.points[starts])
        metres = roads.frame.ground_resolution(roads.extent.centre[1])
        cell = max(_CELL_M / metres, segments.sum() / _MAX_CUTS)
        parts = (segments // cell).astype(np.int64) + 1
        arcs, starts, rank = np.repeat(arcs, parts), np.repeat(starts, parts), ranks_within(parts)
        parts = np.repeat(parts, parts)
        span = (roads.points[starts + 1] - roads.points[starts]) / parts
        length = (roads.along[starts + 1] - roads.along[starts]) / parts
        origin = roads.points[starts] + rank * span
        along = roads.along[starts] - roads.along[roads.offsets[arcs]] + rank * length
        middle = (origin + span / 2) / cell
        keys = np.floor(middle.imag).astype(np.int64) * _KEYS_PER_ROW + np.floor(middle.real).astype(np.int64)
        order = np.argsort(keys, kind="stable")
        pieces = np.column_stack([origin.real, origin.imag, span.real, span.imag, along, length])
        return cls(float(cell), keys[order], pieces[order], arcs[order])


class ArcCandidates(NamedTuple):
    """The nearest point on each of the arcs nearest to each place, in no order."""

    counts: Ints32
    arcs: Ints32
    """The arcs, as [place, candidate]."""
    along: Floats
    """The metres from the arc's start."""
    distances: Floats
    """The metres from the place."""


def find_candidates(roads: Roads, index: RoadIndex, places: Points, radius_m: float) -> ArcCandidates:
    shape = len(places), MAX_CANDIDATES
    counts, arcs = np.zeros(len(places), np.int32), np.empty(shape, np.int32)
    found = ArcCandidates(counts, arcs, np.empty(shape), np.empty(shape))
    slots = np.zeros(len(roads.edge), np.uint8)
    _search(index, places, metres_per_unit(roads.frame, places.imag), float(radius_m), slots, found)
    return found


@kernel
def _search(
    index: RoadIndex, places: Points, scales: Floats, radius_m: float, slots: Bytes, found: ArcCandidates
) -> None:
    """Fills `found`. `slots` tells where each arc was last put among a place's candidates."""
    keys, pieces = index.keys, index.pieces
    for place in range(len(places)):
        x, y, radius = places[place].real, places[place].imag, radius_m / scales[place]
        reach, count, low = radius + index.cell / 2, 0, 0
        west, east = math.floor((x - reach) / index.cell), math.floor((x + reach) / index.cell)
        for row in range(math.floor((y - reach) / index.cell), math.floor((y + reach) / index.cell) + 1):
            left = len(keys) - low
            while left > 0:
                half = left >> 1
                is_before = keys[low + half] < row * _KEYS_PER_ROW + west
                low += (left - half) * is_before
                left = half
            while low < len(keys) and keys[low] <= row * _KEYS_PER_ROW + east:
                piece = np.uint64(low)
                low += 1
                px, py = x - pieces[piece, 0], y - pieces[piece, 1]
                dx, dy = pieces[piece, 2], pieces[piece, 3]
                share = min(max((px * dx + py * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
                square = (px - share * dx) ** 2 + (py - share * dy) ** 2
                if square > radius * radius:
                    continue
                arc = index.arcs[piece]
                slot = slots[arc] if slots[arc] < count and found.arcs[place, slots[arc]] == arc else count
                if slot == MAX_CANDIDATES:  # The furthest may have to make room.
                    slot = 0
                    for other in range(count):
                        if found.distances[place, other] > found.distances[place, slot]:
                            slot = other
                distance = math.sqrt(square) * scales[place]
                if slot == count or distance < found.distances[place, slot]:
                    count += slot == count
                    found.arcs[place, slot], slots[arc] = arc, slot
                    found.along[place, slot] = pieces[piece, 4] + share * pieces[piece, 5]
                    found.distances[place, slot] = distance
        found.counts[place] = count
