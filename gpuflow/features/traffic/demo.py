"""Four simulated weeks in the city: probes, detector counts and weather."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from gpuflow.demos.city.network import SPEEDS_M_S, RoadRank, StreetGraph
from gpuflow.demos.city.scene import build_city
from gpuflow.demos.city.terrain import remoteness
from gpuflow.demos.city.trips import INBOUND_BY_HOUR, OUTBOUND_BY_HOUR, TripRoutes, fix_times, plan_routes
from gpuflow.demos.geometry import as_columns, scatter
from gpuflow.demos.tracks import HOUR_S, MIDNIGHT, make_tracks
from gpuflow.io import arrow
from gpuflow.io.vector.features import VectorFeatures
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.text import COMPASS
from gpuflow.model.tracks import Tracks

DAYS = 28
FIRST_MONDAY = np.datetime64("2024-05-06T00:00:00", "us")
HEAVY_RAIN_MM = 2.0
RAIN_SPEED_LOSS = 0.14
RAIN_CAPACITY_LOSS = 0.17
CRITICAL_SPEED = 0.68
"""The speed at capacity, as a share of the free-flow speed."""
_WEEKEND_BY_HOUR = (
    20, 14, 9, 5, 4, 5, 8, 13, 22, 34, 46, 54, 58, 58, 56, 55, 55, 54, 50, 42, 34, 29, 26, 23, 20,
)  # fmt: skip
_SHOWERS = 34
FIX_INTERVAL_S = 15
GPS_NOISE_M = 5.0
DETECTORS = 24
_DETECTOR_IDS = np.array([f"D{number + 1:02}" for number in range(DETECTORS)])
DETECTOR_SPACING_M = 900.0
COUNTS_PER_HOUR = 4
LANES = np.array([1, 1, 2, 3])
"""The number of lanes by rank. LANE_CAPACITIES and KINDS go by rank too."""
LANE_CAPACITIES = np.array([500, 700, 850, 1700])
KINDS = ("Street", "High street", "Avenue", "Motorway")


def simulate_rain(rng: np.random.Generator) -> Floats:
    """Returns the millimetres of rain in each hour."""
    hours = np.arange(DAYS * 24)[:, None]
    middles, widths = rng.uniform(0, DAYS * 24, _SHOWERS), rng.uniform(1.5, 4.5, _SHOWERS)
    showers = rng.uniform(1.5, 5, _SHOWERS) * np.maximum(1 - ((hours - middles) / widths) ** 2, 0)
    return np.asarray(showers.max(axis=1).round(1))


@dataclass(frozen=True)
class CongestionModel:
    """How fast each street is at each time: its demand against its capacity, and the rain."""

    rush_load: Floats
    """Each edge's demand over its capacity, in a usual rush hour."""
    inbound_share: Floats
    ease: Floats
    """A factor on each edge's speed, since the centre has more crossings."""
    day_factors: Floats
    rain_mm: Floats

    def demand(self, inbound_share: Floats | float, hours: Floats) -> Floats:
        """Returns the demand, about 1 in a usual rush hour. `hours` count from the first midnight."""
        day, clock = (hours // 24).astype(np.int64) % DAYS, hours % 24
        inbound, outbound, weekend = (
            np.interp(clock, np.arange(25), by_hour) / 100
            for by_hour in (INBOUND_BY_HOUR, OUTBOUND_BY_HOUR, _WEEKEND_BY_HOUR)
        )
        workday = (inbound_share * inbound + (1 - inbound_share) * outbound) / 0.7
        return np.asarray(np.where(day % 7 < 5, workday**0.8, weekend) * self.day_factors[day])

    def state(self, edges: Ints, hours: Floats, chance: Floats) -> tuple[Floats, Floats]:
        """Returns flow as a share of the dry capacity, and speed as a share of the free-flow speed.

        `chance` multiplies the demand.
        """
        rain_mm = self.rain_mm[hours.astype(np.int64) % len(self.rain_mm)]
        wetness = np.minimum(rain_mm / HEAVY_RAIN_MM, 1) ** 0.5
        capacity = 1 - RAIN_CAPACITY_LOSS * wetness
        load = self.rush_load[edges] * self.demand(self.inbound_share[edges], hours) * chance / capacity
        jam = 1 - np.exp(-2.4 * np.maximum(load - 1, 0))
        speed = np.where(load < 1, 1 - (1 - CRITICAL_SPEED) * load**3, CRITICAL_SPEED * (1 - 0.85 * jam))
        flow = np.minimum(load, 1 - 0.45 * jam**2) * capacity
        return flow, speed * self.ease[edges] * (1 - RAIN_SPEED_LOSS * wetness)


class TrafficScenario(NamedTuple):
    """The simulated traffic, as the files that an engineer would bring."""

    tracks: Tracks
    roads: VectorFeatures
    detectors: pa.Table
    counts: pa.Table
    weather: pa.Table


def simulate_traffic(seed: int = 0, trips: int = 3_840) -> TrafficScenario:
    terrain, network = build_city(seed)
    rng = np.random.default_rng([seed, 2])
    routes = plan_routes(network, terrain, trips, rng)
    # The edge that leads to each node of the routes, and none to a trip's first.
    is_first = np.isin(np.arange(len(routes.nodes)), routes.offsets)
    edges = np.where(is_first, 0, network.edges_between(np.roll(routes.nodes, 1), routes.nodes))
    inbound = np.repeat(routes.inbound, np.diff(routes.offsets))
    passes = np.bincount(edges, ~is_first, len(network.tail))
    busyness = (passes / np.quantile(passes[passes > 0], 0.98)).clip(0, 1) ** 0.3
    centrality = np.clip(1.25 - 0.45 * remoteness(network.nodes[network.tail]), 0.6, 1.1)
    congestion = CongestionModel(
        rush_load=1.35 * busyness * centrality,
        inbound_share=0.25 + 0.5 * (np.bincount(edges, inbound & ~is_first, len(passes)) + 1) / (passes + 2),
        ease=1.45 - 0.45 * centrality,
        day_factors=rng.lognormal(0, 0.07, DAYS),
        rain_mm=simulate_rain(rng),
    )
    sites = _choose_sites(network, passes * centrality)
    ends = as_columns(network.nodes)[np.column_stack([network.tail, network.head])]
    fields = {"id": np.arange(len(ends)), "u": network.tail, "v": network.head, "lanes": LANES[network.rank]}
    return TrafficScenario(
        _drive(network, routes, edges, congestion, rng),
        VectorFeatures(shapely.linestrings(ends), fields, None),
        _detectors(network, sites),
        _counts(network, sites, congestion, rng),
        _table(time=_times(np.arange(DAYS * 24.0)), rain_mm=congestion.rain_mm),
    )


def _table(**columns: NDArray[Any]) -> pa.Table:
    return pa.Table.from_arrays([arrow.from_values(values) for values in columns.values()], list(columns))


def _times(hours: Floats) -> NDArray[np.datetime64]:
    return np.asarray(FIRST_MONDAY + np.rint(hours * HOUR_S).astype("timedelta64[s]"))


def _drive(
    network: StreetGraph,
    routes: TripRoutes,
    edges: Ints,
    congestion: CongestionModel,
    rng: np.random.Generator,
) -> Tracks:
    sizes, minutes = np.diff(routes.offsets), np.arange(DAYS * 24 * 60) / 60
    rate = congestion.demand(0.5, minutes) * (minutes < DAYS * 24 - 1)
    departures_h = rng.choice(minutes, len(sizes), p=rate / rate.sum())
    chance = np.repeat(rng.lognormal(0, 0.06, len(sizes)), sizes)
    speeds = congestion.state(edges, np.repeat(departures_h, sizes), chance)[1]
    # The trips are laid end to end on one clock, so that a single interpolation places every fix.
    clock_s = np.cumsum(network.free_flow_s[edges] / speeds)
    first_s, last_s = clock_s[routes.offsets[:-1]], clock_s[routes.offsets[1:] - 1]
    _, trip, elapsed_s = fix_times(last_s - first_s, FIX_INTERVAL_S)
    positions = np.interp(first_s[trip] + elapsed_s, clock_s, network.nodes[routes.nodes])
    start_s = (FIRST_MONDAY - MIDNIGHT) / np.timedelta64(1, "s") + np.rint(departures_h * HOUR_S)
    return make_tracks(positions + GPS_NOISE_M * scatter(rng, len(trip)), trip, start_s[trip] + elapsed_s)


def _choose_sites(network: StreetGraph, appeal: Floats) -> Ints:
    """Picks busy edges of through roads, apart from each other."""
    appeal = appeal * (network.rank >= RoadRank.HIGH_STREET) * (network.lengths_m > 30)
    places, sites = network.nodes[network.tail], []
    for _ in range(DETECTORS):
        sites.append(int(appeal.argmax()))
        appeal[np.abs(places - places[sites[-1]]) < DETECTOR_SPACING_M] = 0
    return np.array(sites)


def _detectors(network: StreetGraph, sites: Ints) -> pa.Table:
    tail, head = network.nodes[network.tail[sites]], network.nodes[network.head[sites]]
    middles, sectors = (tail + head) / 2, np.rint(np.angle(tail) / (np.pi / 4)).astype(np.int64) % 8
    kinds = [KINDS[rank].lower() for rank in network.rank[sites]]
    names = np.array(
        [f"{COMPASS[sector].capitalize()} {kind}" for sector, kind in zip(sectors, kinds, strict=True)]
    )
    bearings = (90 - np.angle(head - tail, deg=True)) % 360
    return _table(detector_id=_DETECTOR_IDS, x=middles.real, y=middles.imag, bearing=bearings, name=names)


def _counts(
    network: StreetGraph, sites: Ints, congestion: CongestionModel, rng: np.random.Generator
) -> pa.Table:
    starts = np.arange(DAYS * 24 * COUNTS_PER_HOUR) / COUNTS_PER_HOUR
    edges, hours = np.repeat(sites, len(starts)), np.tile(starts, len(sites))
    flow, speed = congestion.state(edges, hours + 0.5 / COUNTS_PER_HOUR, rng.lognormal(0, 0.07, len(edges)))
    rank = network.rank[edges]
    green_share = np.repeat(rng.uniform(0.7, 1.1, len(sites)), len(starts))
    expected = flow * green_share * LANES[rank] * LANE_CAPACITIES[rank] / COUNTS_PER_HOUR
    vehicles = np.rint(np.maximum(rng.normal(expected, 0.6 * np.sqrt(expected)), 0))
    speed_kmh = 3.6 * SPEEDS_M_S[rank] * speed * rng.lognormal(0, 0.035 + 0.1 / np.sqrt(vehicles + 1))
    ids = np.repeat(_DETECTOR_IDS, len(starts))
    return _table(detector_id=ids, time=_times(hours), count=vehicles, speed_kmh=speed_kmh.round(1))
