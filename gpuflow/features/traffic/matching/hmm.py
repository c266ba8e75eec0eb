"""The hidden Markov model of map matching, and the Viterbi search for its most likely route.

Costs are negative log-likelihoods, in metres: a route costs its length, and an observation costs more the
further it lies from the route. Because length adds up along a path, one A* search from all the states of the
last observations gives every transition to the next, and nothing has to be prepared for a network.

An observation may also be skipped (an outlying fix), and the vehicle may leave the map and come back.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from gpuflow.compute.cpu.jit import collect_rows, inlined, kernel
from gpuflow.features.traffic.matching.road_index import MAX_CANDIDATES, ArcCandidates
from gpuflow.features.traffic.network.roads import Roads
from gpuflow.model.arrays import Floats, Ints, Ints32, Points, offsets_of

NONE = -1
_LAYERS = 5
"""States are kept for this observation and the four before, so three in a row can be skipped."""
_SLOTS = _LAYERS * MAX_CANDIDATES
_OFF_MAP = -1 - _SLOTS
"""An origin is an arc, or -1 - the slot of a state, or this."""
_MAX_QUEUE = 1 << 16
"""A search that would need a longer queue goes on with what it has."""
_int64: Any = np.int64
"""Numba would compile a function once more for each constant that it is called with."""


class MatchCosts(NamedTuple):
    """The model's costs, in metres of route unless they are factors."""

    u_turn: float = 60.0
    junction: float = 0.01
    """The cost of passing a junction, which only settles ties."""
    gps_error: float = 10.0
    """Rolling back along an arc by this much is noise. By much more, it is driving the wrong way."""
    spare_range: float = 120.0
    """The metres that noise may add to the distance between two observations."""
    leave_or_join: float = 500.0
    off_map_observation: float = 250.0
    off_map_metre: float = 2.0
    beam: float = 200.0
    """States that cost this much more than the best are forgotten."""

    def scaled_to(self, gps_error: float) -> "MatchCosts":
        lengths = set(self._fields) - {"off_map_metre"}
        return self._replace(**{name: getattr(self, name) * gps_error / self.gps_error for name in lengths})


class ArcGraph(NamedTuple):
    tail: Ints
    head: Ints
    lengths: Floats
    starts: Points
    exit_offsets: Ints
    exits: Ints
    """The arcs that leave junction k are those from exit_offsets[k] up to exit_offsets[k + 1]."""

    @classmethod
    def of(cls, roads: Roads) -> Self:
        junctions = max(roads.tail.max(), roads.head.max()) + 1
        offsets = offsets_of(np.bincount(roads.tail, minlength=junctions))
        starts, exits = roads.points[roads.offsets[:-1]], np.argsort(roads.tail, kind="stable")
        return cls(roads.tail, roads.head, roads.lengths, starts, offsets, exits)


class Observations(NamedTuple):
    places: Points
    scales: Floats
    """The metres per fixed-point unit at each place."""
    ranges: Floats
    """The metres that can have been driven since the observation before."""
    skip_costs: Floats
    """The cost of skipping each observation."""
    offsets: Ints
    """Each run from offsets[k] up to offsets[k + 1] is matched by itself."""


class MatchModel(NamedTuple):
    graph: ArcGraph
    observed: Observations
    near: ArcCandidates
    emissions: Floats
    """The cost of each candidate."""
    costs: MatchCosts


class ArcTrail(NamedTuple):
    """Visits to arcs in driving order: one for each observation on an arc, or one if it has none."""

    arcs: Ints32
    observations: Ints32
    """The observation of each visit, or NONE."""
    along: Floats
    previous: Ints32
    """The visit before, or NONE. It is -2 - that if the vehicle was off the map in between."""


class _SearchState(NamedTuple):
    # These have a slot for each state, in a ring of layers.
    counts: Ints
    costs: Floats
    visits: Ints
    origins: Ints
    # These hold the cheapest way to each arc's start in the search for observation `seen`.
    seen: Ints
    reached: Floats
    ranges: Floats
    via: Ints
    targets: Ints
    # These are the priority queue, a binary heap.
    keys: Floats
    queued: Ints


class _SearchGoal(NamedTuple):
    place: complex
    scale: float
    slack: float
    """Added to the straight distance to `place`, this gives a lower bound on the cost of a candidate."""


class _SearchNode(NamedTuple):
    arc: int
    along: float
    cost: float
    range: float
    origin: int
    onward_origin: int


def best_routes(model: MatchModel) -> ArcTrail:
    """Returns the most likely visits of all runs. `previous` is negative where a route starts."""
    arcs = len(model.graph.tail)

    def write(*columns: Any) -> int:
        work = _SearchState(
            counts=np.zeros(_LAYERS, np.int64),
            costs=np.empty(_SLOTS),
            visits=np.empty(_SLOTS, np.int64),
            origins=np.empty(_SLOTS, np.int64),
            seen=np.full(arcs, NONE, np.int64),
            reached=np.empty(arcs),
            ranges=np.empty(arcs),
            via=np.empty(arcs, np.int64),
            targets=np.zeros(arcs, np.int64),
            keys=np.empty(_MAX_QUEUE),
            queued=np.empty(_MAX_QUEUE, np.int64),
        )
        count = _viterbi(model, work, ArcTrail._make(map(np.empty_like, columns)), ArcTrail(*columns))
        return 4 * len(columns[0]) if count == NONE else count

    capacity = 16 * len(model.observed.places) + 1024
    routes = collect_rows(write, capacity, np.int32, np.int32, np.float64, np.int32)
    return ArcTrail._make(column[::-1].copy() for column in routes)


@inlined
def _first_slot(observation: int) -> int:
    return observation % _LAYERS * MAX_CANDIDATES


@inlined
def _push(work: _SearchState, size: int, key: float, arc: int) -> None:
    while size > 0 and work.keys[(size - 1) >> 1] > key:
        parent = (size - 1) >> 1
        work.keys[size], work.queued[size] = work.keys[parent], work.queued[parent]
        size = parent
    work.keys[size], work.queued[size] = key, arc


@inlined
def _pop(work: _SearchState, size: int) -> None:
    """Removes the first entry of the queue. `size` is the queue's size afterwards."""
    key, arc, hole = work.keys[size], work.queued[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += child + 1 < size and work.keys[child + 1] < work.keys[child]
        if work.keys[child] >= key:
            break
        work.keys[hole], work.queued[hole] = work.keys[child], work.queued[child]
        hole = child
    work.keys[hole], work.queued[hole] = key, arc


@inlined
def _cost_of_moving(metres: float, gps_error: float) -> float:
    return metres if metres >= 0 else -metres + metres * metres / gps_error


@inlined
def _expand(
    model: MatchModel,
    work: _SearchState,
    now: int,
    goal: _SearchGoal,
    start: _SearchNode,
    best: float,
    size: int,
) -> tuple[float, int]:
    """Advances to the candidate on the arc of `start`, and queues its exits. Returns `best` and `size`."""
    graph, costs, arc = model.graph, model.costs, start.arc
    candidate = work.targets[arc] - 1
    if candidate >= 0:
        ahead, slot = model.near.along[now, candidate] - start.along, _first_slot(now) + candidate
        total = start.cost + _cost_of_moving(ahead, costs.gps_error) + model.emissions[now, candidate]
        if total < work.costs[slot] and ahead <= start.range:
            work.costs[slot], work.origins[slot], best = total, start.origin, min(best, total)

    rest, junction = graph.lengths[arc] - start.along, graph.head[arc]
    for position in range(graph.exit_offsets[junction], graph.exit_offsets[junction + 1]):
        onward = graph.exits[position]
        total = start.cost + rest + costs.junction + costs.u_turn * (graph.head[onward] == graph.tail[arc])
        if work.seen[onward] == now and work.reached[onward] <= total:
            continue
        gap = graph.starts[onward] - goal.place
        key = total + math.sqrt(gap.real**2 + gap.imag**2) * goal.scale + goal.slack
        if rest <= start.range and key < best + costs.beam and size < _MAX_QUEUE:
            work.seen[onward], work.reached[onward] = now, total
            work.ranges[onward], work.via[onward] = start.range - rest, start.onward_origin
            _push(work, size, key, onward)
            size += 1
    return best, size


@inlined
def _search(
    model: MatchModel, work: _SearchState, trail: ArcTrail, now: int, ages: int, joining: float
) -> float:
    """Fills in the cost and origin of each candidate of observation `now`, and returns the least cost."""
    near, best, slack = model.near, math.inf, math.inf
    for candidate in range(near.counts[now]):
        slot, emission = _first_slot(now) + candidate, model.emissions[now, candidate]
        work.targets[near.arcs[now, candidate]] = candidate + 1
        work.costs[slot], work.origins[slot] = joining + emission, _OFF_MAP
        best, slack = min(best, joining + emission), min(slack, emission - near.distances[now, candidate])

    goal = _SearchGoal(model.observed.places[now], model.observed.scales[now], slack)
    size, reach, skipped = _int64(0), model.costs.spare_range, 0.0
    for then in range(now - 1, now - 1 - ages, -1):
        reach += model.observed.ranges[then + 1]
        for slot in range(_first_slot(then), _first_slot(then) + work.counts[then % _LAYERS]):
            visit, cost = work.visits[slot], work.costs[slot] + skipped
            if cost < best + model.costs.beam:
                arc, origin = _int64(trail.arcs[visit]), -1 - slot
                start = _SearchNode(arc, trail.along[visit], cost, reach, origin, origin)
                best, size = _expand(model, work, now, goal, start, best, size)
        skipped += model.observed.skip_costs[then]
    while size > 0 and work.keys[0] < best + model.costs.beam:
        arc, size = work.queued[0], size - 1
        _pop(work, size)
        start = _SearchNode(arc, 0.0, work.reached[arc], work.ranges[arc], work.via[arc], arc)
        best, size = _expand(model, work, now, goal, start, best, size)

    for candidate in range(near.counts[now]):
        work.targets[near.arcs[now, candidate]] = 0
    return best


@inlined
def _record(trail: ArcTrail, row: int, arc: int, observation: int, along: float, previous: int) -> None:
    trail.arcs[row], trail.observations[row] = arc, observation
    trail.along[row], trail.previous[row] = along, previous


@inlined
def _prune(
    near: ArcCandidates, work: _SearchState, trail: ArcTrail, used: int, now: int, limit: float, left_at: int
) -> int:
    """Makes states of the candidates that cost at most `limit`. Returns the new `used`, or NONE."""
    base, kept = _first_slot(now), 0
    for candidate in range(near.counts[now]):
        if work.costs[base + candidate] > limit:
            continue
        if used == len(trail.arcs):
            return NONE
        work.costs[base + kept], work.visits[base + kept] = work.costs[base + candidate], used
        kept += 1
        _record(trail, used, near.arcs[now, candidate], now, near.along[now, candidate], used + 1)
        origin = work.origins[base + candidate]
        while origin >= 0:
            used += 1
            if used == len(trail.arcs):
                return NONE
            _record(trail, used, origin, _int64(NONE), 0.0, used + 1)
            origin = work.via[origin]
        trail.previous[used] = -2 - left_at if origin == _OFF_MAP else work.visits[-1 - origin]
        used += 1
    work.counts[now % _LAYERS] = kept
    return used


@kernel
def _viterbi(model: MatchModel, work: _SearchState, trail: ArcTrail, routes: ArcTrail) -> int:
    """Fills `routes` from its start with the visits in reverse. Returns how many, or NONE if out of room."""
    observed, costs, written = model.observed, model.costs, _int64(0)
    for run in range(len(observed.offsets) - 2, -1, -1):
        first, used = observed.offsets[run], _int64(0)
        # These are the cheapest ways to be on the map and off it, and the last visit of each.
        on, on_visit, off, off_visit = math.inf, _int64(NONE), 0.0, _int64(NONE)
        for now in range(first, observed.offsets[run + 1]):
            before = max(now - 1, first)
            distance = abs(observed.places[now] - observed.places[before]) * observed.scales[now]
            if on + costs.leave_or_join < off:
                off, off_visit = on + costs.leave_or_join, on_visit
            off += distance * costs.off_map_metre
            joining, left_at = off + costs.leave_or_join * (now > first), off_visit
            off += costs.off_map_observation
            # Skipping the first or the last observation does not count as leaving the map.
            if now == first + 1 and observed.skip_costs[first] + distance < joining:
                joining, left_at = observed.skip_costs[first] + distance, _int64(NONE)
            if now == observed.offsets[run + 1] - 1 and on + observed.skip_costs[now] + distance < off:
                off, off_visit = on + observed.skip_costs[now] + distance, on_visit

            ages = min(now - first, _LAYERS - 1) if model.near.counts[now] else 0
            on = _search(model, work, trail, now, ages, joining)
            used = _prune(model.near, work, trail, used, now, on + costs.beam, left_at)
            if used == NONE:
                return NONE
            for slot in range(_first_slot(now), _first_slot(now) + work.counts[now % _LAYERS]):
                if work.costs[slot] == on:
                    on_visit = work.visits[slot]

        visit = on_visit if on <= off else off_visit
        while visit != NONE:
            if written == len(routes.arcs):
                return NONE
            arc, previous = trail.arcs[visit], trail.previous[visit]
            _record(routes, written, arc, trail.observations[visit], trail.along[visit], previous)
            visit, written = previous if previous >= 0 else -2 - previous, written + 1
    return int(written)
