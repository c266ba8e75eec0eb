"""The faults that one reading of some rows shows in another: mixed movers, and cuts in continuous movement.

`own` is the reading that is judged. No rule needs a unit, so they hold for people, aircraft and pixels alike.
"""

import numpy as np

from gpuflow.model.arrays import Bools, Floats, Points
from gpuflow.model.steps import Steps, quantile, share_of

MIN_STEPS, MANY_STEPS = 4, 30
_NAMED_EXCESS, UNNAMED_EXCESS = 0.03, 0.08
"""The share of needless leaps that rules a reading out, by whether a name proposes the better one."""
_FEWER_REVERSALS = 0.2
_TELEPORT = 10.0
"""An impossible speed, as a multiple of that of the faster steps."""
_HEADING_DEGREES = 25.0


def may_mix(tracks: Steps) -> bool:
    """Whether tracks are doubtful enough to search the other columns for a better id."""
    return tracks.reversals > 0.3 or tracks.timeless > 0.05


def mixes(own: Steps, other: Steps, excess: float = _NAMED_EXCESS) -> bool:
    """Whether `own` leaps to and fro where `other` goes on smoothly.

    Shorter steps alone prove nothing: the rows of one bus stop or map cell are close together too.
    """
    if len(other) < max(MIN_STEPS, len(own) / 3) or other.moving < own.moving / 4:
        return False
    is_possible = (
        own.timeless > 0.05 and other.timeless < own.timeless / 10 and other.reversals < own.reversals + 0.1
    )
    is_straighter = other.reversals < min(own.reversals - _FEWER_REVERSALS, 0.4)
    return (is_possible or is_straighter) and own.excess_over(other) > excess


def teleports(tracks: Steps) -> Bools:
    """Marks the leaps that are far faster than the tracks ever go."""
    limit = _TELEPORT * quantile(tracks.speeds[tracks.lengths > 0], 0.8)
    return np.asarray((tracks.speeds > limit) & ~tracks.is_ordinary)


def joins(own: Steps, other: Steps) -> bool:
    """Whether `own` strings together tracks of `other` that follow one another, at impossible speeds."""
    cuts = own.cut_by(other.groups)
    if not cuts.any() or share_of(cuts) > 0.2 or other.cut_by(own.groups).any():
        return False
    return share_of(teleports(own)[cuts]) > 0.6 and not own.returns_to(other.groups)


def is_seamless(own: Steps, whole: Steps) -> bool:
    """Whether `whole` is as sound as `own`, and nothing happens in it where `own` goes to another track."""
    if whole.excess_over(own) > 0.02 or whole.at_once > min(own.at_once + 0.02, 0.1) or whole.moving < 0.05:
        return False
    cuts = whole.cut_by(own.groups)
    if (
        whole.timeless < 0.5
        and share_of(whole.durations[cuts] == 0) > 2 * share_of(whole.durations[~cuts] == 0) + 0.2
    ):
        return False
    if own.timeless < 0.02 and whole.timeless > 0.3 and whole.reversals > 0.3:
        return False
    is_as_straight = whole.reversals < max(own.reversals, 0.1) + _FEWER_REVERSALS
    return is_as_straight and share_of(whole.is_ordinary[cuts]) > 0.6


def interrupts(own: Steps, whole: Steps, share: float) -> bool:
    """Whether continuous tracks keep leaving those of `own` and coming back, as to the values of a state."""
    return whole.returns_to(own.groups) > share * len(whole) and is_seamless(own, whole)


def shatters(own: Steps, whole: Steps) -> bool:
    """Whether `own` breaks continuous tracks into pieces of a few fixes."""
    return share_of(whole.cut_by(own.groups)) > 0.3 and whole.reversals < 0.3 and is_seamless(own, whole)


def group_alike(one: Steps, other: Steps) -> bool:
    return not (one.cut_by(other.groups).any() or other.cut_by(one.groups).any())


def heading_error(degrees: Floats, moves: Points) -> float:
    """Returns the usual angle between headings, clockwise from north, and the moves that they go with."""
    known = np.isfinite(degrees) & (np.abs(moves) > 0)
    errors = np.abs(np.angle(moves[known] * np.exp(1j * np.radians(degrees[known] - 90)), deg=True))
    return quantile(errors, 0.5) if len(errors) >= MIN_STEPS else 180.0


def is_heading(values: Floats | None, whole: Steps) -> bool:
    if values is None or not (np.abs(known := values[np.isfinite(values)]) <= 360).all():
        return False
    # Tracks that are numbered from 0 or 1 may all happen to go north.
    is_numbering = known.min() <= 1 and (np.diff(np.sort(known)) <= 1).all()
    changes = np.count_nonzero(values[whole.start] != values[whole.end])
    if is_numbering or not changes or whole.timeless > 0.5:
        return False
    return heading_error(values[whole.end], whole.moves) < _HEADING_DEGREES


def is_rate(values: Points, tracks: Steps) -> bool:
    """Whether pairs of values point along the steps of these tracks, whichever way those go."""
    known = np.isfinite(values[tracks.end]) & (tracks.lengths > 0) & (values[tracks.end] != 0)
    directions = tracks.moves[known] / tracks.lengths[known]
    if len(directions) < MIN_STEPS or abs(directions.mean()) > 0.95:
        return False
    return quantile(np.abs(np.angle(values[tracks.end][known] / directions, deg=True)), 0.7) < 15


def is_noise(own: Steps, other: Steps) -> bool:
    """Whether the positions of `own` jump about, while those of `other` travel."""
    return own.reversals > 0.5 > other.reversals + _FEWER_REVERSALS and own.roughness > 2 * other.roughness
