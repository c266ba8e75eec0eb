"""Shortest ways through the office, round its furniture."""

from itertools import combinations

import numpy as np
import shapely
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from gpuflow.demos.geometry import as_columns
from gpuflow.demos.office.plan import DOORS, FURNITURE, ROOMS

CLEARANCE_M = 0.45
"""From walls and furniture."""
DOORSTEP_M = 0.8
_SPOTS_A_ROOM = 8


class Ways:
    """A graph of doorsteps, corners of furniture, and spots at which people stand."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.places: list[complex] = []
        self.rooms: list[str] = []
        self.spots: dict[str, list[int]] = {}
        links = [
            (
                self._add(door.middle - DOORSTEP_M * door.way, door.one),
                self._add(door.middle + DOORSTEP_M * door.way, door.other),
            )
            for door in DOORS
        ]
        in_the_way = shapely.union_all(shapely.buffer(FURNITURE, CLEARANCE_M, quad_segs=1))
        for name, room in ROOMS.items():
            links += self._links_in(name, room.buffer(-CLEARANCE_M).difference(in_the_way), rng)
        lengths = np.full((len(self.places),) * 2, np.inf)
        for one, other in links:
            lengths[one, other] = abs(self.places[one] - self.places[other])
        graph = csgraph_from_dense(lengths, np.inf)
        _, self._before = dijkstra(graph, directed=False, return_predecessors=True)

    def between(self, start: int, end: int) -> list[int]:
        """The places after `start`, up to `end`."""
        way = [end]
        while way[-1] != start:
            way.append(int(self._before[start, way[-1]]))
        return way[-2::-1] if len(way) > 1 else []

    def _add(self, place: complex, room: str) -> int:
        self.places.append(place)
        self.rooms.append(room)
        return len(self.places) - 1

    def _links_in(
        self, name: str, floor: shapely.Geometry, rng: np.random.Generator
    ) -> list[tuple[int, int]]:
        floor = max(shapely.get_parts(floor), key=shapely.area)
        x0, y0, x1, y1 = floor.bounds
        tried = rng.uniform((x0, y0), (x1, y1), (100, 2))
        free = tried[shapely.contains_xy(floor.buffer(-0.1), *tried.T)][:_SPOTS_A_ROOM]
        self.spots[name] = [self._add(complex(*spot), name) for spot in free]
        for corner in np.unique(shapely.get_coordinates(floor.simplify(0.02)), axis=0):
            self._add(complex(*corner), name)
        pairs = np.array(list(combinations(np.flatnonzero(np.array(self.rooms) == name), 2)))
        lines = shapely.linestrings(as_columns(np.array(self.places))[pairs])
        reach = floor.buffer(0.05)
        shapely.prepare(reach)
        return [(one, other) for one, other in pairs[shapely.covers(reach, lines)].tolist()]
