"""The city's trips: who goes where, by which streets, and the GPS fixes of the drive.

One search from a *venue* (a work place or a hot spot) gives the fastest routes between it and the whole
city, so about a hundred searches serve all the trips.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpuflow.demos.city import plan
from gpuflow.demos.city.network import RoadRank, StreetGraph
from gpuflow.demos.city.terrain import Terrain, remoteness
from gpuflow.demos.geometry import scatter
from gpuflow.demos.tracks import HOUR_S
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32, Points, offsets_of, ranks_within

TRIPS_PER_VENUE = 96
MIN_TRIP_S = 150.0
DISTANCE_DECAY_S = 800.0
"""A home this much further from a venue sends 1/e as many trips to it."""
COST_NOISE = 0.35
"""The spread of the factor by which drivers misjudge a street, so that they do not all take the same one."""


class TripRoutes(NamedTuple):
    """The nodes that each trip passes."""

    nodes: Ints
    offsets: Ints
    """The bounds of the trips: trip k passes the nodes from offsets[k] up to offsets[k + 1]."""
    inbound: Bools
    """Whether each trip is from a home to a venue, and not the way back."""


def plan_routes(
    network: StreetGraph,
    terrain: Terrain,
    trips: int,
    rng: np.random.Generator,
    per_venue: int = TRIPS_PER_VENUE,
) -> TripRoutes:
    density = terrain.density(network.nodes)
    homes = _frontage_m(network) * (density + 0.45) * (density > 0)
    venues = _choose_venues(network, homes * density**2, -(-trips // per_venue), rng)
    inbound = np.arange(len(venues)) % 2 == 0
    towards_venue = np.empty((len(venues), len(network.nodes)), np.int32)
    chosen_homes = []
    outward = network.matrix(network.free_flow_s)
    inward = outward.T.tocsr()
    for k, venue in enumerate(venues):
        costs = (inward if inbound[k] else outward).copy()
        costs.data *= 1 + COST_NOISE * np.sqrt(12) * (rng.random(costs.nnz) - 0.5)
        time_s, towards_venue[k] = dijkstra(costs, indices=venue, return_predecessors=True)
        appeal = homes * np.exp(-time_s / DISTANCE_DECAY_S) * (time_s > MIN_TRIP_S)
        chosen_homes.append(_sample(appeal, per_venue, rng))
    search = np.arange(trips) // per_venue
    return _backtrack(towards_venue, search, np.concatenate(chosen_homes)[:trips], inbound[search])


def _sample(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    totals = np.cumsum(weights)
    return np.asarray(np.searchsorted(totals, rng.random(count) * totals[-1], side="right"))


def _frontage_m(network: StreetGraph) -> Floats:
    """Returns the length of street with doors on it, at each node."""
    lengths_m = network.lengths_m * (network.rank < RoadRank.ARTERIAL)
    return np.asarray(np.bincount(network.tail, lengths_m, len(network.nodes)), np.float64)


def _choose_venues(network: StreetGraph, jobs: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Picks nodes, with those of one hot spot in a row so that it gets trips in both directions."""
    squares = [np.abs((network.nodes / plan.KM - at) / radius) ** 2 for at, radius, _ in plan.HOT_SPOTS]
    areas = [np.exp(square.min() - square) for square in squares]  # a spot may lie far off the network
    limits = np.rint(np.cumsum([0, *(spot.share for spot in plan.HOT_SPOTS)]) * count).astype(int)
    counts = np.diff(np.r_[limits, count])
    return np.concatenate([_sample(area, n, rng) for area, n in zip([*areas, jobs], counts, strict=True)])


def _backtrack(towards_venue: Ints32, search: Ints, homes: Ints, inbound: Bools) -> TripRoutes:
    """Walks from every home to its venue at once, a hop at a time."""
    hops = []
    sizes = np.zeros(len(homes), np.int64)
    trip, node = np.arange(len(homes)), homes
    while len(trip):
        hops.append((trip, node))
        sizes[trip] += 1
        onward = towards_venue[search[trip], node]
        trip, node = trip[onward >= 0], onward[onward >= 0].astype(np.int64)
    offsets = offsets_of(sizes)
    home_slot, stride = np.where(inbound, offsets[:-1], offsets[1:] - 1), np.where(inbound, 1, -1)
    nodes = np.empty(offsets[-1], np.int64)
    for hop, (trip, node) in enumerate(hops):
        nodes[home_slot[trip] + hop * stride[trip]] = node
    return TripRoutes(nodes, offsets, inbound)


FIX_INTERVAL_S = 5
GPS_NOISE_M = 2.5
GPS_BIAS_M = 2.5
"""The part of the error that stays the same for a whole trip."""
LANE_OFFSETS_M = np.array([1.0, 2.0, 4.0, 8.0])
"""The distance to the right of the street's centre line, by rank."""
RED_LIGHT_CHANCE = 0.3
MAX_RED_LIGHT_S = 30.0
RUSH_HOUR_DELAY = 0.9
"""The extra travel time in the centre at the worst hour, as a part of the time on empty roads."""

# Relative numbers of departures at each full hour, from midnight to midnight.
INBOUND_BY_HOUR = (4, 2, 1, 1, 3, 9, 28, 76, 100, 62, 34, 28, 28, 28, 25, 23, 23, 25, 27, 29, 22, 14, 9, 6, 4)
OUTBOUND_BY_HOUR = (
    15, 9, 5, 3, 2, 2, 4, 9, 13, 14, 15, 19, 25, 26, 27, 36, 62, 96, 88, 52, 34, 30, 29, 23, 15,
)  # fmt: skip


def drive(network: StreetGraph, routes: TripRoutes, rng: np.random.Generator) -> tuple[Points, Ints, Floats]:
    """Returns each fix's position, its trip, and its seconds since midnight."""
    departures_s = _departures_s(routes.inbound, rng)
    edges = _edges_driven(network, routes)
    moving_s, waiting_s = _durations_s(network, routes, edges, departures_s, rng)
    # The trips are laid end to end on one clock, so that a single interpolation places every fix.
    leave_s = np.cumsum(moving_s + waiting_s)
    clock_s = np.column_stack([leave_s - waiting_s, leave_s]).ravel()
    first_s, last_s = leave_s[routes.offsets[:-1]], leave_s[routes.offsets[1:] - 1]
    fixes, trip, elapsed_s = fix_times(last_s - first_s, FIX_INTERVAL_S)
    lanes = network.nodes[routes.nodes] + _lane_offsets(network)[edges]
    positions = np.interp(first_s[trip] + elapsed_s, clock_s, np.repeat(lanes, 2))
    errors = GPS_NOISE_M * scatter(rng, len(trip)) + GPS_BIAS_M * scatter(rng, len(fixes))[trip]
    # A trip that would run past midnight moves to the start of the day.
    departures_s[departures_s + fixes * FIX_INTERVAL_S >= 24 * HOUR_S] -= 23 * HOUR_S
    return positions + errors, trip, departures_s[trip] + elapsed_s


def fix_times(durations_s: Floats, interval_s: int) -> tuple[Ints, Ints, Ints]:
    """Returns the number of fixes in each trip, and each fix's trip and seconds since that began."""
    fixes = (durations_s // interval_s).astype(np.int64) + 1
    trip = np.repeat(np.arange(len(fixes)), fixes)
    return fixes, trip, ranks_within(fixes) * interval_s


def _departures_s(inbound: Bools, rng: np.random.Generator) -> Floats:
    seconds = np.arange(24 * HOUR_S, dtype=np.float64)
    departures_s = np.empty(len(inbound))
    for chosen, by_hour in ((inbound, INBOUND_BY_HOUR), (~inbound, OUTBOUND_BY_HOUR)):
        rate = np.interp(seconds / HOUR_S, np.arange(25), by_hour)
        departures_s[chosen] = rng.choice(seconds, int(chosen.sum()), p=rate / rate.sum())
    return departures_s


def _edges_driven(network: StreetGraph, routes: TripRoutes) -> Ints:
    """Returns the edge that leads to each node of the routes, or for a trip's first, that leaves it."""
    edges = network.edges_between(np.roll(routes.nodes, 1), routes.nodes)
    edges[routes.offsets[:-1]] = edges[routes.offsets[:-1] + 1]
    return edges


def _durations_s(
    network: StreetGraph, routes: TripRoutes, edges: Ints, departures_s: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Returns the time taken to reach each node of the routes, and the time spent standing there."""
    sizes = np.diff(routes.offsets)
    demand = np.add(INBOUND_BY_HOUR, OUTBOUND_BY_HOUR)
    congestion = np.interp(departures_s / HOUR_S, np.arange(25), (demand / demand.max()) ** 2)
    centrality = np.clip(1.2 - 0.7 * remoteness(network.nodes), 0.1, 1)
    delay = RUSH_HOUR_DELAY * np.repeat(congestion, sizes) * centrality[routes.nodes]
    pace = np.repeat(rng.uniform(0.92, 1.15, len(sizes)), sizes) * rng.uniform(0.9, 1.2, len(edges))
    stops = np.flatnonzero(_has_lights(network)[routes.nodes])
    stops = stops[rng.random(len(stops)) < RED_LIGHT_CHANCE * (1 + delay[stops])]
    waiting_s = np.zeros(len(edges))
    waiting_s[stops] = rng.uniform(0, MAX_RED_LIGHT_S, len(stops))
    return network.free_flow_s[edges] * pace * (1 + delay), waiting_s


def _has_lights(network: StreetGraph) -> Bools:
    """Marks the junctions of two through roads."""

    def exits(chosen: Bools) -> Ints:
        return np.bincount(network.tail[chosen], minlength=len(network.nodes))

    is_junction = exits(network.rank >= RoadRank.HIGH_STREET) > 2
    return np.asarray(is_junction & (exits(network.rank == RoadRank.MOTORWAY) == 0))


def _lane_offsets(network: StreetGraph) -> Points:
    directions = (network.nodes[network.head] - network.nodes[network.tail]) / network.lengths_m
    return np.asarray(-1j * directions * LANE_OFFSETS_M[network.rank])
