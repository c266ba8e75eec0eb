"""Five years of one simulated person's trips: at home, in a town 1,000 km away, and on the road between."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpuflow.demos.city.network import StreetGraph
from gpuflow.demos.city.scene import build_city
from gpuflow.demos.city.trips import GPS_NOISE_M, drive, plan_routes
from gpuflow.demos.geometry import scatter, spline
from gpuflow.demos.tracks import HOUR_S, make_tracks
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.tracks import Tracks

BEND_SPACING = 1.6
"""Each bend of the road is this many times as far from the nearer city as the one before it."""
FIRST_BEND_M = 1500.0
SWAY = 0.05
"""How far a bend lies off the road's course, as a share of its distance from the nearer city."""
SAMPLE_SPACING_M = 200.0
FIX_SPACING_M = (70.0, 4000.0)
"""The distance between fixes in town, and on the open road."""
SPEED_M_S = (11.0, 30.0)
DAY_S = 24 * HOUR_S
DAYS, VISITS, DAYS_PER_VISIT = 5 * 365, 20, 16
HOME_TRIPS = 6000
POINTS_RATIO = 20
TOWN_CENTRE = 1e6 * np.exp(0.2j)
TOWN_TURN = np.exp(2.1j)
TOWN_RADIUS_M = 2100.0
ROAD_BOWS = (0.07, 0.07, -0.09)
"""The bows to draw from. A drive takes one of two roads, the northern one more often."""
REST_S = 600.0


def _exit_route(network: StreetGraph, door: complex, towards: complex) -> Points:
    """Returns the fastest way from the street nearest `door` to the edge of town, heading `towards`."""
    start, node = np.abs(network.nodes - door).argmin(), (network.nodes / towards).real.argmax()
    _, before = dijkstra(network.matrix(network.free_flow_s), indices=start, return_predecessors=True)
    way = [node]
    while way[-1] != start:
        way.append(before[way[-1]])
    return np.asarray(network.nodes[way[::-1]])


def _highway(start: complex, end: complex, bow: float, rng: np.random.Generator) -> Points:
    """Returns a winding road, whose middle lies `bow` times its length to the left of the straight line."""
    first = FIRST_BEND_M / abs(end - start)
    near = first * BEND_SPACING ** np.arange(int(np.log(0.2 / first) / np.log(BEND_SPACING)) + 1)
    along = np.r_[0, near, np.linspace(0.27, 0.73, 6), 1 - near[::-1], 1]
    aside = bow * np.sin(np.pi * along) ** 2 + SWAY * rng.normal(size=len(along)) * along * (1 - along)
    return spline(start + (end - start) * (along + 1j * aside), SAMPLE_SPACING_M)


def _fixes_along(way: Points, rng: np.random.Generator) -> tuple[Points, Floats]:
    """Returns positions, and seconds since setting off. The recorder slows down away from the towns."""
    along_m = np.r_[0, np.cumsum(np.abs(np.diff(way)))]
    from_town_m = np.minimum(along_m, along_m[-1] - along_m)[1:]
    spacing_m = np.clip(0.05 * (from_town_m - 6000), *FIX_SPACING_M)
    speed_m_s = np.interp(from_town_m, (4000, 12_000), SPEED_M_S) * rng.uniform(0.92, 1.08)
    fixes, elapsed_s = (np.r_[0, np.cumsum(np.diff(along_m) / each)] for each in (spacing_m, speed_m_s))
    taken = np.arange(rng.random(), fixes[-1])
    return np.asarray(np.interp(taken, fixes, way), np.complex128), np.interp(taken, fixes, elapsed_s)


class _TripFixes(NamedTuple):
    positions: Points
    trip: Ints
    """The trip of each fix. Trips are numbered from 0, in order."""
    clock_s: Floats


def simulate_journey(seed: int = 0) -> Tracks:
    """Simulates the trips, in planar metres. Each is a track, and no two are under way at once."""
    rng = np.random.default_rng([seed, 2])
    terrain, city = build_city(seed + 1)
    at_home = _TripFixes(*drive(city, plan_routes(city, terrain, HOME_TRIPS, rng), rng))
    terrain, town = build_city(seed + 2)
    town = town.restricted_to(np.abs(town.nodes) < TOWN_RADIUS_M).largest_component()
    away = _TripFixes(*drive(town, plan_routes(town, terrain, HOME_TRIPS // 8, rng, per_venue=12), rng))
    away = _sample_trips(away, len(at_home.trip) // POINTS_RATIO, rng)
    away = away._replace(positions=_in_town(away.positions))

    leaving = (np.arange(VISITS) + rng.uniform(0.1, 0.7, VISITS)) * DAYS // VISITS
    visits = leaving[:, None] + np.arange(DAYS_PER_VISIT)
    days = np.setdiff1d(np.arange(DAYS), visits), visits[:, 1:-1].ravel()
    parts = [
        trips._replace(clock_s=trips.clock_s + DAY_S * rng.choice(free, trips.trip[-1] + 1)[trips.trip])
        for trips, free in zip((at_home, away), days, strict=True)
    ]
    positions, trip, clock_s = _schedule([*parts, *_drives(city, town, visits[:, [0, -1]], rng)])
    return make_tracks(positions, trip, clock_s - DAYS * DAY_S)


def _in_town(positions: Points) -> Points:
    """Places positions in the town, which is laid out like the city's centre, but mirrored and turned."""
    return np.asarray(TOWN_CENTRE + TOWN_TURN * positions.conj())


def _sample_trips(trips: _TripFixes, points: int, rng: np.random.Generator) -> _TripFixes:
    """Picks whole trips with about `points` points in all."""
    sizes = np.bincount(trips.trip)
    order = rng.permutation(len(sizes))
    kept = np.isin(trips.trip, order[np.cumsum(sizes[order]) <= points])
    return _TripFixes(trips.positions[kept], np.unique_inverse(trips.trip[kept])[1], trips.clock_s[kept])


def _drives(city: StreetGraph, town: StreetGraph, days: Floats, rng: np.random.Generator) -> list[_TripFixes]:
    """Simulates the long drives. `days` has a row for each visit: the day there, and the day back."""
    start = _exit_route(city, -900 + 1500j, TOWN_CENTRE)
    end = _in_town(_exit_route(town, 300j, (-TOWN_CENTRE / TOWN_TURN).conjugate()))[::-1]
    bows = sorted(set(ROAD_BOWS))
    ways = {bow: np.r_[start, _highway(start[-1], end[0], bow, rng)[1:-1], end] for bow in bows}
    drives = []
    for number, day in enumerate(days.ravel()):
        positions, elapsed_s = _fixes_along(ways[rng.choice(ROAD_BOWS)][:: -1 if number % 2 else 1], rng)
        positions += GPS_NOISE_M * scatter(rng, len(positions))
        clock_s = day * DAY_S + rng.uniform(6, 10) * HOUR_S + elapsed_s
        drives.append(_TripFixes(positions, np.zeros(len(positions), np.int64), np.rint(clock_s)))
    return drives


def _schedule(parts: list[_TripFixes]) -> _TripFixes:
    """Numbers all trips in order of time. One that would start before the last has ended waits."""
    positions, _, clock_s = map(np.concatenate, zip(*parts, strict=True))
    sizes = np.concatenate([np.bincount(part.trip) for part in parts])
    ends = np.cumsum(sizes)
    planned_s = clock_s[ends - sizes]
    order = np.argsort(planned_s)
    busy_s = (clock_s[ends - 1] - planned_s + REST_S)[order]
    before_s = np.cumsum(busy_s) - busy_s
    starts_s = before_s + np.maximum.accumulate(planned_s[order] - before_s)
    number = np.argsort(order)
    trip, clock_s = np.repeat(number, sizes), clock_s + np.repeat(starts_s[number] - planned_s, sizes)
    by_time = np.argsort(trip, kind="stable")
    return _TripFixes(positions[by_time], trip[by_time], clock_s[by_time])
