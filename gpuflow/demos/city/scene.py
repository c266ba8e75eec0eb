"""The simulated city, from bare land to GPS tracks."""

import numpy as np

from gpuflow.demos.city.network import StreetGraph, build_graph, lay_streets
from gpuflow.demos.city.terrain import Terrain
from gpuflow.demos.city.trips import drive, plan_routes
from gpuflow.demos.tracks import make_tracks
from gpuflow.model.tracks import Tracks


def build_city(seed: int) -> tuple[Terrain, StreetGraph]:
    """Returns the map on which `simulate_city` drives for the same seed."""
    rng = np.random.default_rng([seed, 0])
    terrain = Terrain(rng)
    return terrain, build_graph(lay_streets(terrain, rng))


def simulate_city(seed: int = 0, trips: int = 9_600) -> Tracks:
    """Simulates one weekday of taxi trips in a city 14 km wide. A trip has about 130 fixes."""
    terrain, network = build_city(seed)
    rng = np.random.default_rng([seed, 1])
    return make_tracks(*drive(network, plan_routes(network, terrain, trips, rng), rng))
