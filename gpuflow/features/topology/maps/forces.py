"""Force-directed layout of rigid bodies made of discs, and a local search that undoes crossings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuflow.model.arrays import Bools, Floats, Ints, Points, sums_by

_SPARE_ANGLE = 0.12
"""The angle between neighbouring ports, where there is room."""
GAP = 3.0
"""The pitches between discs, where there is room."""
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_ROUNDS, _MAX_STRAIGHTENINGS, _STRAIGHTENING_WORK = 50, 14, 1200
_MAX_PAIR_TESTS = 3e7
"""The number of pairs of a disc and an edge that may be tested in all."""
_TRIAL_PLACES, _MAX_SWEEPS = 40, 8
_MAX_NODE_TRIALS = 500
"""The number of nodes that may be tried in other places in all, in a small graph."""
# These are the costs of each fault, against a pitch of edge.
_DRIFT_COST, _OVERLAP_COST, _OBSTRUCTION_COST, _CROSSING_COST, _BEND_COST = 0.8, 7.0, 5.0, 22.0, 22.0


def spread_ports(nodes: Ints, angles: Floats, before: Floats, after: Floats, is_free: Bools) -> Floats:
    """Returns the angles at which edges can leave their nodes. Arguments have a value for each edge end."""
    order, angles = np.lexsort((angles, nodes)), angles.copy()
    order = order[is_free[order]]
    for ends in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1):
        if len(ends) > 1:
            angles[ends] = separate_angles(angles[ends], before[ends], after[ends])
    return angles


def separate_angles(angles: Floats, before: Floats, after: Floats) -> Floats:
    """The nearest angles, in the same order round the circle, with so much room before and after each.

    Broad ports move least.
    """
    from scipy.optimize import isotonic_regression

    room = after + np.roll(before, -1)
    room += min(_SPARE_ANGLE, (2 * np.pi - room.sum()) / (2 * len(room)))
    packed, free = np.cumsum(room) - room, 2 * np.pi - room.sum()
    # With the room taken out, they need only keep their order. Three laps make the middle one a circle.
    laps = ((angles - packed) + free * np.arange(-1, 2)[:, None]).ravel()
    fitted = isotonic_regression(laps, weights=np.tile((before + after) ** 2, 3)).x
    fitted = fitted[len(angles) : -len(angles)]
    return np.asarray(packed + np.minimum(fitted, fitted[0] + free))


@dataclass(frozen=True, eq=False)
class RigidBodies:
    """Bodies made of discs and joined by edges. Places are in pitches, from a body's own position."""

    masses: Floats
    disc_bodies: Ints
    disc_places: Points
    radii: Floats
    edge_bodies: Ints
    """The bodies at the two ends of each edge. The next four fields also have rows of two."""
    edge_places: Points
    edge_reaches: Floats
    """The distance from each of `edge_places` at which the edge's free part starts."""
    edge_headings: Points
    """The direction in which the edge must leave, or 0 for any."""
    edge_angles: Floats
    """The two angles that the edge takes round a node, clockwise of its median and after it."""
    breadths: Floats

    @cached_property
    def min_lengths(self) -> Floats:
        """The least length of each edge. Broad edges need length in which to bend."""
        return np.asarray(self.edge_reaches.sum(axis=1) + GAP + 3 + 1.1 * self.breadths)

    def spread(self, start: Points) -> Points:
        """Returns positions near `start`, with short edges that run past other bodies, not through them."""
        places: Points = start + 1e-3 * np.exp(1j * GOLDEN_ANGLE * np.arange(len(start)))
        pairs = max(len(self.radii) * len(self.breadths), 1)
        rounds_between = max(1, round(_ROUNDS * pairs / _MAX_PAIR_TESTS))
        for share in np.linspace(1, 0, _ROUNDS):
            places = places + 0.03 * share * (start - places) + self._springs(places, 0.05 * share)
            if round(share * _ROUNDS) % rounds_between == 0 and rounds_between < _ROUNDS / 8:
                places = places + 0.5 * self._edge_repulsion(places)
            places = places + self._repulsion(places)
        return places

    def straightened(self, places: Points) -> Points:
        """Swings neighbours round to where there is room for their edges, so that those bend less."""
        owners, (before, after) = self.edge_bodies.ravel(), self.edge_angles.reshape(-1, 2).T
        others, is_free = self.edge_bodies[:, ::-1].ravel(), self.edge_headings.ravel() == 0
        stiffness = np.minimum(0.15 + self.breadths.repeat(2) / 12, 0.8)
        for _ in range(min(_MAX_STRAIGHTENINGS, _STRAIGHTENING_WORK // len(places)) if len(owners) else 0):
            ends = places[self.edge_bodies] + self.edge_places
            span = (ends[:, ::-1] - ends).ravel()
            ports = spread_ports(owners, np.angle(span), before, after, is_free)
            swing = stiffness * (np.abs(span) * np.exp(1j * ports) - span)
            places = places + self._split_moves(owners, others, swing)
            places = places + self._springs(places, 0.0) + 0.5 * self._edge_repulsion(places)
            places = places + self._repulsion(places)
        return places

    def separated(self, places: Points) -> Points:
        """Returns positions at which no two bodies touch."""
        while True:
            for _ in range(60):
                if not len(self._collisions(places, GAP / 3)[0]):
                    return places
                places = places + self._repulsion(places)
            # They are jammed, so all get more room.
            shake = np.exp(1j * GOLDEN_ANGLE * np.arange(len(places)))
            places = places.mean() + 1.08 * (places - places.mean()) + shake

    def _collisions(self, places: Points, gap: float) -> tuple[Ints, Ints, Points]:
        """Returns the pairs of bodies that collide, and how far the second must move from the first."""
        from scipy.spatial import KDTree

        centres = places[self.disc_bodies] + self.disc_places
        tree = KDTree(np.column_stack([centres.real, centres.imag]))
        one, other = tree.query_pairs(2 * self.radii.max() + gap, output_type="ndarray").T
        apart = centres[other] - centres[one]
        depth = self.radii[one] + self.radii[other] + gap - np.abs(apart)
        hit = (depth > 0) & (self.disc_bodies[one] != self.disc_bodies[other])
        heading = np.where(apart[hit] == 0, 1, np.sign(apart[hit]))
        return self.disc_bodies[one[hit]], self.disc_bodies[other[hit]], heading * depth[hit]

    def _repulsion(self, places: Points) -> Points:
        return self._split_moves(*self._collisions(places, GAP))

    def _split_moves(self, one: Ints, other: Ints, change: Points) -> Points:
        """The moves that put each `other` so much further from its `one`. The lighter moves more."""
        share = self.masses[one] / (self.masses[one] + self.masses[other])
        bodies, count = np.append(one, other), len(self.masses)
        moves = sums_by(bodies, np.append(-change * (1 - share), change * share), count)
        return np.asarray(moves / np.maximum(np.bincount(bodies, minlength=count), 1) ** 0.7)

    def _springs(self, places: Points, pull: float) -> Points:
        ends = places[self.edge_bodies] + self.edge_places
        span = ends[:, 1] - ends[:, 0]
        slack = np.abs(span) - self.min_lengths
        change = -np.sign(span) * np.where(slack < 0, 0.6, pull) * slack
        heading = self.edge_headings[:, 0] - self.edge_headings[:, 1]
        behind = np.maximum(0.6 * self.min_lengths - (span * np.conj(heading)).real, 0)
        change += 3 * pull * np.sign(heading) * behind
        return self._split_moves(self.edge_bodies[:, 0], self.edge_bodies[:, 1], change)

    def _edge_repulsion(self, places: Points) -> Points:
        ends = places[self.edge_bodies] + self.edge_places
        span = ends[:, 1] - ends[:, 0] + 1e-9
        seen = ((places[self.disc_bodies] + self.disc_places)[:, None] - ends[:, 0]) * np.conj(np.sign(span))
        depth = self.radii[:, None] + self.breadths + GAP / 2 - np.abs(seen.imag)
        disc, edge = np.nonzero((depth > 0) & (seen.real > 0) & (seen.real < np.abs(span)))
        is_foreign = (self.disc_bodies[disc, None] != self.edge_bodies[edge]).all(axis=1)
        disc, edge = disc[is_foreign], edge[is_foreign]
        seen, along = seen[disc, edge], seen[disc, edge].real / np.abs(span[edge])
        change = 1j * np.sign(span[edge]) * np.where(seen.imag < 0, -1, 1) * depth[disc, edge]
        ones, others = self.edge_bodies[edge].T.ravel(), np.tile(self.disc_bodies[disc], 2)
        return self._split_moves(ones, others, np.append(change * (1 - along), change * along))


def embed_graph(known: Points, pairs: Ints) -> Points:
    """Fills in the NaNs of `known`, so that distances on the map follow those in the graph of `pairs`."""
    from scipy.sparse import coo_array, csgraph

    count, is_known = len(known), np.isfinite(known)
    if is_known.all():
        return known
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count)).tocsr()
    hops = csgraph.shortest_path(links, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    jitter = np.exp(1j * GOLDEN_ANGLE * np.arange(count))
    if is_known.sum() > 1:
        hops *= np.std(known[is_known]) / np.sqrt(is_known.sum()) * 2 or 1.0
        places = np.where(is_known, known, known[is_known].mean() + jitter * hops.max())
    else:  # Classical scaling gives a start that stress majorization does not tangle.
        centring = np.eye(count) - 1 / count
        values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
        axes = vectors[:, ::-1] * np.sqrt(np.abs(values[::-1]))
        places, is_known = axes[:, 0] + 1j * axes[:, 1 % count] + 0.1 * jitter, np.zeros(count, bool)
    weights = np.where(hops > 0, hops, np.inf) ** -2.0 + 1e-300
    for _ in range(min(200, int(_MAX_PAIR_TESTS / count**2))):
        wanted = places + hops * np.sign(places[:, None] - places)
        means = (weights * wanted).sum(axis=1) / weights.sum(axis=1)
        places = np.where(is_known, places, (places + means) / 2)
    return np.asarray(places)


def untangle(bodies: RigidBodies, places: Points, start: Points) -> Points:
    """Tries other places for one single-disc body at a time. `start` is where the bodies would best be."""
    places, edges = places.copy(), len(bodies.breadths)
    is_lone = np.bincount(bodies.disc_bodies)[bodies.disc_bodies] == 1
    discs = np.flatnonzero(is_lone & np.isin(bodies.disc_bodies, bodies.edge_bodies))
    sweeps = min(_MAX_SWEEPS, int(_MAX_NODE_TRIALS / max(len(discs), 1) / max(1, edges / 200) ** 0.5))
    if not sweeps or len(discs) < 3:
        return places
    scorer, spiral = _PlacementCost(bodies, start), np.arange(_TRIAL_PLACES)
    for sweep in range(sweeps):
        pattern = (spiral / _TRIAL_PLACES) * np.exp(1j * (GOLDEN_ANGLE * spiral + sweep))
        for disc in discs.tolist():
            reach = (bodies.radii[disc] + 25) * (1.6 if sweep % 2 == 0 and sweep < sweeps - 2 else 0.4)
            trials = places[bodies.disc_bodies[disc]] + reach * pattern
            places[bodies.disc_bodies[disc]] = trials[scorer.costs(places, disc, trials).argmin()]
    return places


class _PlacementCost:
    """Scores trial places for a body. An *end* is a number: twice its edge's, plus 0 or 1."""

    def __init__(self, bodies: RigidBodies, start: Points) -> None:
        self._bodies, self._start = bodies, start
        self._owners = bodies.edge_bodies.ravel()
        self._weights = 0.6 + bodies.breadths / 3
        self._stiffness = 0.6 + bodies.breadths / 3 + (bodies.breadths / 5) ** 2
        # These pairs of ends must share the way round a node.
        owners, others = self._owners, bodies.edge_bodies[:, ::-1].ravel()
        at_node = bodies.edge_headings.ravel() == 0
        is_pair = (owners[:, None] == owners) & (others[:, None] != others) & at_node
        self._end_pairs = np.nonzero(np.triu(is_pair))

    def costs(self, places: Points, disc: int, trials: Points) -> Floats:
        bodies, body = self._bodies, self._bodies.disc_bodies[disc]
        ends = places[self._owners] + bodies.edge_places.ravel()
        own = np.flatnonzero(self._owners == body)
        foreign = np.flatnonzero((bodies.edge_bodies != body).all(axis=1))
        far, starts, stops = ends[own ^ 1], ends[2 * foreign], ends[2 * foreign + 1]
        others = np.flatnonzero(bodies.disc_bodies != body)
        centres, radii = (places[bodies.disc_bodies] + bodies.disc_places)[others], bodies.radii[others]
        weights, here = self._weights[own // 2], trials[:, None]

        drift = np.abs(trials - self._start[body])
        cost = _DRIFT_COST * drift**2 / (drift + 25)
        slack = np.abs(far - here) - bodies.min_lengths[own // 2]
        cost += np.where(slack < 0, -5 * slack, 0.4 * slack) @ weights
        cost += _OVERLAP_COST * _excess(radii + bodies.radii[disc] + GAP, np.abs(centres - here)).sum(axis=1)
        room = bodies.radii[disc] + bodies.breadths[foreign] + GAP
        cost += _OBSTRUCTION_COST * _excess(room, _segment_distances(here, starts, stops)).sum(axis=1)
        room = radii + bodies.breadths[own // 2, None] + GAP
        is_foreign = bodies.disc_bodies[others] != self._owners[own ^ 1, None]
        depths = _excess(room * is_foreign, _segment_distances(centres, here[..., None], far[:, None]))
        cost += _OBSTRUCTION_COST * np.sqrt((depths**2).sum(axis=2)).sum(axis=1)
        crossings = _crosses(here[..., None], far[:, None], starts, stops)
        cost += _CROSSING_COST * crossings @ self._weights[foreign] @ weights
        return np.asarray(cost + _BEND_COST * self._bends(ends, own, trials))

    def _bends(self, ends: Points, own: Ints, trials: Points) -> Floats:
        """The cost of the turns that edges need to keep apart round nodes and to leave by their doors."""
        bodies, (one, other) = self._bodies, self._end_pairs
        is_moved = np.zeros(len(ends), bool)
        is_moved[own] = True
        changed = is_moved | is_moved[np.arange(len(ends)) ^ 1]
        one, other = (side[changed[one] | changed[other]] for side in (one, other))

        def spans(some: Ints) -> Points:
            near, far = (np.where(is_moved[end], trials[:, None], ends[end]) for end in (some, some ^ 1))
            return np.asarray(far - near)

        before, after = bodies.edge_angles.reshape(-1, 2).T
        turn = np.angle(spans(other) * np.conj(spans(one)))
        needed = np.where(turn > 0, after[one] + before[other], before[one] + after[other])
        cost = _excess(needed + 0.1, np.abs(turn)) @ (self._stiffness[one // 2] + self._stiffness[other // 2])
        headings = bodies.edge_headings.ravel()
        doors = np.flatnonzero(changed & (headings != 0))
        door_turns = np.angle(spans(doors) / headings[doors])
        return np.asarray(cost + door_turns**2 @ self._stiffness[doors // 2] / 2)


def _excess(wanted: Floats, given: Floats) -> Floats:
    return np.maximum(wanted - given, 0)


def _segment_distances(places: Points, starts: Points, stops: Points) -> Floats:
    span = stops - starts + 1e-9
    return np.asarray(np.abs(places - starts - span * ((places - starts) / span).real.clip(0, 1)))


def _crosses(a: Points, b: Points, c: Points, d: Points) -> Floats:
    """Returns 1 where the segment from a to b crosses that from c to d. Sharing an end is no crossing."""

    def parts(start: Points, stop: Points, one: Points, other: Points) -> Floats:
        across = np.conj(stop - start)
        return np.asarray((across * (one - start)).imag * (across * (other - start)).imag < -1e-3)

    return parts(a, b, c, d) * parts(c, d, a, b) * 1.0
