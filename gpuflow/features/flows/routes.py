"""The few main routes: chains of heavy links that many tracks really follow from end to end.

A route grows both ways from the heaviest bundle that no route has yet. The passes through that bundle
are its followers. They vote on each next bundle, and a follower that strays is dropped for good, so a
route never takes a turn that is heavy only through other traffic.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuflow.compute.frechet import tracks_like
from gpuflow.compute.passes import list_passes
from gpuflow.features.flows.geometry import mean_segments
from gpuflow.features.flows.summarize import Summary
from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.selection import Selection

MAX_ROUTES = 5
CANDIDATES = 20
SAMPLE_POINTS = 2_000_000
MAX_FOLLOWERS = 4000
MAX_LINKS = 400
"""The most links on each side of a route's first bundle."""
TOLERANCE_CELLS = 1.25
"""The furthest that a follower may be from the route."""
LOOK_AHEAD = 4
MIN_LENGTH_CELLS = 3.0
SHARE_POWER = 0.7
"""A route is cut where its new length times its followers to this power is greatest."""
SMOOTHING_CELLS = 0.8
POINTS_PER_CELL = 4


@dataclass(frozen=True, eq=False)
class Route:
    """One main route, and the share of the tracks that follow it."""

    points: Points
    """Its polyline in fixed-point units, the way that most of its tracks go."""
    share: float
    """The share of all tracks that follow it from end to end, in either direction unless it is directed."""
    forward_share: float


class _Chords(NamedTuple):
    """The chords of a sample, in the order of the tracks."""

    bundles: Ints
    runs: Ints
    senses: Ints
    """Each chord's direction: 1 if it runs its bundle's way, else -1."""
    middles: Points
    """The middle of each bundle, in cells."""


def main_routes(summary: Summary, selection: Selection) -> list[Route]:
    """Returns the main routes, the most used first. `summary` is that of `selection`."""
    sample, cell = selection.thinned(SAMPLE_POINTS), max(summary.grid.cell_width, summary.grid.cell_height)
    passes = list_passes(sample, summary.grid)
    rows = np.searchsorted(summary.sums.keys, passes.bundle_keys(summary.directed))
    senses = np.ones_like(rows) if summary.directed else 1 - 2 * (passes.keys & 1)
    chords = _Chords(rows, passes.runs, senses, mean_segments(summary, "passes").middle / cell)
    weights, taken = np.bincount(rows, minlength=len(summary)), np.zeros(len(summary), np.bool_)
    found: list[tuple[float, Route]] = []
    while len(found) < CANDIDATES and weights.any():
        seed = int(weights.argmax())
        passing = np.flatnonzero(rows == seed)
        followers = passing[:: -(-len(passing) // MAX_FOLLOWERS)]
        chain = _chain_from(seed, followers, chords, taken)
        path = chords.middles[chain]
        beside = _near_path(path, chords.middles)
        weights[beside] = 0
        if len(path) > 1:
            route = _route_along(_smoothed(path) * cell, sample, TOLERANCE_CELLS * cell, summary.directed)
            found.append((_new_lengths(chain, chords, taken)[-1] * route.share**SHARE_POWER, route))
            taken |= beside
    best = sorted((each for each in found if each[0] > 0), key=lambda each: -each[0])[:MAX_ROUTES]
    return sorted((route for _, route in best), key=lambda route: -route.share)


def _chain_from(seed: int, followers: Ints, chords: _Chords, taken: Bools) -> Ints:
    behind, last_behind = _grow_chain(seed, followers, -1, chords)
    ahead, last_ahead = _grow_chain(seed, followers, 1, chords)
    lasting = np.zeros((len(behind), len(ahead)))
    np.add.at(lasting, (last_behind, last_ahead), 1)
    lasting = lasting[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
    lengths = _new_lengths(behind, chords, taken)[:, None] + _new_lengths(ahead, chords, taken)
    scores = np.where(lengths >= MIN_LENGTH_CELLS, lengths * lasting**SHARE_POWER, 0)
    back, forth = np.unravel_index(scores.argmax(), scores.shape)
    return np.concatenate([behind[back:0:-1], ahead[: forth + 1]])


def _new_lengths(chain: Ints, chords: _Chords, taken: Bools) -> Floats:
    """Returns the chain's length up to each bundle, in cells, leaving out what an earlier route covers."""
    path = chords.middles[chain]
    return np.cumsum(np.abs(np.diff(path, prepend=path[0])) * ~taken[chain])


def _route_along(points: Points, selection: Selection, tolerance: float, directed: bool) -> Route:
    """Makes a Route. Its tracks are counted afresh, since the grid may split them among parallel bundles."""
    corners = np.append(points[:-1:POINTS_PER_CELL], points[-1])
    forward, backward = (tracks_like(selection, way, tolerance) for way in (corners, corners[::-1]))
    if directed:
        backward[:] = False
    counts = int(forward.sum()), int(backward.sum())
    share = np.count_nonzero(forward | backward) / len(selection)
    oriented = points if counts[0] >= counts[1] else points[::-1]
    return Route(oriented, float(share), max(counts) / max(sum(counts), 1))


def _grow_chain(seed: int, followers: Ints, way: int, chords: _Chords) -> tuple[Ints, Ints]:
    """Returns the bundles from `seed` on, and for each follower the last of them that it keeps to."""
    chain, lasted = [seed], np.zeros(len(followers), np.int64)
    alive, at, steps = np.arange(len(followers)), followers, way * chords.senses[followers]
    while len(chain) <= MAX_LINKS:
        ahead = at[:, None] + steps[alive, None] * np.arange(LOOK_AHEAD + 1)
        inside = ahead.clip(0, len(chords.runs) - 1)
        exists = (inside == ahead) & (chords.runs[inside] == chords.runs[at, None])
        bundles = chords.bundles[inside]
        is_new = exists & ~np.isin(bundles, chain)
        is_new[:, 0] = False
        voters = is_new.any(axis=1) & (bundles[:, 0] == chain[-1])
        if not voters.any():
            break
        choices, votes = np.unique(bundles[voters, is_new[voters].argmax(axis=1)], return_counts=True)
        chosen = int(choices[votes.argmax()])
        distances = np.where(exists, np.abs(chords.middles[bundles] - chords.middles[chosen]), np.inf)
        keeps_up = distances.min(axis=1) <= TOLERANCE_CELLS
        at, alive = inside[np.arange(len(at)), distances.argmin(axis=1)][keeps_up], alive[keeps_up]
        lasted[alive] = len(chain)
        chain.append(chosen)
    return np.array(chain), lasted


def _near_path(path: Points, middles: Points) -> Bools:
    beside = np.zeros(len(middles), np.bool_)
    reach = np.abs(path - path.mean()).max() + TOLERANCE_CELLS
    nearby = np.flatnonzero(np.abs(middles - path.mean()) <= reach)
    for point in path:
        beside[nearby[np.abs(middles[nearby] - point) <= TOLERANCE_CELLS]] = True
    return beside


def _smoothed(path: Points) -> Points:
    """Returns the path evenly spaced and blurred, with its ends where they were."""
    along = np.append(0, np.cumsum(np.abs(np.diff(path))))
    even = np.interp(np.linspace(0, along[-1], int(along[-1] * POINTS_PER_CELL) + 2), along, path)
    spread = SMOOTHING_CELLS * POINTS_PER_CELL
    reach = int(3 * spread)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    padded = np.pad(even, reach, mode="reflect", reflect_type="odd")
    return np.asarray(np.convolve(padded, weights / weights.sum(), "valid"), np.complex128)
