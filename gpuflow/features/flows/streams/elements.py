"""Line elements: the bundles as points that have a heading and a length, and the links between their ends."""

from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.jit import collect_rows, kernel
from gpuflow.model import keys
from gpuflow.model.arrays import Floats, Ints, Points, dot, unit
from gpuflow.model.grid import Grid
from gpuflow.model.summary import PASSES, TRACKS, Sums

MIN_THROUGH_LENGTH = 0.4
"""A pass from one vertex to the next is about a cell long. Much shorter ones are jitter about a line."""
MIN_LENGTH = 1e-3


class Links(NamedTuple):
    """Weighted pairs of ends. Item k has the end 2k behind it, and the end 2k + 1 ahead."""

    a: Ints
    b: Ints
    passes: Floats

    def both_ways(self) -> "Links":
        return Links(np.append(self.a, self.b), np.append(self.b, self.a), np.tile(self.passes, 2))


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
    links = Links(a, b, link_passes.astype(np.float64)).both_ways()
    into_corner, from_corner = is_corner[links.b >> 1], is_corner[links.a >> 1]
    # Linked bundles have different mean ends. Each takes half of the gap, so that lengths add up.
    gaps = dot(ends.ravel()[links.b] - ends.ravel()[links.a], heading[links.a >> 1])
    reach = np.bincount(links.a, links.passes * gaps * np.where(into_corner, 1, 0.5), ends.size)
    ends += reach.reshape(-1, 2) * (heading / passes)[:, None]

    length = np.maximum(dot(ends[:, 1] - ends[:, 0], heading), MIN_LENGTH)
    length *= np.minimum(np.maximum(length / MIN_THROUGH_LENGTH, totals[TRACKS] / (passes * length)), 1)

    direct = ~from_corner & ~into_corner & (links.a >> 1 < links.b >> 1)
    spokes = np.flatnonzero(from_corner & ~into_corner)
    spokes = spokes[np.argsort(links.a[spokes], kind="stable")]
    arguments = links.a[spokes] >> 1, links.b[spokes], links.passes[spokes], heading
    through = collect_rows(
        lambda *out: _links_through_corners(*arguments, *out), 3 * len(spokes), np.int64, np.int64, np.float64
    )
    a, b, weights = (np.append(column[direct], more) for column, more in zip(links, through, strict=True))
    kept = ~is_corner
    number = np.where(kept, np.cumsum(kept) - 1, -1)
    links = Links(2 * number[a >> 1] + (a & 1), 2 * number[b >> 1] + (b & 1), weights)
    position, mass = (ends[kept, 0] + ends[kept, 1]) / 2, (passes * length)[kept]
    return Elements(pair_keys[kept], position, heading[kept], length[kept], mass, links, number[pair_of])


@kernel
def _links_through_corners(
    corner: Ints, end: Ints, passes: Floats, heading: Points, a: Ints, b: Ints, weight: Floats
) -> int:
    """Links the ends that meet at each corner. Who went where is not known, so straight on is likeliest."""
    count = 0
    for first in range(len(corner)):
        second = first + 1
        while second < len(corner) and corner[second] == corner[first]:
            one, other = end[first], end[second]
            cosine = (heading[one >> 1] * heading[other >> 1].conjugate()).real
            straightness = 0.5 + (0.5 if (one ^ other) & 1 else -0.5) * cosine
            if straightness > 0.25:
                if count < len(a):
                    a[count], b[count] = one, other
                    weight[count] = min(passes[first], passes[second]) * straightness * straightness
                count += 1
            second += 1
    return count
