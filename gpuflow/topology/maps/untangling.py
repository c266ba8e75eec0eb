"""Trying other places for one node at a time, to undo the crossings and bends that pushing leaves."""

import numpy as np

from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.topology.maps.spreading import GAP, GOLDEN_ANGLE, Bodies

_TRIES, _MOST_SWEEPS = 40, 8
_WORK = 500
"""Nodes that may be tried in all, in a small graph."""
# What each fault costs, against a pitch of edge.
_ASTRAY, _OVERLAP, _IN_THE_WAY, _CROSSING, _BEND = 0.8, 7.0, 5.0, 22.0, 22.0


def untangled(bodies: Bodies, places: Points, start: Points) -> Points:
    """`start` is where the bodies would best be. Only those of one disc move."""
    places, edges = places.copy(), len(bodies.breadths)
    is_lone = np.bincount(bodies.disc_bodies)[bodies.disc_bodies] == 1
    discs = np.flatnonzero(is_lone & np.isin(bodies.disc_bodies, bodies.edge_bodies))
    sweeps = min(_MOST_SWEEPS, int(_WORK / max(len(discs), 1) / max(1, edges / 200) ** 0.5))
    if not sweeps or len(discs) < 3:
        return places
    judge, spiral = _Judge(bodies, start), np.arange(_TRIES)
    for sweep in range(sweeps):
        pattern = (spiral / _TRIES) * np.exp(1j * (GOLDEN_ANGLE * spiral + sweep))
        for disc in discs.tolist():
            reach = (bodies.radii[disc] + 25) * (1.6 if sweep % 2 == 0 and sweep < sweeps - 2 else 0.4)
            tries = places[bodies.disc_bodies[disc]] + reach * pattern
            places[bodies.disc_bodies[disc]] = tries[judge.costs(places, disc, tries).argmin()]
    return places


class _Judge:
    """An *end* is a number: twice its edge's, plus 0 or 1."""

    def __init__(self, bodies: Bodies, start: Points) -> None:
        self._bodies, self._start = bodies, start
        self._owners = bodies.edge_bodies.ravel()
        self._weights = 0.6 + bodies.breadths / 3
        self._stiffness = 0.6 + bodies.breadths / 3 + (bodies.breadths / 5) ** 2
        # The pairs of ends that must share the way round a node.
        owners, others = self._owners, bodies.edge_bodies[:, ::-1].ravel()
        at_node = bodies.edge_headings.ravel() == 0
        self._rivals = np.nonzero(
            np.triu((owners[:, None] == owners) & (others[:, None] != others) & at_node)
        )

    def costs(self, places: Points, disc: int, tries: Points) -> Floats:
        bodies, body = self._bodies, self._bodies.disc_bodies[disc]
        ends = places[self._owners] + bodies.edge_places.ravel()
        own = np.flatnonzero(self._owners == body)
        foreign = np.flatnonzero((bodies.edge_bodies != body).all(axis=1))
        far, starts, stops = ends[own ^ 1], ends[2 * foreign], ends[2 * foreign + 1]
        others = np.flatnonzero(bodies.disc_bodies != body)
        centres, radii = (places[bodies.disc_bodies] + bodies.disc_places)[others], bodies.radii[others]
        weights, here = self._weights[own // 2], tries[:, None]

        cost = _ASTRAY * np.abs(tries - self._start[body]) ** 2 / (np.abs(tries - self._start[body]) + 25)
        slack = np.abs(far - here) - bodies.shortest[own // 2]
        cost += np.where(slack < 0, -5 * slack, 0.4 * slack) @ weights
        cost += _OVERLAP * _excess(radii + bodies.radii[disc] + GAP, np.abs(centres - here)).sum(axis=1)
        room = bodies.radii[disc] + bodies.breadths[foreign] + GAP
        cost += _IN_THE_WAY * _excess(room, _distances(here, starts, stops)).sum(axis=1)
        room = radii + bodies.breadths[own // 2, None] + GAP
        is_stranger = bodies.disc_bodies[others] != self._owners[own ^ 1, None]
        depths = _excess(room * is_stranger, _distances(centres, here[..., None], far[:, None]))
        cost += _IN_THE_WAY * np.sqrt((depths**2).sum(axis=2)).sum(axis=1)
        crossings = _cross(here[..., None], far[:, None], starts, stops)
        cost += _CROSSING * crossings @ self._weights[foreign] @ weights
        return np.asarray(cost + _BEND * self._bends(ends, own, tries))

    def _bends(self, ends: Points, own: Ints, tries: Points) -> Floats:
        """How far edges must turn, to keep clear of each other round nodes and to leave by their doors."""
        bodies, (one, other) = self._bodies, self._rivals
        is_moved = np.zeros(len(ends), bool)
        is_moved[own] = True
        changed = is_moved | is_moved[np.arange(len(ends)) ^ 1]
        one, other = (side[changed[one] | changed[other]] for side in (one, other))

        def spans(some: Ints) -> Points:
            near, far = (np.where(is_moved[end], tries[:, None], ends[end]) for end in (some, some ^ 1))
            return np.asarray(far - near)

        before, after = bodies.edge_angles.reshape(-1, 2).T
        turn = np.angle(spans(other) * np.conj(spans(one)))
        needed = np.where(turn > 0, after[one] + before[other], before[one] + after[other])
        cost = _excess(needed + 0.1, np.abs(turn)) @ (self._stiffness[one // 2] + self._stiffness[other // 2])
        headings = bodies.edge_headings.ravel()
        doors = np.flatnonzero(changed & (headings != 0))
        return np.asarray(
            cost + np.angle(spans(doors) / headings[doors]) ** 2 @ self._stiffness[doors // 2] / 2
        )


def _excess(wanted: Floats, given: Floats) -> Floats:
    return np.maximum(wanted - given, 0)


def _distances(places: Points, starts: Points, stops: Points) -> Floats:
    span = stops - starts + 1e-9
    return np.asarray(np.abs(places - starts - span * ((places - starts) / span).real.clip(0, 1)))


def _cross(a: Points, b: Points, c: Points, d: Points) -> Floats:
    """1 where the segment from a to b crosses that from c to d. Sharing an end is no crossing."""

    def parts(start: Points, stop: Points, one: Points, other: Points) -> Floats:
        across = np.conj(stop - start)
        return np.asarray((across * (one - start)).imag * (across * (other - start)).imag < -1e-3)

    return parts(a, b, c, d) * parts(c, d, a, b) * 1.0
