"""Matches tracks to routes, and each fix to its place on its route."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, pairwise

import numpy as np
from scipy.optimize import isotonic_regression

from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.threads import in_threads
from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.matching.hmm import (
    NONE,
    ArcGraph,
    MatchCosts,
    MatchModel,
    Observations,
    best_routes,
)
from gpuflow.features.traffic.matching.road_index import RoadIndex, find_candidates
from gpuflow.features.traffic.network.roads import Roads, metres_per_unit
from gpuflow.features.traffic.options import RoadOptions
from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.parallel import usable_cores
from gpuflow.model.tracks import Tracks

MAX_GPS_ERROR_M = 100.0
MAX_GAP_S = 600
"""No route is inferred across a longer gap."""
MAX_SPEED_M_S = 60.0
_DETOUR_SPEED_M_S = 8.0
_MAX_SPARE_TIME_S = 60.0
# The next four are multiples of the GPS error.
_SEARCH_RADIUS = 6.0
_OBSERVATION_RADIUS = 2.0
_METRES_PER_NAT = 4.0
_MIN_SKIP_COST = 25.0
_DEGREES_OF_FREEDOM = 4.0
"""Errors follow Student's t with so many degrees of freedom."""
_FIXES_PER_BATCH = 1 << 14
"""The size of a batch, which bounds the memory for candidates."""


@dataclass(frozen=True, eq=False)
class MapMatch:
    """Matched routes, laid end to end. A *leg* is one drive along an arc. A track may have several routes."""

    roads: Roads
    tracks: Tracks
    arcs: Ints
    """The arc of each leg."""
    routes: Ints
    """The number of each leg's route."""
    legs: Ints
    """The leg of each fix, or NONE if it is on no road."""
    along: Floats
    """The metres from the start of its leg to each fix. A vehicle never moves backward."""

    @cached_property
    def edges(self) -> Ints:
        """The edge of each fix, or NONE."""
        return np.append(self.roads.edge[self.arcs], NONE)[self.legs]

    @cached_property
    def owners(self) -> Ints:
        """The track of each route."""
        on = np.flatnonzero(self.legs != NONE)
        firsts = on[np.diff(self.routes[self.legs[on]], prepend=NONE) != 0]
        return np.asarray(np.searchsorted(self.tracks.offsets, firsts, "right") - 1)

    @property
    def unmatched(self) -> int:
        return int(np.count_nonzero(self.legs == NONE))

    def require_any(self) -> None:
        if not len(self.arcs):
            frame, (x0, y0, x1, y1) = self.tracks.frame, self.roads.extent
            x, y = frame.from_fixed([self.tracks.x[0], (x0 + x1) / 2], [self.tracks.y[0], (y0 + y1) / 2])
            raise GpuflowError(
                f"No fix is near a road: the tracks start at ({x[0]:.7g}, {y[0]:.7g}) and the roads "
                f"lie around ({x[1]:.7g}, {y[1]:.7g}). Check --roads, --crs, --x and --y."
            )


def match(tracks: Tracks, roads: Roads, gps_error: float = RoadOptions.gps_error) -> MapMatch:
    """Matches tracks to roads. `gps_error` is the typical error of a fix, in metres."""
    if not 1 <= gps_error <= MAX_GPS_ERROR_M:
        raise GpuflowError(f"--gps-error must be from 1 to {MAX_GPS_ERROR_M:g} metres, not {gps_error:g}.")
    runs = _runs(tracks)
    cuts = np.unique(np.searchsorted(runs, [*range(0, tracks.points, _FIXES_PER_BATCH), tracks.points]))
    batches = [runs[first : last + 1] for first, last in pairwise(cuts)]
    work = partial(_match_runs, tracks, roads, RoadIndex.of(roads), ArcGraph.of(roads), gps_error)
    groups = np.array_split(np.arange(len(batches)), min(usable_cores(), len(batches)))
    parts = chain.from_iterable(in_threads(lambda group: [work(batches[k]) for k in group], groups))
    arcs, starts, legs, along = zip(*parts, strict=True)
    firsts = np.cumsum([0, *map(len, arcs)])
    numbered = [np.where(leg == NONE, NONE, leg + first) for leg, first in zip(legs, firsts, strict=False)]
    routes = np.cumsum(np.concatenate(starts)) - 1
    all_arcs, all_legs = np.concatenate(arcs), np.concatenate(numbered)
    return MapMatch(roads, tracks, all_arcs, routes, all_legs, np.concatenate(along))


def _runs(tracks: Tracks) -> Ints:
    """Offsets that cut the tracks' lines at long gaps."""
    if tracks.time is None:
        return tracks.line_offsets
    return np.union1d(tracks.line_offsets, np.flatnonzero(np.diff(seconds_of(tracks.time)) > MAX_GAP_S) + 1)


def seconds_of(time: Ints) -> Floats:
    return np.where(time == NO_TIME, np.nan, time / MICROS)


@kernel
def _mark_observations(places: Points, radii: Floats, starts: Bools) -> None:
    """Marks the start of each observation: a run of fixes near its first. A standing vehicle counts once."""
    anchor = places[0]
    for fix in range(len(places)):
        if starts[fix] or math.hypot((places[fix] - anchor).real, (places[fix] - anchor).imag) > radii[fix]:
            starts[fix], anchor = True, places[fix]


def _match_runs(
    tracks: Tracks, roads: Roads, index: RoadIndex, graph: ArcGraph, gps_error: float, runs: Ints
) -> tuple[Ints, Bools, Ints, Floats]:
    """The arcs of the legs, which legs start a route, and the leg and the place of each fix."""
    part = slice(runs[0], runs[-1])
    places = tracks.places(part)
    scales = metres_per_unit(tracks.frame, places.imag)
    is_first = np.zeros(len(places), bool)
    is_first[runs[:-1] - runs[0]] = is_first[runs[1:] - runs[0] - 1] = True
    _mark_observations(places, _OBSERVATION_RADIUS * gps_error / scales, is_first)
    firsts = np.flatnonzero(is_first)
    sizes = np.diff(firsts, append=len(places))

    seconds = np.full(len(places), np.nan) if tracks.time is None else seconds_of(tracks.time[part])
    offsets = np.searchsorted(firsts, runs - runs[0])
    arrivals, departures = seconds[firsts], seconds[firsts + sizes - 1]
    ranges, skip_costs = _ranges_and_skip_costs(arrivals, departures, offsets, gps_error)
    means = np.asarray(np.add.reduceat(places, firsts) / sizes, np.complex128)
    observations = Observations(means, scales[firsts], ranges, skip_costs, offsets)
    near = find_candidates(roads, index, means, _SEARCH_RADIUS * gps_error)
    filled = np.arange(near.arcs.shape[1]) < near.counts[:, None]
    emissions = np.zeros(filled.shape)
    emissions[filled] = _emission_costs(near.distances[filled], gps_error)
    costs = MatchCosts().scaled_to(gps_error)
    visits = best_routes(MatchModel(graph, observations, near, emissions, costs))

    starts_route, arcs = visits.previous < 0, visits.arcs.astype(np.int64)
    is_loop = roads.tail[arcs] == roads.head[arcs]
    went_round = is_loop & (np.diff(visits.along, prepend=0) < -roads.lengths[arcs] / 2)
    starts_leg = starts_route | (np.diff(arcs, prepend=NONE) != 0) | went_round
    seen = visits.observations != NONE
    legs, along = np.full(len(firsts), NONE), np.zeros(len(firsts))
    legs[visits.observations[seen]] = (np.cumsum(starts_leg) - 1)[seen]
    along[visits.observations[seen]] = visits.along[seen]
    legs, along = np.repeat(legs, sizes), np.repeat(along, sizes)
    arcs, starts_route, on = arcs[starts_leg], starts_route[starts_leg], legs != NONE
    if on.any():
        anchors, headings = roads.locate(arcs[legs[on]], along[on])
        ahead = ((places[on] - anchors) * headings.conj()).real * scales[on]
        legs[on], along[on] = _make_monotonic(roads.lengths[arcs], starts_route, legs[on], along[on] + ahead)
    return arcs, starts_route, legs, along


def _ranges_and_skip_costs(
    arrivals: Floats, departures: Floats, offsets: Ints, gps_error: float
) -> tuple[Floats, Floats]:
    """Returns observations' `ranges` and `skip_costs`. Missing or equal times say nothing of speed."""
    elapsed = departures - np.roll(arrivals, 1)
    ranges = np.where(elapsed > 0, elapsed * MAX_SPEED_M_S, np.inf)
    # A detour to an observation is believed if there was time for it.
    before = arrivals - np.roll(departures, 1)
    before[offsets[:-1]] = 0
    time_to_spare = np.fmin(before + np.roll(before, -1) + departures - arrivals, _MAX_SPARE_TIME_S)
    return ranges, _MIN_SKIP_COST * gps_error + _DETOUR_SPEED_M_S * time_to_spare


def _emission_costs(distances: Floats, gps_error: float) -> Floats:
    nats = (_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p((distances / gps_error) ** 2 / _DEGREES_OF_FREEDOM)
    return _METRES_PER_NAT * gps_error * nats


def _make_monotonic(lengths: Floats, starts_route: Bools, legs: Ints, along: Floats) -> tuple[Ints, Floats]:
    """The nearest places on the routes that are in driving order. A standing car's noise averages out."""
    ends = np.cumsum(lengths)
    starts, firsts = ends - lengths, np.flatnonzero(starts_route)
    route = (np.cumsum(starts_route) - 1)[legs]
    first, last = firsts[route], np.append(firsts[1:], len(lengths))[route] - 1
    driven = isotonic_regression(np.clip(starts[legs] + along, starts[first], ends[last])).x
    legs = np.clip(np.searchsorted(ends, driven), first, last)
    return legs, np.clip(driven - starts[legs], 0, lengths[legs])
