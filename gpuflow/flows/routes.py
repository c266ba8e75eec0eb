"""The few main routes: chains of heavy links that many tracks really follow from end to end.

A route grows both ways from the heaviest bundle that no route has yet. The passes through that bundle
are its followers. They vote on each next bundle, and a follower that strays is dropped for good, so a
route never takes a turn that is heavy only through other traffic.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuflow.compute.passes import list_passes
from gpuflow.flows.segments import mean_segments
from gpuflow.model.arrays import Bools, Ints, Points
from gpuflow.model.selection import TRACK, Selection
from gpuflow.model.summary import Summary

MOST_ROUTES = 5
CANDIDATES = 20
SAMPLE_POINTS = 2_000_000
MOST_FOLLOWERS = 4000
MOST_LINKS = 400
"""On each side of the first bundle."""
LEASH_CELLS = 1.25
"""How far a follower may be from the route."""
LOOK_AHEAD = 4
SHORTEST_CELLS = 3.0
SHARE_POWER = 0.7
"""A route is cut where its new length times its followers to this power is greatest."""
SMOOTHING_CELLS = 0.8
POINTS_A_CELL = 4


@dataclass(frozen=True, eq=False)
class Route:
    points: Points
    """In steps, the way that most of its tracks go."""
    share: float
    """Of all tracks: those that follow it from end to end, in either direction unless it is directed."""
    forward_share: float


class _Chords(NamedTuple):
    """In the order of the tracks."""

    bundles: Ints
    runs: Ints
    senses: Ints
    """1 from end 0 to end 1, else -1."""
    middles: Points
    """Of each bundle, in cells."""


class _Chain(NamedTuple):
    bundles: Ints
    followers: Ints
    """Their chords in the bundle from which it grew."""
    score: float


def main_routes(summary: Summary, selection: Selection) -> list[Route]:
    """The most used first. `summary` is that of `selection`."""
    sample, cell = selection.thinned(SAMPLE_POINTS), max(summary.grid.cell_width, summary.grid.cell_height)
    passes = list_passes(sample, summary.grid)
    rows = np.searchsorted(summary.sums.keys, passes.bundle_keys(summary.directed))
    chords = _Chords(
        rows, passes.runs, 1 - 2 * (passes.keys & 1), mean_segments(summary, "passes").middle / cell
    )
    weights, taken = np.bincount(rows, minlength=len(summary)), np.zeros(len(summary), np.bool_)
    found: list[tuple[float, Route]] = []
    while len(found) < CANDIDATES and weights.any():
        seed = int(weights.argmax())
        passing = np.flatnonzero(rows == seed)
        asked = passing[:: -(-len(passing) // MOST_FOLLOWERS)]
        chain, weights[seed] = _chain_from(seed, asked, chords, taken), 0
        path = chords.middles[chain.bundles]
        owners = sample.runs[chords.runs, TRACK]
        following = len(np.unique(owners[chain.followers])) / len(np.unique(owners[asked]))
        share = following * len(np.unique(owners[passing])) / len(sample)
        forward_share = float(np.mean(chords.senses[chain.followers] > 0))
        points = _smoothed(path if forward_share >= 0.5 else path[::-1]) * cell
        route = Route(points, share, max(forward_share, 1 - forward_share))
        found.append((chain.score * (len(passing) / len(asked)) ** SHARE_POWER, route))
        beside = _beside(path, chords.middles)
        taken |= beside & (chain.score > 0)
        weights[beside] = 0
    best = sorted((each for each in found if each[0] > 0), key=lambda each: -each[0])[:MOST_ROUTES]
    return sorted((route for _, route in best), key=lambda route: -route.share)


def _chain_from(seed: int, followers: Ints, chords: _Chords, taken: Bools) -> _Chain:
    (behind, last_behind), (ahead, last_ahead) = (_grown(seed, followers, way, chords) for way in (-1, 1))
    lasting = np.zeros((len(behind), len(ahead)))
    np.add.at(lasting, (last_behind, last_ahead), 1)
    lasting = lasting[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]
    new_behind, new_ahead = (
        np.cumsum(np.abs(np.diff(chords.middles[side], prepend=chords.middles[seed])) * ~taken[side])
        for side in (behind, ahead)
    )
    lengths = new_behind[:, None] + new_ahead
    scores = np.where(lengths >= SHORTEST_CELLS, lengths * lasting**SHARE_POWER, 0)
    back, forth = np.unravel_index(scores.argmax(), scores.shape)
    bundles = np.concatenate([behind[back:0:-1], ahead[: forth + 1]])
    return _Chain(bundles, followers[(last_behind >= back) & (last_ahead >= forth)], float(scores.max()))


def _grown(seed: int, followers: Ints, way: int, chords: _Chords) -> tuple[Ints, Ints]:
    """The bundles from `seed` on, and for each follower the last of them that it keeps to."""
    chain, lasted = [seed], np.zeros(len(followers), np.int64)
    alive, at, steps = np.arange(len(followers)), followers, way * chords.senses[followers]
    while len(chain) <= MOST_LINKS:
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
        keeps_up = distances.min(axis=1) <= LEASH_CELLS
        at, alive = inside[np.arange(len(at)), distances.argmin(axis=1)][keeps_up], alive[keeps_up]
        lasted[alive] = len(chain)
        chain.append(chosen)
    return np.array(chain), lasted


def _beside(path: Points, middles: Points) -> Bools:
    beside = np.zeros(len(middles), np.bool_)
    nearby = np.flatnonzero(np.abs(middles - path.mean()) <= np.abs(path - path.mean()).max() + LEASH_CELLS)
    for point in path:
        beside[nearby[np.abs(middles[nearby] - point) <= LEASH_CELLS]] = True
    return beside


def _smoothed(path: Points) -> Points:
    """Evenly spaced and blurred, with its ends where they were."""
    along = np.append(0, np.cumsum(np.abs(np.diff(path))))
    even = np.interp(np.linspace(0, along[-1], int(along[-1] * POINTS_A_CELL) + 2), along, path)
    spread = SMOOTHING_CELLS * POINTS_A_CELL
    reach = int(3 * spread)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    padded = np.pad(even, reach, mode="reflect", reflect_type="odd")
    return np.asarray(np.convolve(padded, weights / weights.sum(), "valid"), np.complex128)
