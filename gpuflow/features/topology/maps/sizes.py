"""The sizes of nodes and edges, in *pitches*: the distance between two rings where there is room.

   .-----.
 / .---. \\  ==<==<==    lanes towards the node
| | core| |  - - - -    the edge's median
 \\ '---' /  ==>==>==    lanes away from it
   '-----'
"""

from dataclasses import dataclass

import numpy as np

from gpuflow.features.topology.maps.graph import RegionGraph
from gpuflow.model.arrays import Bools, Floats, Ints

MAX_LANES = 36
"""An edge with more traversals shows a counted band in each direction."""
MAX_RINGS = 200
"""A node with more visits shows one counted ring."""
TURN_RADIUS = 1.3
"""The radius of the bend between a lane and a ring."""
MEDIAN = 0.35
"""The distance from the median to the inner side of the first lane."""
_MAX_PORTS_SHARE = 0.62
"""The greatest share of the way round a core that its ports may take."""
MAX_BAND_WIDTH, _MAX_RING_WIDTH = 11.0, 11.0


@dataclass(frozen=True, eq=False)
class GraphSizes:
    cores: Floats
    """The radius inside each node's first ring."""
    ring_pitches: Floats
    radii: Floats
    """The radius of each whole node. Its edges start there."""
    is_crowded: Bools
    widths: Floats
    """The width of all the lanes of each way together."""
    lane_pitches: Floats
    is_banded: Bools
    """Whether each way is drawn as a band."""

    @classmethod
    def of(cls, graph: RegionGraph) -> "GraphSizes":
        visits, passes = graph.visits, graph.passes
        is_banded = passes + passes[np.arange(len(passes)) ^ 1] > MAX_LANES
        widths = _compress_counts(passes, 6, 0.4)
        bands = MAX_BAND_WIDTH * np.sqrt(passes / max(passes.max(initial=0), 1.5 * MAX_LANES))
        widths = np.where(is_banded, np.maximum(bands, np.minimum(passes, 1)), widths)
        is_crowded = visits > MAX_RINGS
        zones = _compress_counts(visits, 10, 0.4)
        if is_crowded.any():  # A quiet node must not look larger than a crowded one.
            zones = np.minimum(zones, _MAX_RING_WIDTH * np.sqrt(visits / visits.max()) + 1)
        cores = np.full(len(graph), 6.5 if len(graph) <= 30 else 3.6)
        while (tight := _is_tight(graph, widths, cores)).any():
            cores[tight] *= 1.04
        radii = cores + zones + np.where(is_crowded, 0, TURN_RADIUS)
        ring_pitches, lane_pitches = zones / np.maximum(visits, 1), widths / np.maximum(passes, 1)
        return cls(cores, ring_pitches, radii, is_crowded, widths, lane_pitches, is_banded)

    @property
    def breadths(self) -> Floats:
        """The distance from each edge's median to its farther side."""
        return np.asarray(self.widths.reshape(-1, 2).max(axis=1, initial=0) + MEDIAN)


def port_angles(graph: RegionGraph, widths: Floats, cores: Floats) -> tuple[Floats, Floats]:
    """The angle that each end of an edge takes round its core: clockwise of its median, and after it."""
    sides, radii = (widths, widths[np.arange(len(widths)) ^ 1]), cores[graph.ends] + TURN_RADIUS
    sines = ((side + MEDIAN + TURN_RADIUS * (side > 0)) / radii for side in sides)
    leaving, arriving = (np.arcsin(np.minimum(sine, 1)) for sine in sines)
    return leaving, arriving


def _is_tight(graph: RegionGraph, widths: Floats, cores: Floats) -> Bools:
    leaving, arriving = port_angles(graph, widths, cores)
    tight: Bools = np.bincount(graph.ends, leaving + arriving, len(cores)) > 2 * np.pi * _MAX_PORTS_SHARE
    tight[graph.ends[np.maximum(leaving, arriving) > 1.2]] = True
    return tight


def _compress_counts(counts: Ints, roomy: int, power: float) -> Floats:
    """Turns counts into widths: a pitch each for the first few, and less and less after that."""
    return np.asarray(np.minimum(counts, roomy * (counts / roomy) ** power))
