"""Cubic Hermite curves that show a summary: one for each link, or a straight one for each bundle."""

from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.features.flows.segments import BundleSegments
from gpuflow.features.flows.summarize import Summary
from gpuflow.model import keys
from gpuflow.model.arrays import Bools, Floats, Points
from gpuflow.model.summary import PASSES


class Curves(NamedTuple):
    """Hermite curves as columns, in fixed-point units. Directed ones run the way the tracks do."""

    start: Points
    end: Points
    start_tangent: Points
    end_tangent: Points
    start_count: Floats
    end_count: Floats
    start_shade: Floats
    end_shade: Floats

    def reversed_where(self, backward: Bools) -> "Curves":
        reverse = self.end, self.start, -self.end_tangent, -self.start_tangent
        measures = self.end_count, self.start_count, self.end_shade, self.start_shade
        return Curves(*(np.where(backward, *pair) for pair in zip((*reverse, *measures), self, strict=True)))


def straight_curves(segments: BundleSegments) -> Curves:
    along, counts, shades = segments.end1 - segments.end0, segments.counts, segments.shades
    curves = Curves(segments.end0, segments.end1, along, along, counts, counts, shades, shades)
    return curves.reversed_where(segments.forward_share < 0.5)


def link_curves(summary: Summary, segments: BundleSegments) -> Curves:
    """Returns a curve from midpoint to midpoint for each link, and a straight half for each end with none.

    At each end of a bundle, its heaviest link starts with the bundle's whole count and the others
    with their shares of it. So a flow keeps its width through a midpoint, and there it shows the count.
    """
    sums, turns = summary.sums, keys.turns(summary.directed)
    a, counter = np.nonzero(sums.turns)
    kind, passes = sums.keys[a] & keys.KIND_MASK, sums.turns[a, counter].astype(np.int64)
    b = np.searchsorted(sums.keys, sums.keys[a] + turns.key_gap[kind, counter])
    bundle, end = np.stack([a, b]), turns.ends[kind, counter].T

    check_cancelled()
    heaviest = np.zeros((len(summary), 2), np.int64)
    for side in (0, 1):
        np.maximum.at(heaviest, (bundle[side], end[side]), passes)
    counts = segments.counts[bundle]
    shares = np.maximum(counts * passes / sums.totals[PASSES][bundle], np.minimum(counts, 1))
    counts = np.where(passes == heaviest[bundle, end], counts, shares)

    check_cancelled()
    middles = segments.middle
    middle = middles[bundle]
    outward = segments.heading[bundle] * (2 * end - 1) * np.abs(middle[1] - middle[0])
    links = Curves(middle[0], middle[1], outward[0], -outward[1], *counts, *segments.shades[bundle])

    loose, loose_end = np.nonzero(heaviest == 0)
    tip = np.where(loose_end, segments.end1[loose], segments.end0[loose])
    reach, loose_counts, shades = tip - middles[loose], segments.counts[loose], segments.shades[loose]
    halves = Curves(middles[loose], tip, reach, reach, loose_counts, loose_counts, shades, shades)

    check_cancelled()
    curves = Curves._make(map(np.concatenate, zip(links, halves, strict=True)))
    first, first_end = np.concatenate([a, loose]), np.concatenate([end[0], loose_end])
    return curves.reversed_where((segments.forward_share[first] < 0.5) == first_end)
