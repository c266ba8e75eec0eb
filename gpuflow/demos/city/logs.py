"""A week in the logs of a few vans: rounds on the city's streets, parking, lost signal and wild fixes."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.sparse.csgraph import dijkstra

from gpuflow.demos.city.network import RoadRank, StreetGraph
from gpuflow.demos.city.scene import build_city
from gpuflow.demos.geometry import scatter
from gpuflow.demos.tracks import HOUR_S, make_tracks
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32, Points
from gpuflow.model.tracks import Tracks

DAYS, CUSTOMERS, CALLS_PER_DAY = 7, 40, 8
CALL_S = (600.0, 3600.0)
"""The range of the time for which a van is parked at a customer's."""
NOISE_M, DRIFT_M, DRIFT_S = 3.0, 6.0, 600.0
"""The receiver's error on each axis: one part is new at each fix, and one wanders over so many seconds."""
OUTAGES_PER_DAY, OUTAGE_S = 2, (1800.0, 7200.0)
WILD_FIXES_PER_DAY, WILD_M = 2, (15_000.0, 60_000.0)


class Log(NamedTuple):
    """The fixes of one van, with the truth about them."""

    clock_s: Floats
    positions: Points
    true_positions: Points
    is_wild: Bools


def simulate_logs(seed: int = 0, interval_s: float = 15.0, vans: int = 6) -> Tracks:
    """Simulates a week of vans that log a fix every `interval_s`, in the city of `simulate_city`."""
    logs = van_logs(seed, interval_s, vans)
    van = np.repeat(np.arange(1, vans + 1), [len(log.clock_s) for log in logs])
    clock_s, positions, *_ = map(np.concatenate, zip(*logs, strict=True))
    return make_tracks(positions, van, clock_s)


def van_logs(seed: int, interval_s: float, vans: int) -> list[Log]:
    """Returns each van's log. Its rounds and outages are the same at any interval."""
    weeks = enumerate(van_weeks(seed, vans))
    return [_logged(*week, interval_s, np.random.default_rng([seed, 3, van])) for van, week in weeks]


def van_weeks(seed: int, vans: int) -> list[tuple[Floats, Points]]:
    """Returns for each van the times at which it is at the nodes of its rounds, and their positions."""
    terrain, network = build_city(seed)
    rng = np.random.default_rng([seed, 2])
    doors = network.tail[network.rank == RoadRank.SIDE_STREET]
    appeal = terrain.density(network.nodes[doors])
    places = rng.choice(doors, CUSTOMERS + vans, replace=False, p=appeal / appeal.sum())
    time_to_s, onward = dijkstra(
        network.matrix(network.free_flow_s).T, indices=places, return_predecessors=True
    )
    return [_week(network, places, time_to_s, onward, CUSTOMERS + van, rng) for van in range(vans)]


def _week(
    network: StreetGraph, places: Ints, time_to_s: Floats, onward: Ints32, home: int, rng: np.random.Generator
) -> tuple[Floats, Points]:
    """Returns the times at which a van is at each node of its rounds, and those nodes' positions."""
    node = places[home]
    clock_s, nodes = [0.0], [node]
    for day in range(DAYS):
        now_s = (24 * day + rng.uniform(6.5, 9)) * HOUR_S
        for place in (*rng.choice(CUSTOMERS, CALLS_PER_DAY, replace=False), home):
            route = [node]
            while onward[place, node] >= 0:
                node = onward[place, node]
                route.append(node)
            driven_s = (time_to_s[place, route[0]] - time_to_s[place, route]) * rng.uniform(1.1, 1.5)
            clock_s += list(now_s + driven_s)
            nodes += route
            now_s = clock_s[-1] + rng.uniform(*CALL_S)
    return np.array(clock_s), network.nodes[nodes]


def _logged(passed_s: Floats, nodes: Points, interval_s: float, rng: np.random.Generator) -> Log:
    days_s = 24 * HOUR_S * np.repeat(np.arange(DAYS), OUTAGES_PER_DAY)
    lost_s = days_s + rng.uniform(7, 17, len(days_s)) * HOUR_S
    found_s = lost_s + rng.uniform(*OUTAGE_S, len(lost_s))
    clock_s = np.arange(0, DAYS * 24 * HOUR_S, interval_s, dtype=np.float64)
    true_positions = np.asarray(np.interp(clock_s, passed_s, nodes), np.complex128)
    kept = np.exp(-interval_s / DRIFT_S)
    drift = lfilter([np.sqrt(1 - kept**2)], [1, -kept], scatter(rng, len(clock_s)))
    positions = true_positions + NOISE_M * scatter(rng, len(clock_s)) + DRIFT_M * drift
    wild = rng.integers(0, len(clock_s), DAYS * WILD_FIXES_PER_DAY)
    positions[wild] += rng.uniform(*WILD_M, len(wild)) * np.exp(2j * np.pi * rng.random(len(wild)))
    is_logged = np.searchsorted(np.sort(lost_s), clock_s) == np.searchsorted(np.sort(found_s), clock_s)
    is_wild = np.isin(np.arange(len(clock_s)), wild)
    return Log(clock_s[is_logged], positions[is_logged], true_positions[is_logged], is_wild[is_logged])
