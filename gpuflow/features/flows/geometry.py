"""The geometry of a summary: a straight segment for each bundle, and the cubic Hermite curves of links."""

from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.features.flows.summarize import Summary
from gpuflow.model import keys
from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.box import Box
from gpuflow.model.summary import FORWARD, PASSES, TRACKS

WEIGHTS = {"tracks": TRACKS, "passes": PASSES}


class BundleSegments(NamedTuple):
    """A straight segment for each bundle, as columns. Positions are in fixed-point units."""

    end0: Points
    end1: Points
    counts: Floats
    forward_share: Floats
    """The share of passes that run from end 0 to end 1."""
    shades: Floats
    """The value that colour shows, if that is not the count."""

    @property
    def middle(self) -> Points:
        return np.asarray((self.end0 + self.end1) / 2)

    @property
    def heading(self) -> Points:
        """The unit vector from end 0 to end 1."""
        return np.asarray(np.exp(1j * np.angle(self.end1 - self.end0)))

    def may_touch(self, box: Box) -> Bools:
        """Returns which segments may reach into `box`."""
        middle, reach = self.middle, np.abs(self.end1 - self.end0) / 2
        across = np.abs(middle.real - box.centre[0]) <= box.width / 2 + reach
        return np.asarray(across & (np.abs(middle.imag - box.centre[1]) <= box.height / 2 + reach))

    def within(self, box: Box) -> "BundleSegments":
        return self.taken(self.may_touch(box))

    def taken(self, rows: Bools | list[int]) -> "BundleSegments":
        return BundleSegments._make(column[rows] for column in self)


def mean_segments(summary: Summary, weight: str) -> BundleSegments:
    """Returns the segments from the mean of each bundle's ends 0 to the mean of its ends 1."""
    x0, y0, x1, y1 = summary.sums.mean_ends()
    totals = summary.sums.totals
    counts, forward_share = totals[WEIGHTS[weight]].astype(np.float64), totals[FORWARD] / totals[PASSES]
    segments = BundleSegments(x0 + 1j * y0, x1 + 1j * y1, counts, forward_share, np.zeros(len(summary)))
    return _separate_lanes(segments, summary.sums.keys) if summary.directed else segments


def vertex_segments(summary: Summary, segments: BundleSegments) -> BundleSegments:
    """Returns the segments from grid vertex to grid vertex. A corner bundle is a single point."""
    grid, bundles = summary.grid, summary.bundles
    x0, x1 = (grid.x0 + bundles[i] * grid.cell_width for i in ("i0", "i1"))
    y0, y1 = (grid.y0 + bundles[j] * grid.cell_height for j in ("j0", "j1"))
    return segments._replace(end0=x0 + 1j * y0, end1=x1 + 1j * y1)


def _separate_lanes(segments: BundleSegments, keys: Ints) -> BundleSegments:
    """Moves opposite directions whose means lie to each other's left sideways, until their means meet.

    Directed flows are drawn to the right of their line, so those would otherwise overlap.
    """
    forward = np.flatnonzero(keys[:-1] == keys[1:] ^ 1)
    backward = forward + 1
    left = 1j * segments.heading[forward]
    share = segments.counts[backward] / (segments.counts[forward] + segments.counts[backward])
    for end in (segments.end0, segments.end1):
        overlap = np.maximum(((end[forward] - end[backward]) / left).real, 0) * left
        end[forward] -= overlap * share
        end[backward] += overlap * (1 - share)
    return segments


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
    sums = summary.sums
    bundle, end, passes = keys.linked_ends(sums.keys, sums.turns, summary.directed)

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
    first, first_end = np.concatenate([bundle[0], loose]), np.concatenate([end[0], loose_end])
    return curves.reversed_where((segments.forward_share[first] < 0.5) == first_end)
