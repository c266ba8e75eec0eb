"""Second thoughts about who is who, once a body has been seen clear of others for a moment."""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from gpuflow.features.video.association.appearance import hellinger_distance
from gpuflow.features.video.association.target import Appearance, Target

MAX_ABSENCE_SECONDS = 5.0
"""In seconds."""
_MAX_OUTSIDE_SECONDS = 0.7
"""Whoever is out of the picture for longer gets a new track: their way there is unknown."""
_SWAP_MARGIN = 0.04
_SAME_APPEARANCE = 0.55
_KNOWN_SECONDS = 0.3


def undo_identity_swap(target: Target, recent: Appearance, followed: Sequence[Target]) -> None:
    """If it now looks like someone that it met, the two exchange what came before their meeting."""

    def gain(other: Target) -> float:
        mine, theirs = target.look, other.look
        if theirs.seconds < _KNOWN_SECONDS:
            return 0
        gains = [_appearance_distance(recent, mine) - _appearance_distance(recent, theirs)]
        if other.recent is not None:
            gains.append(
                _appearance_distance(other.recent, theirs) - _appearance_distance(other.recent, mine)
            )
        elif other.is_checked:
            return 0
        return sum(gains) / 2

    other = max((each for each in target.met if each in followed), key=gain, default=None)
    if other is None or gain(other) < _SWAP_MARGIN:
        return
    frame = target.met[other][1]
    mine, theirs = (bisect_right(each.path, frame, key=lambda seen: seen.frame) for each in (target, other))
    if mine and theirs:
        target.path[:mine], other.path[:theirs] = other.path[:theirs], target.path[:mine]
        target.look, other.look = other.look, target.look
        target.is_new, other.is_new = other.is_new, target.is_new


def predecessor(target: Target, missing: Sequence[Target], pace: float) -> Target | None:
    """Who, of those that went missing, a new target most likely is."""
    costs = [_cost_of_joining(earlier, target, pace) for earlier in missing]
    return missing[int(np.argmin(costs))] if costs and min(costs) < 1 else None


def join(earlier: Target, target: Target) -> None:
    start = target.path[0].frame
    target.path[:0] = [seen for seen in earlier.path if seen.frame < start]
    earlier.look.add(target.look.histogram, target.look.seconds)
    target.look, target.is_new = earlier.look, earlier.is_new
    target.detections += earlier.detections


def _cost_of_joining(earlier: Target, later: Target, pace: float) -> float:
    first, last = later.path[0], earlier.path[-1]
    gap = first.seconds - last.seconds
    longest = _MAX_OUTSIDE_SECONDS if earlier.has_left else MAX_ABSENCE_SECONDS
    if gap > longest or earlier.detected_at > first.seconds + 0.5 or earlier.path[0].frame >= first.frame:
        return math.inf
    step = np.array([first.x - last.x, first.y - last.y])
    # They may have walked on, or waited, or anything between.
    expected = (earlier.velocity_at(-1) + later.velocity_at(0)) / 2 * gap
    along = np.clip(step @ expected / max(expected @ expected, 1e-9), 0, 1)
    miss = math.hypot(*(step - along * expected)) / (later.size * (0.8 + 0.4 * pace * abs(gap)))
    return (_appearance_distance(earlier.look, later.look) / _SAME_APPEARANCE) ** 2 * 0.7 + 0.5 * miss**2


def _appearance_distance(first: Appearance, second: Appearance) -> float:
    if min(first.seconds, second.seconds) < _KNOWN_SECONDS / 2:
        return min(float(hellinger_distance(first.histogram, second.histogram)), 0.8 * _SAME_APPEARANCE)
    return float(hellinger_distance(first.histogram, second.histogram))
