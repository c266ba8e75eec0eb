"""Five years of one simulated person's trips: at home, in a town 1,000 km away, and on the road between."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from gpuflow.demos.city.driving import GPS_NOISE_M, drive
from gpuflow.demos.city.network import Network
from gpuflow.demos.city.scene import build_city
from gpuflow.demos.city.trips import plan_routes
from gpuflow.demos.geometry import scatter
from gpuflow.demos.journey.travel import fixes_along, open_road, way_out
from gpuflow.demos.recording import HOUR_S, record
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.tracks import Tracks

DAY_S = 24 * HOUR_S
DAYS, VISITS, DAYS_A_VISIT = 5 * 365, 20, 16
HOME_TRIPS = 6000
POINTS_RATIO = 20
TOWN_CENTRE = 1e6 * np.exp(0.2j)
TOWN_TURN = np.exp(2.1j)
TOWN_RADIUS_M = 2100.0
ROAD_BOWS = (0.07, 0.07, -0.09)
"""A drive takes one of two roads, the northern one more often."""
REST_S = 600.0


class Trips(NamedTuple):
    positions: Points
    trip: Ints
    """For each fix. Trips are numbered from 0, in order."""
    clock_s: Floats


def simulate_journey(seed: int = 0) -> Tracks:
    """Planar, in metres. Each trip is a track, and no two are under way at once."""
    rng = np.random.default_rng([seed, 2])
    land, city = build_city(seed + 1)
    at_home = Trips(*drive(city, plan_routes(city, land, HOME_TRIPS, rng), rng))
    land, town = build_city(seed + 2)
    town = _centre_of(town)
    away = Trips(*drive(town, plan_routes(town, land, HOME_TRIPS // 8, rng, per_venue=12), rng))
    away = _some_of(away, len(at_home.trip) // POINTS_RATIO, rng)
    away = away._replace(positions=_in_town(away.positions))

    leaving = (np.arange(VISITS) + rng.uniform(0.1, 0.7, VISITS)) * DAYS // VISITS
    visits = leaving[:, None] + np.arange(DAYS_A_VISIT)
    days = np.setdiff1d(np.arange(DAYS), visits), visits[:, 1:-1].ravel()
    parts = [
        trips._replace(clock_s=trips.clock_s + DAY_S * rng.choice(free, trips.trip[-1] + 1)[trips.trip])
        for trips, free in zip((at_home, away), days, strict=True)
    ]
    positions, trip, clock_s = _one_after_another([*parts, *_drives(city, town, visits[:, [0, -1]], rng)])
    return record(positions, trip, clock_s - DAYS * DAY_S)


def _in_town(positions: Points) -> Points:
    """The town is laid out like the city's centre, but mirrored and turned."""
    return np.asarray(TOWN_CENTRE + TOWN_TURN * positions.conj())


def _centre_of(network: Network) -> Network:
    inner = network.restricted_to(np.abs(network.nodes) < TOWN_RADIUS_M)
    _, component = connected_components(inner.matrix(inner.lengths_m), connection="strong")
    return inner.restricted_to(component == np.bincount(component).argmax())


def _some_of(trips: Trips, points: int, rng: np.random.Generator) -> Trips:
    """Whole trips with about so many points in all."""
    sizes = np.bincount(trips.trip)
    order = rng.permutation(len(sizes))
    kept = np.isin(trips.trip, order[np.cumsum(sizes[order]) <= points])
    return Trips(trips.positions[kept], np.unique_inverse(trips.trip[kept])[1], trips.clock_s[kept])


def _drives(city: Network, town: Network, days: Floats, rng: np.random.Generator) -> list[Trips]:
    """`days` has a row for each visit: the day of the drive there, and of the drive back."""
    start = way_out(city, -900 + 1500j, TOWN_CENTRE)
    end = _in_town(way_out(town, 300j, (-TOWN_CENTRE / TOWN_TURN).conjugate()))[::-1]
    ways = {
        bow: np.r_[start, open_road(start[-1], end[0], bow, rng)[1:-1], end] for bow in sorted({*ROAD_BOWS})
    }
    drives = []
    for number, day in enumerate(days.ravel()):
        positions, elapsed_s = fixes_along(ways[rng.choice(ROAD_BOWS)][:: -1 if number % 2 else 1], rng)
        positions += GPS_NOISE_M * scatter(rng, len(positions))
        clock_s = day * DAY_S + rng.uniform(6, 10) * HOUR_S + elapsed_s
        drives.append(Trips(positions, np.zeros(len(positions), np.int64), np.rint(clock_s)))
    return drives


def _one_after_another(parts: list[Trips]) -> Trips:
    """All trips, numbered in order of time. One that would start before the last has ended waits."""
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
    return Trips(positions[by_time], trip[by_time], clock_s[by_time])
