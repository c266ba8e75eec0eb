"""Moving rigid bodies, each made of discs, until none touch and edges pass clear of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.topology.maps.fanning import fanned_out
from gpuflow.topology.maps.graph import sum_places

GAP = 3.0
"""Between discs, where there is room."""
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_ROUNDS, _STRAIGHTENINGS, _STRAIGHTENING_WORK = 50, 14, 1200
_WORK = 3e7
"""Pairs of a disc and an edge that may be looked at in all."""


@dataclass(frozen=True, eq=False)
class Bodies:
    """Positions are in pitches, and from a body's own position."""

    masses: Floats
    disc_bodies: Ints
    disc_places: Points
    radii: Floats
    edge_bodies: Ints
    """A row of two for each edge. So are the next four."""
    edge_places: Points
    edge_reaches: Floats
    """How far from those places its free part starts."""
    edge_headings: Points
    """The direction in which it must leave, or 0 for any."""
    edge_angles: Floats
    """The two angles that it takes round a node, clockwise of its median and after it."""
    breadths: Floats

    @cached_property
    def shortest(self) -> Floats:
        """Broad edges need length in which to bend."""
        return np.asarray(self.edge_reaches.sum(axis=1) + GAP + 3 + 1.1 * self.breadths)

    def spread(self, start: Points) -> Points:
        """Positions near `start`, with short edges that run past other bodies rather than through them."""
        places: Points = start + 1e-3 * np.exp(1j * GOLDEN_ANGLE * np.arange(len(start)))
        pairs = max(len(self.radii) * len(self.breadths), 1)
        rounds_between = max(1, round(_ROUNDS * pairs / _WORK))
        for share in np.linspace(1, 0, _ROUNDS):
            places = places + 0.03 * share * (start - places) + self._springs(places, 0.05 * share)
            if round(share * _ROUNDS) % rounds_between == 0 and rounds_between < _ROUNDS / 8:
                places = places + 0.5 * self._clear_of_edges(places)
            places = places + self._pushes(places, GAP)
        return places

    def straightened(self, places: Points) -> Points:
        """With neighbours swung round to where there is room for their edges, so that those bend less."""
        owners, (before, after) = self.edge_bodies.ravel(), self.edge_angles.reshape(-1, 2).T
        others, is_free = self.edge_bodies[:, ::-1].ravel(), self.edge_headings.ravel() == 0
        stiffness = np.minimum(0.15 + self.breadths.repeat(2) / 12, 0.8)
        for _ in range(min(_STRAIGHTENINGS, _STRAIGHTENING_WORK // len(places)) if len(owners) else 0):
            ends = places[self.edge_bodies] + self.edge_places
            span = (ends[:, ::-1] - ends).ravel()
            ports = fanned_out(owners, np.angle(span), before, after, is_free)
            places = places + self._shared(
                owners, others, stiffness * (np.abs(span) * np.exp(1j * ports) - span)
            )
            places = places + self._springs(places, 0.0) + 0.5 * self._clear_of_edges(places)
            places = places + self._pushes(places, GAP)
        return places

    def parted(self, places: Points) -> Points:
        """Positions at which no two bodies touch."""
        while True:
            for _ in range(60):
                if not len(self._collisions(places, GAP / 3)[0]):
                    return places
                places = places + self._pushes(places, GAP)
            # They are jammed, so all get more room.
            shake = np.exp(1j * GOLDEN_ANGLE * np.arange(len(places)))
            places = places.mean() + 1.08 * (places - places.mean()) + shake

    def _collisions(self, places: Points, gap: float) -> tuple[Ints, Ints, Points]:
        """Pairs of bodies, and how far the second must move from the first."""
        from scipy.spatial import KDTree

        centres = places[self.disc_bodies] + self.disc_places
        tree = KDTree(np.column_stack([centres.real, centres.imag]))
        one, other = tree.query_pairs(2 * self.radii.max() + gap, output_type="ndarray").T
        apart = centres[other] - centres[one]
        depth = self.radii[one] + self.radii[other] + gap - np.abs(apart)
        hit = (depth > 0) & (self.disc_bodies[one] != self.disc_bodies[other])
        heading = np.where(apart[hit] == 0, 1, np.sign(apart[hit]))
        return self.disc_bodies[one[hit]], self.disc_bodies[other[hit]], heading * depth[hit]

    def _pushes(self, places: Points, gap: float) -> Points:
        return self._shared(*self._collisions(places, gap))

    def _shared(self, one: Ints, other: Ints, change: Points) -> Points:
        """The moves that put each `other` so much further from its `one`. The lighter moves more."""
        share = self.masses[one] / (self.masses[one] + self.masses[other])
        bodies, count = np.append(one, other), len(self.masses)
        moves = sum_places(bodies, np.append(-change * (1 - share), change * share), count)
        return np.asarray(moves / np.maximum(np.bincount(bodies, minlength=count), 1) ** 0.7)

    def _springs(self, places: Points, pull: float) -> Points:
        ends = places[self.edge_bodies] + self.edge_places
        span = ends[:, 1] - ends[:, 0]
        slack = np.abs(span) - self.shortest
        change = -np.sign(span) * np.where(slack < 0, 0.6, pull) * slack
        heading = self.edge_headings[:, 0] - self.edge_headings[:, 1]
        behind = np.maximum(0.6 * self.shortest - (span * np.conj(heading)).real, 0)
        change += 3 * pull * np.sign(heading) * behind
        return self._shared(self.edge_bodies[:, 0], self.edge_bodies[:, 1], change)

    def _clear_of_edges(self, places: Points) -> Points:
        ends = places[self.edge_bodies] + self.edge_places
        span = ends[:, 1] - ends[:, 0] + 1e-9
        seen = ((places[self.disc_bodies] + self.disc_places)[:, None] - ends[:, 0]) * np.conj(np.sign(span))
        depth = self.radii[:, None] + self.breadths + GAP / 2 - np.abs(seen.imag)
        disc, edge = np.nonzero((depth > 0) & (seen.real > 0) & (seen.real < np.abs(span)))
        is_stranger = (self.disc_bodies[disc, None] != self.edge_bodies[edge]).all(axis=1)
        disc, edge = disc[is_stranger], edge[is_stranger]
        seen, along = seen[disc, edge], seen[disc, edge].real / np.abs(span[edge])
        change = 1j * np.sign(span[edge]) * np.where(seen.imag < 0, -1, 1) * depth[disc, edge]
        return self._shared(
            self.edge_bodies[edge].T.ravel(),
            np.tile(self.disc_bodies[disc], 2),
            np.append(change * (1 - along), change * along),
        )


def invented_places(known: Points, pairs: Ints) -> Points:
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
    else:  # classical scaling gives a start that stress majorization does not tangle
        centring = np.eye(count) - 1 / count
        values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
        axes = vectors[:, ::-1] * np.sqrt(np.abs(values[::-1]))
        places, is_known = axes[:, 0] + 1j * axes[:, 1 % count] + 0.1 * jitter, np.zeros(count, bool)
    weights = np.where(hops > 0, hops, np.inf) ** -2.0 + 1e-300
    for _ in range(min(200, int(_WORK / count**2))):
        wanted = places + hops * np.sign(places[:, None] - places)
        places = np.where(
            is_known, places, (places + (weights * wanted).sum(axis=1) / weights.sum(axis=1)) / 2
        )
    return np.asarray(places)
