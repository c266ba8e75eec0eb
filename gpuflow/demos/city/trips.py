"""The city's trips: who goes where, and by which streets.

One search from a *venue* (a work place or a hot spot) gives the fastest routes between it and the whole
city, so about a hundred searches serve all the trips.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpuflow.demos.city import plan
from gpuflow.demos.city.network import StreetGraph
from gpuflow.demos.city.streets import RoadRank
from gpuflow.demos.city.terrain import Terrain
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32, offsets_of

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
