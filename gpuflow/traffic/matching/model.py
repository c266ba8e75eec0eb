"""What the hidden Markov model is made of, and what comes out of it."""

from typing import NamedTuple, Self

import numpy as np

from gpuflow.model.arrays import Floats, Ints, Ints32, Points
from gpuflow.model.runs import offsets_of
from gpuflow.traffic.matching.nearby import Candidates
from gpuflow.traffic.network.roads import Roads

NONE = -1


class Costs(NamedTuple):
    """In metres of route, unless they are factors."""

    u_turn: float = 60.0
    junction: float = 0.01
    """Only to settle ties."""
    gps_error: float = 10.0
    """Rolling back along an arc by this much is noise. By much more, it is driving the wrong way."""
    spare_range: float = 120.0
    """What noise may add to the distance between two sightings."""
    leaving_or_joining: float = 500.0
    sighting_off_the_map: float = 250.0
    metre_off_the_map: float = 2.0
    beam: float = 200.0
    """States that cost this much more than the best are forgotten."""

    def scaled_to(self, gps_error: float) -> "Costs":
        lengths = set(self._fields) - {"metre_off_the_map"}
        return self._replace(**{name: getattr(self, name) * gps_error / self.gps_error for name in lengths})


class Graph(NamedTuple):
    tail: Ints
    head: Ints
    lengths: Floats
    starts: Points
    exit_offsets: Ints
    exits: Ints
    """The arcs that leave junction k are those from exit_offsets[k] up to exit_offsets[k + 1]."""

    @classmethod
    def of(cls, roads: Roads) -> Self:
        junctions = max(roads.tail.max(), roads.head.max()) + 1
        offsets = offsets_of(np.bincount(roads.tail, minlength=junctions))
        starts, exits = roads.points[roads.offsets[:-1]], np.argsort(roads.tail, kind="stable")
        return cls(roads.tail, roads.head, roads.lengths, starts, offsets, exits)


class Sightings(NamedTuple):
    places: Points
    scales: Floats
    """Metres in a step."""
    ranges: Floats
    """The metres that can have been driven since the sighting before."""
    doubts: Floats
    """The cost of passing over each."""
    offsets: Ints
    """Each run from offsets[k] up to offsets[k + 1] is matched by itself."""


class Model(NamedTuple):
    graph: Graph
    sightings: Sightings
    near: Candidates
    misfits: Floats
    """The cost of each candidate."""
    costs: Costs


class Visits(NamedTuple):
    """Arcs in driving order. An arc is listed once for each sighting on it, or once if it has none."""

    arcs: Ints32
    sightings: Ints32
    """Or NONE."""
    along: Floats
    previous: Ints32
    """The visit before, or NONE. It is -2 - that if the vehicle was off the map in between."""

    @classmethod
    def empty(cls, size: int) -> Self:
        return cls(
            np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size), np.empty(size, np.int32)
        )
