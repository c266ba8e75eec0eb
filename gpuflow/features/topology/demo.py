"""A simulated office, 32 by 18 metres: six people in a dozen furnished rooms. Places are x + yj metres."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from shapely import box

from gpuflow.demos.geometry import SmoothNoise, as_columns
from gpuflow.demos.tracks import HOUR_S, make_tracks
from gpuflow.model.arrays import Floats, Points
from gpuflow.model.tracks import Tracks

ROOMS = {
    "Studio": box(0, 11, 8, 18),
    "Library": box(8, 11, 14, 18),
    "Finance": box(14, 11, 19, 18),
    "Lab": box(19, 11, 26, 18),
    "Workshop": box(26, 8, 32, 18),
    "West hall": box(0, 8, 15, 11),
    "East hall": box(15, 8, 26, 11),
    "Board": box(0, 0, 7, 8),
    "Archive": box(7, 0, 11, 8),
    "Lobby": box(11, 0, 19, 8),
    "Kitchen": box(19, 0, 26, 8),
    "Lounge": box(26, 0, 32, 8),
}
HALLS = ("West hall", "East hall")
CLEARANCE_M = 0.45
"""The distance that people keep from walls and furniture."""
DOORSTEP_M = 0.8
_SPOTS_PER_ROOM = 8
PEOPLE = ("Ada", "Ben", "Chloe", "Dev", "Elif", "Femi")
START_S, FIX_INTERVAL_S = 9 * HOUR_S, 0.5
_WANDER_M = 0.08


class OfficeDoor(NamedTuple):
    """A door between two rooms."""

    one: str
    other: str
    middle: complex
    way: complex
    """The direction from `one` into `other`."""
    width_m: float = 1.1


DOORS = (
    OfficeDoor("West hall", "Studio", 4.2 + 11j, 1j),
    OfficeDoor("West hall", "Library", 11.5 + 11j, 1j),
    OfficeDoor("West hall", "Board", 5.4 + 8j, -1j),
    OfficeDoor("West hall", "Archive", 9 + 8j, -1j),
    OfficeDoor("West hall", "Lobby", 12.8 + 8j, -1j, 1.6),
    OfficeDoor("West hall", "East hall", 15 + 9.5j, 1, 1.8),
    OfficeDoor("East hall", "Finance", 17 + 11j, 1j),
    OfficeDoor("East hall", "Lab", 20.3 + 11j, 1j),
    OfficeDoor("East hall", "Lab", 24.6 + 11j, 1j),
    OfficeDoor("East hall", "Workshop", 26 + 9.5j, 1, 1.4),
    OfficeDoor("East hall", "Lobby", 17.2 + 8j, -1j, 1.6),
    OfficeDoor("East hall", "Kitchen", 22 + 8j, -1j),
    OfficeDoor("Studio", "Library", 8 + 16.4j, 1),
    OfficeDoor("Kitchen", "Lounge", 26 + 4.2j, 1, 1.6),
    OfficeDoor("Lounge", "Workshop", 30.4 + 8j, 1j),
)


def _round_table(x: float, y: float, radius: float) -> shapely.Polygon:
    return shapely.Point(x, y).buffer(radius, quad_segs=6)


FURNITURE = (
    *(box(x, y, x + 1.8, y + 0.9) for x in (1.1, 4.7) for y in (13.0, 15.7)),  # the studio's desks
    box(9.4, 14.4, 12.6, 15.0), box(9.4, 17.3, 13.8, 17.8), _round_table(9.6, 12.6, 0.55),
    box(14.3, 13.0, 16.0, 13.9), box(16.4, 15.6, 18.7, 16.5),
    box(21.2, 13.0, 23.8, 14.0), box(21.2, 15.5, 23.8, 16.5), box(19.2, 14.5, 19.9, 17.8),
    box(28.0, 12.0, 29.6, 15.6), box(31.0, 11.0, 31.8, 17.8), box(26.2, 17.0, 29.6, 17.8),
    box(2.2, 1.8, 4.2, 6.0),  # the board's table
    box(7.2, 0.2, 7.8, 6.4), box(10.2, 0.2, 10.8, 6.4),
    box(13.6, 4.2, 16.4, 5.1), box(11.2, 0.8, 12.0, 3.2), box(18.0, 0.8, 18.8, 3.2),
    box(19.2, 0.2, 25.8, 0.9), _round_table(21.2, 4.6, 0.75), _round_table(23.8, 2.8, 0.75),
    box(28.2, 0.3, 31.7, 1.2), box(30.9, 1.2, 31.7, 4.2), _round_table(29.0, 3.0, 0.6),
    box(26.6, 6.9, 28.9, 7.7),
)  # fmt: skip


class VisibilityGraph:
    """A graph of doorsteps, corners of furniture, and spots at which people stand."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.places: list[complex] = []
        self.rooms: list[str] = []
        self.spots: dict[str, list[int]] = {}
        links = []
        for door in DOORS:
            one = self._add(door.middle - DOORSTEP_M * door.way, door.one)
            links.append((one, self._add(door.middle + DOORSTEP_M * door.way, door.other)))
        in_the_way = shapely.union_all(shapely.buffer(FURNITURE, CLEARANCE_M, quad_segs=1))
        for name, room in ROOMS.items():
            links += self._links_in(name, room.buffer(-CLEARANCE_M).difference(in_the_way), rng)
        lengths = np.full((len(self.places),) * 2, np.inf)
        for one, other in links:
            lengths[one, other] = abs(self.places[one] - self.places[other])
        graph = csgraph_from_dense(lengths, np.inf)
        _, self._before = dijkstra(graph, directed=False, return_predecessors=True)

    def between(self, start: int, end: int) -> list[int]:
        """Returns the places on the shortest way after `start`, up to `end`."""
        way = [end]
        while way[-1] != start:
            way.append(int(self._before[start, way[-1]]))
        return way[:-1][::-1]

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
        free = tried[shapely.contains_xy(floor.buffer(-0.1), *tried.T)][:_SPOTS_PER_ROOM]
        self.spots[name] = [self._add(complex(*spot), name) for spot in free]
        for corner in np.unique(shapely.get_coordinates(floor.simplify(0.02)), axis=0):
            self._add(complex(*corner), name)
        pairs = np.array(list(combinations(np.flatnonzero(np.array(self.rooms) == name), 2)))
        lines = shapely.linestrings(as_columns(np.array(self.places))[pairs])
        reach = floor.buffer(0.05)
        shapely.prepare(reach)
        return [(one, other) for one, other in pairs[shapely.covers(reach, lines)].tolist()]


class Arrival(NamedTuple):
    """The moment at which a person enters a room."""

    person: str
    room: str
    clock_s: float


@dataclass(frozen=True, eq=False)
class Office:
    """The simulated office and its tracks. Shapes are Shapely geometries, in metres."""

    tracks: Tracks
    rooms: dict[str, Any]
    doors: list[Any]
    furniture: list[Any]
    truth: list[Arrival]
    """Each time that someone starts in a room or goes through a door, as the simulation planned it."""


def simulate_office(seed: int = 0) -> Office:
    """Simulates people who each go to three to five rooms by the shortest way, for a minute or two each."""
    rng = np.random.default_rng(seed)
    paths, truth, walks = VisibilityGraph(rng), [], []
    goals = [name for name in ROOMS if name not in HALLS]
    for person, home in zip(PEOPLE, rng.permutation(goals), strict=False):
        others = rng.permutation([name for name in goals if name != home])[: rng.integers(3, 6)]
        places, clock, arrivals = _itinerary(paths, [str(home), *map(str, others)], rng)
        truth += [Arrival(person, room, time) for room, time in arrivals]
        walks.append(_walk(places, clock, rng))
    positions, clocks = (np.concatenate(column) for column in zip(*walks, strict=True))
    track = np.repeat(np.arange(len(walks)), [len(clock) for _, clock in walks])
    tracks = replace(make_tracks(positions, track, clocks), ids=np.array(PEOPLE, object))
    jambs = [door.middle + door.way * door.width_m * np.array([0.5j, -0.5j]) for door in DOORS]
    doors = [shapely.LineString(as_columns(ends)) for ends in jambs]
    return Office(tracks, dict(ROOMS), doors, list(FURNITURE), truth)


def _itinerary(
    paths: VisibilityGraph, rooms: list[str], rng: np.random.Generator
) -> tuple[Points, Floats, list[tuple[str, float]]]:
    """Returns the corners of one person's way, the time at each, and the arrivals in rooms."""
    speed, here = rng.uniform(0.8, 1.1), int(rng.choice(paths.spots[rooms[0]]))
    places, clock = [paths.places[here]], [float(START_S)]
    arrivals = [(rooms[0], clock[0])]
    for room in rooms:
        for spot in rng.choice(paths.spots[room], rng.integers(2, 4), replace=False):
            for node in paths.between(here, int(spot)):
                seconds = abs(paths.places[node] - places[-1]) / speed
                if paths.rooms[node] != paths.rooms[here]:  # A door lies midway between its doorsteps.
                    arrivals.append((paths.rooms[node], clock[-1] + seconds / 2))
                places.append(paths.places[node])
                clock.append(clock[-1] + seconds)
                here = node
            places.append(places[-1])
            clock.append(clock[-1] + rng.uniform(15, 45))
    return np.array(places), np.array(clock), arrivals


def _walk(places: Points, clock: Floats, rng: np.random.Generator) -> tuple[Points, Floats]:
    """Returns the fixes along a way, with its corners rounded and a little wander."""
    times = np.arange(clock[0], clock[-1], FIX_INTERVAL_S)
    moments = np.linspace(-0.7, 0.7, 9)[:, None] + times
    positions = np.interp(moments, clock, places).mean(axis=0)
    sway_x, sway_y = SmoothNoise(rng, 5.0), SmoothNoise(rng, 5.0)
    return positions + _WANDER_M * (sway_x(positions) + 1j * sway_y(positions)), times
