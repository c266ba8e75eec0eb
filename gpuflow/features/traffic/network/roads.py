"""A directed road graph.

An *edge* is one direction of one of the user's roads, and is what results are reported for. An *arc* is the
part of an edge between two junctions, and is what routes are made of. Many edges are one arc.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame

_MAX_SCALE_SAMPLES = 200
_SCALE_SAMPLE_M = 20_000


def metres_per_unit(frame: Frame, y: Floats) -> Floats:
    """Returns `frame.ground_resolution` for many heights. Planar units are taken for metres."""
    samples = min(2 + np.ptp(y) * frame.resolution // _SCALE_SAMPLE_M, _MAX_SCALE_SAMPLES)
    heights = np.linspace(y.min(), y.max(), int(samples))
    return np.interp(y, heights, [frame.ground_resolution(height) for height in heights])


@dataclass(frozen=True, eq=False)
class RoadEdges:
    ids: NDArray[Any]
    """The road's id. The two directions of a two-way road share it."""
    backward: Bools
    """Whether an edge runs against the direction in which its road is drawn."""
    names: NDArray[np.object_]
    """The street's name, or empty where there is none."""
    lanes: Floats
    """The number of lanes in this direction, or NaN where it is not known."""

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def directions(self) -> NDArray[np.object_]:
        return np.array(["forward", "backward"], object)[self.backward.astype(np.int64)]


@dataclass(frozen=True, eq=False)
class Roads:
    frame: Frame
    points: Points
    """The points of all arcs, in fixed-point units and in the direction of travel."""
    offsets: Ints
    """Arc k owns the points from offsets[k] up to offsets[k + 1], which are at least two."""
    tail: Ints
    """Arc k runs from junction tail[k] to junction head[k]."""
    head: Ints
    edge: Ints
    """The edge of each arc."""
    edges: RoadEdges

    @cached_property
    def extent(self) -> Box:
        return Box.around(self.points.real, self.points.imag)

    @cached_property
    def along(self) -> Floats:
        """The metres up to each point, with all the arcs laid end to end."""
        middles = (self.points.imag[1:] + self.points.imag[:-1]) / 2
        lengths = np.abs(np.diff(self.points)) * metres_per_unit(self.frame, middles)
        lengths[self.offsets[1:-1] - 1] = 0
        return np.concatenate([[0.0], np.cumsum(lengths)])

    @cached_property
    def lengths(self) -> Floats:
        """The length of each arc, in metres."""
        return self.along[self.offsets[1:] - 1] - self.along[self.offsets[:-1]]

    def locate(self, arcs: Ints, metres: Floats) -> tuple[Points, Points]:
        """The places that lie so many metres along some arcs, and the unit directions there."""
        first, last = self.offsets[arcs], self.offsets[arcs + 1] - 2
        wanted = self.along[first] + metres
        start = np.clip(np.searchsorted(self.along, wanted, "right") - 1, first, last)
        span = self.points[start + 1] - self.points[start]
        share = (wanted - self.along[start]) / np.maximum(self.along[start + 1] - self.along[start], 1e-9)
        return self.points[start] + share * span, span / np.maximum(np.abs(span), 1e-9)

    @cached_property
    def middles(self) -> Points:
        """The middle of each edge's longest arc."""
        longest = np.empty(len(self.edges), np.int64)
        by_length = np.argsort(self.lengths)
        longest[self.edge[by_length]] = by_length
        return self.locate(longest, self.lengths[longest] / 2)[0]
