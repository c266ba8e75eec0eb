"""Line elements: the bundles as points that have a heading and a length, and the links between their ends."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.jit import collect_rows, inlined, kernel
from gpuflow.model import keys
from gpuflow.model.arrays import Bools, Floats, Ints, Points, dot, unit
from gpuflow.model.grid import Grid
from gpuflow.model.summary import PASSES, TRACKS, Sums

MIN_THROUGH_LENGTH = 0.4
"""A pass from one vertex to the next is about a cell long. Much shorter ones are jitter about a line."""
MIN_LENGTH = 1e-3
MIN_STRAIGHTNESS = 0.25
"""Straightness falls from 1 to 0 as a turn grows to 180 degrees. This is a turn of 120."""


class Links(NamedTuple):
    """Weighted pairs of ends. Item k has the end 2k behind it, and the end 2k + 1 ahead."""

    a: Ints
    b: Ints
    passes: Floats

    def both_ways(self) -> "Links":
        return Links(np.append(self.a, self.b), np.append(self.b, self.a), np.tile(self.passes, 2))

    def taken(self, rows: Ints | slice) -> "Links":
        return Links(self.a[rows], self.b[rows], self.passes[rows])


class Elements(NamedTuple):
    """An element for each pair of different vertices that has a bundle, in the order of their keys."""

    keys: Ints
    position: Points
    heading: Points
    length: Floats
    mass: Floats
    links: Links
    of_bundle: Ints
    """The element of each bundle of the summary, or -1 for a corner bundle. Two directions share one."""


def line_elements(sums: Sums, grid: Grid, directed: bool) -> Elements:
    """Returns the elements of a summary.

    A corner bundle mixes chords that cut its vertex in every direction, so its segment has no true heading.
    It is no element. The bundles that lead into it are lengthened to its middle, and linked through it.
    """
    is_first = np.diff(sums.keys >> 1, prepend=-1) != 0
    pair_of, pair_keys = np.cumsum(is_first) - 1, sums.keys[is_first] & -2
    totals = np.add.reduceat(sums.totals, np.flatnonzero(is_first), axis=1) if directed else sums.totals
    passes, is_corner = totals[PASSES].astype(np.float64), keys.are_corners(pair_keys)
    x, y = totals[0:PASSES:2].T / passes[:, None], totals[1:PASSES:2].T / passes[:, None]
    ends = (x - grid.x0) / grid.cell_width + 1j * ((y - grid.y0) / grid.cell_height)
    ends[is_corner] = ends[is_corner].mean(axis=1, keepdims=True)
    heading = unit(ends[:, 1] - ends[:, 0])

    bundles, sides, link_passes = keys.linked_ends(sums.keys, sums.turns, directed)
    a, b = 2 * pair_of[bundles] + sides
    links, kept = Links(a, b, link_passes.astype(np.float64)), np.flatnonzero(~is_corner)
    reach = np.zeros(ends.size)
    _add_reaches(links, ends.ravel(), heading, is_corner, reach)
    ends += reach.reshape(-1, 2) * (heading / passes)[:, None]
    length = np.maximum(dot(ends[:, 1] - ends[:, 0], heading), MIN_LENGTH)
    # Jitter counts for less than its length, but each distinct track keeps up to a cell.
    length *= np.minimum(np.maximum(length / MIN_THROUGH_LENGTH, totals[TRACKS] / (passes * length)), 1)

    number = np.full(len(passes), -1)
    number[kept] = np.arange(len(kept))
    heading, position, mass = heading[kept], (ends[kept, 0] + ends[kept, 1]) / 2, (passes * length)[kept]
    lists = np.empty(len(number), np.int64), np.empty(len(a), np.int64)
    link = partial(_link_elements, links, number, heading, *lists)
    columns = collect_rows(lambda *out: link(Links(*out)), 3 * len(a), np.int64, np.int64, np.float64)
    return Elements(pair_keys[kept], position, heading, length[kept], mass, Links(*columns), number[pair_of])


@kernel
def _add_reaches(links: Links, ends: Points, heading: Points, is_corner: Bools, reach: Floats) -> None:
    """Shares out the gap between the mean ends of linked bundles, so that lengths along a track add up."""
    for k in range(len(links.a)):
        for own, other in ((links.a[k], links.b[k]), (links.b[k], links.a[k])):
            gap = ((ends[other] - ends[own]) * heading[own >> 1].conjugate()).real
            reach[own] += links.passes[k] * gap * (0.5 + 0.5 * is_corner[other >> 1])


@kernel
def _link_elements(
    links: Links, number: Ints, heading: Points, latest: Ints, earlier: Ints, out: Links
) -> int:
    """Writes the links between elements, as far as they fit, and returns the count of all.

    Who went where at a corner is not known, so its links are paired, and straight on counts most.
    """
    count, last = 0, len(out.a) - 1
    latest[:] = -1
    for k in range(len(links.a)):
        one, other = _element_end(links.a[k], number), _element_end(links.b[k], number)
        if min(one, other) >= 0:
            row, count = min(count, last), count + 1
            out.a[row], out.b[row], out.passes[row] = one, other, links.passes[k]
        elif max(one, other) >= 0:
            corner, own = (links.a[k] if one < 0 else links.b[k]) >> 1, max(one, other)
            spoke = earlier[k] = latest[corner]
            latest[corner] = k
            while spoke >= 0:
                end = max(_element_end(links.a[spoke], number), _element_end(links.b[spoke], number))
                cosine = (heading[own >> 1] * heading[end >> 1].conjugate()).real
                straightness = 0.5 + (((own ^ end) & 1) - 0.5) * cosine
                if straightness > MIN_STRAIGHTNESS:
                    row, count = min(count, last), count + 1
                    out.a[row], out.b[row] = own, end
                    out.passes[row] = min(links.passes[k], links.passes[spoke]) * straightness**2
                spoke = earlier[spoke]
    return count


@inlined
def _element_end(end: int, number: Ints) -> int:
    """Returns a bundle's end as an element's. That of a corner is negative."""
    return int(2 * number[end >> 1] + (end & 1))
