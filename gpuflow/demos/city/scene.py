"""The simulated city, from bare land to GPS tracks."""

import numpy as np

from gpuflow.demos.city.driving import drive
from gpuflow.demos.city.land import Land
from gpuflow.demos.city.network import Network, connect
from gpuflow.demos.city.streets import lay_streets
from gpuflow.demos.city.trips import plan_routes
from gpuflow.demos.recording import record
from gpuflow.model.tracks import Tracks


def build_city(seed: int) -> tuple[Land, Network]:
    """The map on which `simulate_city` drives for the same seed."""
    rng = np.random.default_rng([seed, 0])
    land = Land(rng)
    return land, connect(lay_streets(land, rng))


def simulate_city(seed: int = 0, trips: int = 9_600) -> Tracks:
    """One weekday of simulated taxi trips in a city 14 km wide. A trip has about 130 fixes."""
    land, network = build_city(seed)
    rng = np.random.default_rng([seed, 1])
    return record(*drive(network, plan_routes(network, land, trips, rng), rng))
