"""The simulated traffic study, as the files that an engineer would bring."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from gpuflow.demos.city.land import remoteness
from gpuflow.demos.city.network import SPEEDS_M_S, Network
from gpuflow.demos.city.scene import build_city
from gpuflow.demos.city.streets import Rank
from gpuflow.demos.city.trips import Routes, plan_routes
from gpuflow.demos.geometry import as_columns, scatter
from gpuflow.demos.recording import HOUR_S, MIDNIGHT, record
from gpuflow.demos.traffic.congestion import DAYS, FIRST_MONDAY, Congestion, simulate_rain
from gpuflow.io import arrow
from gpuflow.io.vector.features import Features
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.tracks import Tracks

FIX_INTERVAL_S = 15
GPS_NOISE_M = 5.0
DETECTORS = 24
DETECTOR_SPACING_M = 900.0
COUNTS_AN_HOUR = 4
LANES = np.array([1, 1, 2, 3])
"""By rank, as are the next two."""
LANE_CAPACITIES = np.array([500, 700, 850, 1700])
KINDS = ("Street", "High street", "Avenue", "Motorway")
_COMPASS = ("East", "North-east", "North", "North-west", "West", "South-west", "South", "South-east")


class Survey(NamedTuple):
    tracks: Tracks
    roads: Features
    detectors: pa.Table
    counts: pa.Table
    weather: pa.Table


def simulate_traffic(seed: int = 0, trips: int = 3_840) -> Survey:
    land, network = build_city(seed)
    rng = np.random.default_rng([seed, 2])
    routes = plan_routes(network, land, trips, rng)
    # The edge that leads to each node of the routes, and none to a trip's first.
    is_first = np.isin(np.arange(len(routes.nodes)), routes.offsets)
    edges = np.where(is_first, 0, network.edges_between(np.roll(routes.nodes, 1), routes.nodes))
    inbound = np.repeat(routes.inbound, np.diff(routes.offsets))
    passes = np.bincount(edges, ~is_first, len(network.tail))
    busyness = (passes / np.quantile(passes[passes > 0], 0.98)).clip(0, 1) ** 0.3
    centrality = np.clip(1.25 - 0.45 * remoteness(network.nodes[network.tail]), 0.6, 1.1)
    congestion = Congestion(
        rush_load=1.35 * busyness * centrality,
        inbound_share=0.25 + 0.5 * (np.bincount(edges, inbound & ~is_first, len(passes)) + 1) / (passes + 2),
        ease=1.45 - 0.45 * centrality,
        day_factors=rng.lognormal(0, 0.07, DAYS),
        rain_mm=simulate_rain(rng),
    )
    sites = _choose_sites(network, passes * centrality)
    ends = as_columns(network.nodes)[np.column_stack([network.tail, network.head])]
    fields = {"id": np.arange(len(ends)), "u": network.tail, "v": network.head, "lanes": LANES[network.rank]}
    return Survey(
        _drive(network, routes, edges, congestion, rng),
        Features(shapely.linestrings(ends), fields, None),
        _detectors(network, sites),
        _counts(network, sites, congestion, rng),
        _table(time=_times(np.arange(DAYS * 24.0)), rain_mm=congestion.rain_mm),
    )


def _table(**columns: NDArray[Any]) -> pa.Table:
    return pa.Table.from_arrays([arrow.from_values(values) for values in columns.values()], list(columns))


def _times(hours: Floats) -> NDArray[np.datetime64]:
    return np.asarray(FIRST_MONDAY + np.rint(hours * HOUR_S).astype("timedelta64[s]"))


def _drive(
    network: Network, routes: Routes, edges: Ints, congestion: Congestion, rng: np.random.Generator
) -> Tracks:
    sizes, minutes = np.diff(routes.offsets), np.arange(DAYS * 24 * 60) / 60
    rate = congestion.demand(0.5, minutes) * (minutes < DAYS * 24 - 1)
    departures_h = rng.choice(minutes, len(sizes), p=rate / rate.sum())
    chance = np.repeat(rng.lognormal(0, 0.06, len(sizes)), sizes)
    speeds = congestion.state(edges, np.repeat(departures_h, sizes), chance)[1]
    # The trips are laid end to end on one clock, so that a single interpolation places every fix.
    clock_s = np.cumsum(network.free_flow_s[edges] / speeds)
    first_s, last_s = clock_s[routes.offsets[:-1]], clock_s[routes.offsets[1:] - 1]
    fixes = ((last_s - first_s) // FIX_INTERVAL_S).astype(np.int64) + 1
    trip = np.repeat(np.arange(len(fixes)), fixes)
    elapsed_s = (np.arange(len(trip)) - (np.cumsum(fixes) - fixes)[trip]) * FIX_INTERVAL_S
    positions = np.interp(first_s[trip] + elapsed_s, clock_s, network.nodes[routes.nodes])
    start_s = (FIRST_MONDAY - MIDNIGHT) / np.timedelta64(1, "s") + np.rint(departures_h * HOUR_S)
    return record(positions + GPS_NOISE_M * scatter(rng, len(trip)), trip, start_s[trip] + elapsed_s)


def _choose_sites(network: Network, appeal: Floats) -> Ints:
    """Busy edges of through roads, apart from each other."""
    appeal = appeal * (network.rank >= Rank.HIGH_STREET) * (network.lengths_m > 30)
    places, sites = network.nodes[network.tail], []
    for _ in range(DETECTORS):
        sites.append(int(appeal.argmax()))
        appeal[np.abs(places - places[sites[-1]]) < DETECTOR_SPACING_M] = 0
    return np.array(sites)


def _detector_ids() -> NDArray[np.str_]:
    return np.array([f"D{number + 1:02}" for number in range(DETECTORS)])


def _detectors(network: Network, sites: Ints) -> pa.Table:
    tail, head = network.nodes[network.tail[sites]], network.nodes[network.head[sites]]
    middles, sectors = (tail + head) / 2, np.rint(np.angle(tail) / (np.pi / 4)).astype(np.int64) % 8
    names = [
        f"{_COMPASS[sector]} {KINDS[rank].lower()}"
        for sector, rank in zip(sectors, network.rank[sites], strict=True)
    ]
    bearings = (90 - np.angle(head - tail, deg=True)) % 360
    return _table(
        detector_id=_detector_ids(), x=middles.real, y=middles.imag, bearing=bearings, name=np.array(names)
    )


def _counts(network: Network, sites: Ints, congestion: Congestion, rng: np.random.Generator) -> pa.Table:
    starts = np.arange(DAYS * 24 * COUNTS_AN_HOUR) / COUNTS_AN_HOUR
    edges, hours = np.repeat(sites, len(starts)), np.tile(starts, len(sites))
    flow, speed = congestion.state(edges, hours + 0.5 / COUNTS_AN_HOUR, rng.lognormal(0, 0.07, len(edges)))
    rank = network.rank[edges]
    green_share = np.repeat(rng.uniform(0.7, 1.1, len(sites)), len(starts))
    expected = flow * green_share * LANES[rank] * LANE_CAPACITIES[rank] / COUNTS_AN_HOUR
    vehicles = np.rint(np.maximum(rng.normal(expected, 0.6 * np.sqrt(expected)), 0))
    speed_kmh = 3.6 * SPEEDS_M_S[rank] * speed * rng.lognormal(0, 0.035 + 0.1 / np.sqrt(vehicles + 1))
    ids = np.repeat(_detector_ids(), len(starts))
    return _table(detector_id=ids, time=_times(hours), count=vehicles, speed_kmh=speed_kmh.round(1))
