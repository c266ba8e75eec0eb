"""The placement of arrowheads: on the heaviest flows that have a clear direction, well apart."""

from dataclasses import dataclass

import numpy as np

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.features.flows.geometry import BundleSegments
from gpuflow.model.arrays import Bools, Floats, Ints, Points

MIN_DIRECTION_SHARE = 2 / 3
"""A flow has a direction if at least this share of its passes go one way."""
MIN_LENGTH_CELLS = 0.6
"""A shorter segment is not trusted to show a heading."""
ALONGSIDE_CELLS = 0.35
PARALLEL_COSINE = 0.85


@dataclass(frozen=True, eq=False)
class Arrows:
    """The arrowheads of a picture, as columns."""

    position: Points
    heading: Points
    counts: Floats
    shades: Floats


def place_arrows(
    segments: BundleSegments, spacing: float, cell: float, lightest: float, directed: bool
) -> Arrows:
    """Chooses arrowheads at least `spacing` apart. That and `cell` are in fixed-point units.

    A light flow beside a heavy one gets no arrow, which might be read as the heavy flow's. And where the grid
    splits a two-way road into its two lanes, they are judged together. The loops here run over arrows, which
    the picture's size limits.
    """
    middle, heading = segments.middle, segments.heading
    long_enough = np.abs(segments.end1 - segments.end0) >= MIN_LENGTH_CELLS * cell
    rows = np.flatnonzero((segments.counts >= lightest) & long_enough)
    rows = rows[np.argsort(-segments.counts[rows], kind="stable")]
    by_x = np.argsort(middle.real)
    sorted_x = middle.real[by_x]
    travel = heading * np.where(segments.forward_share > 0.5, 1, -1)
    majority = np.maximum(segments.forward_share, 1 - segments.forward_share)

    chosen = []
    for row in rows[_spread_out(middle[rows], spacing)]:
        check_cancelled()
        near = by_x[slice(*np.searchsorted(sorted_x, [middle[row].real - cell, middle[row].real + cell]))]
        near = near[np.abs(middle.imag[near] - middle[row].imag) <= 1.5 * cell]
        agreement = (travel[near] / travel[row]).real
        alongside = (np.abs(agreement) > PARALLEL_COSINE) & _are_alongside(segments, near, middle[row], cell)
        near, same_way = near[alongside], agreement[alongside] > 0
        if directed:
            opposite = near[~same_way & (segments.counts[near] >= lightest)]
            chosen += [row, *opposite[np.argsort(segments.counts[opposite])[-1:]]]
        else:
            shares: Floats = np.where(same_way, majority[near], 1 - majority[near])
            share = min(majority[row], np.average(shares, weights=segments.counts[near]))
            if share >= MIN_DIRECTION_SHARE - 1e-9:
                chosen.append(row)
    rows = np.array(chosen[::-1], np.int64)
    return Arrows(middle[rows], travel[rows], segments.counts[rows], segments.shades[rows])


def _are_alongside(segments: BundleSegments, rows: Ints, place: complex, cell: float) -> Bools:
    """Returns which of these segments are abreast of `place`, and close to it."""
    along = segments.end1[rows] - segments.end0[rows]
    local = (place - segments.end0[rows]) * np.exp(-1j * np.angle(along))
    abreast = (local.real >= 0) & (local.real <= np.abs(along))
    return np.asarray(abreast & (np.abs(local.imag) < ALONGSIDE_CELLS * cell))


def _spread_out(points: Points, spacing: float) -> Ints:
    """Returns the index of each point in turn, unless one that was taken is within `spacing`."""
    squares = points / (spacing / 2)  # Only the first in each small square need be tried.
    numbers = (np.floor(squares.real).astype(np.int64) << 32) + np.floor(squares.imag).astype(np.int64)
    left = np.sort(np.unique(numbers, return_index=True)[1])
    taken = []
    while len(left):
        check_cancelled()
        taken.append(left[0])
        left = left[np.abs(points[left] - points[left[0]]) >= spacing]
    return np.array(taken, np.int64)
