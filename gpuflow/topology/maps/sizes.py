"""How large nodes and edges are, in *pitches*: the distance between two rings where there is room.

   .-----.
 / .---. \\  ==<==<==    lanes towards the node
| | core| |  - - - -    the edge's median
 \\ '---' /  ==>==>==    lanes away from it
   '-----'
"""

from dataclasses import dataclass

import numpy as np

from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.topology.maps.graph import Graph

MOST_LANES = 36
"""An edge with more traversals shows a counted band in each direction."""
MOST_RINGS = 200
"""A node with more visits shows one counted ring."""
TURN = 1.3
"""The radius of the bend between a lane and a ring."""
MEDIAN = 0.35
"""From the median to the inner side of the first lane."""
_PORTS_SHARE = 0.62
"""Of the way round a core, at most."""
WIDEST_BAND, _WIDEST_RING = 11.0, 11.0


@dataclass(frozen=True, eq=False)
class Sizes:
    cores: Floats
    """The radius inside each node's first ring."""
    ring_pitches: Floats
    radii: Floats
    """Of each whole node. Its edges start there."""
    is_crowded: Bools
    widths: Floats
    """Of all the lanes of each way together."""
    lane_pitches: Floats
    is_banded: Bools
    """For each way."""

    @classmethod
    def of(cls, graph: Graph) -> "Sizes":
        visits, passes = graph.visits, graph.passes
        is_banded = passes + passes[np.arange(len(passes)) ^ 1] > MOST_LANES
        widths = _squeezed(passes, 6, 0.4)
        bands = WIDEST_BAND * np.sqrt(passes / max(passes.max(initial=0), 1.5 * MOST_LANES))
        widths = np.where(is_banded, np.maximum(bands, np.minimum(passes, 1)), widths)
        is_crowded = visits > MOST_RINGS
        zones = _squeezed(visits, 10, 0.4)
        if is_crowded.any():  # a quiet node must not look larger than a crowded one
            zones = np.minimum(zones, _WIDEST_RING * np.sqrt(visits / visits.max()) + 1)
        cores = np.full(len(graph), 6.5 if len(graph) <= 30 else 3.6)
        while (tight := _is_tight(graph, widths, cores)).any():
            cores[tight] *= 1.04
        radii = cores + zones + np.where(is_crowded, 0, TURN)
        return cls(
            cores,
            zones / np.maximum(visits, 1),
            radii,
            is_crowded,
            widths,
            widths / np.maximum(passes, 1),
            is_banded,
        )

    @property
    def breadths(self) -> Floats:
        """Of each edge, from its median to its farther side."""
        return np.asarray(self.widths.reshape(-1, 2).max(axis=1, initial=0) + MEDIAN)


def port_angles(graph: Graph, widths: Floats, cores: Floats) -> tuple[Floats, Floats]:
    """The angle that each end of an edge takes round its core: clockwise of its median, and after it."""
    leaving, arriving = (
        np.arcsin(np.minimum((side + MEDIAN + TURN * (side > 0)) / (cores[graph.ends] + TURN), 1))
        for side in (widths, widths[np.arange(len(widths)) ^ 1])
    )
    return leaving, arriving


def _is_tight(graph: Graph, widths: Floats, cores: Floats) -> Bools:
    leaving, arriving = port_angles(graph, widths, cores)
    tight: Bools = np.bincount(graph.ends, leaving + arriving, len(cores)) > 2 * np.pi * _PORTS_SHARE
    tight[graph.ends[np.maximum(leaving, arriving) > 1.2]] = True
    return tight


def _squeezed(counts: Ints, roomy: int, power: float) -> Floats:
    """A pitch each for the first few, and less and less after that."""
    return np.asarray(np.minimum(counts, roomy * (counts / roomy) ** power))
