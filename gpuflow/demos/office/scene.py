"""The simulated office, from each person's errands to tracks."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from gpuflow.demos.geometry import SmoothNoise, as_columns
from gpuflow.demos.office.paths import Ways
from gpuflow.demos.office.plan import DOORS, FURNITURE, HALLS, ROOMS
from gpuflow.demos.recording import HOUR_S, record
from gpuflow.model.arrays import Floats, Points
from gpuflow.model.tracks import Tracks

PEOPLE = ("Ada", "Ben", "Chloe", "Dev", "Elif", "Femi")
START_S, FIX_INTERVAL_S = 9 * HOUR_S, 0.5
_WANDER_M = 0.08


class Arrival(NamedTuple):
    person: str
    room: str
    clock_s: float


@dataclass(frozen=True, eq=False)
class Office:
    """Shapes are Shapely geometries, in metres."""

    tracks: Tracks
    rooms: dict[str, Any]
    doors: list[Any]
    furniture: list[Any]
    truth: list[Arrival]
    """Each time that someone starts in a room or goes through a door, as the simulation planned it."""


def simulate_office(seed: int = 0) -> Office:
    """Each person goes to three to five rooms by the shortest way, and spends a minute or two in each."""
    rng = np.random.default_rng(seed)
    ways, truth, walks = Ways(rng), [], []
    goals = [name for name in ROOMS if name not in HALLS]
    for person, home in zip(PEOPLE, rng.permutation(goals), strict=False):
        others = rng.permutation([name for name in goals if name != home])[: rng.integers(3, 6)]
        places, clock, arrivals = _errands(ways, [str(home), *map(str, others)], rng)
        truth += [Arrival(person, room, time) for room, time in arrivals]
        walks.append(_walk(places, clock, rng))
    positions, clocks = (np.concatenate(column) for column in zip(*walks, strict=True))
    track = np.repeat(np.arange(len(walks)), [len(clock) for _, clock in walks])
    tracks = replace(record(positions, track, clocks), ids=np.array(PEOPLE, object))
    jambs = [door.middle + door.way * door.width_m * np.array([0.5j, -0.5j]) for door in DOORS]
    doors = [shapely.LineString(as_columns(ends)) for ends in jambs]
    return Office(tracks, dict(ROOMS), doors, list(FURNITURE), truth)


def _errands(
    ways: Ways, rooms: list[str], rng: np.random.Generator
) -> tuple[Points, Floats, list[tuple[str, float]]]:
    """The corners of one person's way, the time at each, and the arrivals in rooms."""
    speed, here = rng.uniform(0.8, 1.1), int(rng.choice(ways.spots[rooms[0]]))
    places, clock = [ways.places[here]], [float(START_S)]
    arrivals = [(rooms[0], clock[0])]
    for room in rooms:
        for spot in rng.choice(ways.spots[room], rng.integers(2, 4), replace=False):
            for step in ways.between(here, int(spot)):
                seconds = abs(ways.places[step] - places[-1]) / speed
                if ways.rooms[step] != ways.rooms[here]:  # the door is halfway between its two steps
                    arrivals.append((ways.rooms[step], clock[-1] + seconds / 2))
                places.append(ways.places[step])
                clock.append(clock[-1] + seconds)
                here = step
            places.append(places[-1])
            clock.append(clock[-1] + rng.uniform(15, 45))
    return np.array(places), np.array(clock), arrivals


def _walk(places: Points, clock: Floats, rng: np.random.Generator) -> tuple[Points, Floats]:
    """Fixes along the way, with its corners rounded and a little wander."""
    times = np.arange(clock[0], clock[-1], FIX_INTERVAL_S)
    moments = np.linspace(-0.7, 0.7, 9)[:, None] + times
    positions = np.interp(moments, clock, places).mean(axis=0)
    sway_x, sway_y = SmoothNoise(rng, 5.0), SmoothNoise(rng, 5.0)
    return positions + _WANDER_M * (sway_x(positions) + 1j * sway_y(positions)), times
