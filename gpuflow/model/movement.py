"""A weighted sample of where the movement is. It frames the first view, and says what lies outside a view.

Movement is time under way, of which slow going counts in proportion to its speed. So an hour in the air
counts like an hour in town, standing counts for nothing, and the rate of the fixes does not matter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuflow.model.arrays import Bools, Floats, Ints, Points, offsets_of
from gpuflow.model.box import Box
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.selection import START, STOP, Selection
from gpuflow.model.tracks import Tracks

SAMPLE_STEPS, MIN_SAMPLE_STEPS = 16_384, 2048
MAX_TRIED_STEPS = 1 << 20
WINDOW_STEPS = 16
"""A step is judged together with so many steps around it."""
MIN_PROGRESS = 0.35
"""Steps whose box is a smaller share of their length are jitter. That of noise is 0.2."""
DIRECT_PROGRESS = 0.7
"""Steps whose box is this share of their length lead somewhere."""
MAX_JITTER_METRES = 100.0
JITTER_WEIGHT = 1e-4
"""It is not zero, so that data with nothing but jitter has a place too."""
JUMP_RATIO = 30.0
"""A step so many times as long as those around it is a wild fix or a gap, and no movement."""
FULL_SPEED = 5.0
"""The speed, in metres a second, from which time counts in full."""
LONG_STEP_SECONDS, LONG_STEP_QUANTILE = 3600.0, 0.99
"""No step counts for longer than both of these, or one row that spans a year would outweigh the rest."""


@dataclass(frozen=True, eq=False)
class Movement:
    """Places along the steps of some tracks, each with its share of their movement."""

    places: Points
    shares: Floats
    """They add up to 1."""
    fixes: Ints
    """The numbers, in order, of the fixes at both ends of the sampled steps and of a sample of the lines."""

    @classmethod
    def of(cls, selection: Selection) -> "Movement":
        """Returns the same sample every time, of the fixes if nothing moves. There must be a fix."""
        tracks, runs = selection.tracks, selection.runs
        lines = runs[runs[:, STOP] - runs[:, START] > 1]
        steps = _moving_steps(tracks, lines) if len(lines) else None
        if steps is None or not len(steps.start):
            fixes = selection.sampled_points(SAMPLE_STEPS)
            return cls(tracks.places(fixes), np.full(len(fixes), 1 / len(fixes)), np.unique(fixes))
        weights = _weights(tracks, steps)
        if weights.any():
            steps, weights = steps.taken(weights > 0), weights[weights > 0]
        else:
            weights += 1
        start, end = tracks.places(steps.start), tracks.places(steps.start + 1)
        lines = lines[:: 1 + len(lines) // SAMPLE_STEPS]
        fixes = np.unique(np.r_[steps.start, steps.start + 1, lines[:, START], lines[:, STOP] - 1])
        return cls(start + steps.along * (end - start), weights / weights.sum(), fixes)

    def share_in(self, box: Box) -> float:
        return float(self.shares[box.holds(self.places.real, self.places.imag)].sum())


class _Steps(NamedTuple):
    start: Ints
    """The fix at which each step starts."""
    along: Floats
    """The share of the step at which it is sampled."""
    first: Ints
    """The first and the last fix of its line."""
    last: Ints

    def taken(self, rows: Bools | slice) -> "_Steps":
        return _Steps._make(each[rows] for each in self)


def _moving_steps(tracks: Tracks, lines: Ints) -> _Steps:
    """Returns a sample of the steps that have a length. Where few have, it looks at more."""
    before = offsets_of(lines[:, STOP] - lines[:, START] - 1)
    wanted = count = int(np.clip(before[-1], MIN_SAMPLE_STEPS, SAMPLE_STEPS))
    while True:
        steps = _sample_steps(lines, before, count)
        steps = steps.taken(tracks.places(steps.start) != tracks.places(steps.start + 1))
        if 4 * len(steps.start) >= wanted or 4 * count > min(MAX_TRIED_STEPS, 4 * before[-1]):
            return steps
        count *= 4


def _sample_steps(lines: Ints, before: Ints, count: int) -> _Steps:
    """Picks a place in each of `count` equal runs of steps. `before` counts the steps before each line."""
    at = (np.arange(count) + np.random.default_rng(0).random(count)) * (before[-1] / count)
    ranks = np.minimum(at.astype(np.int64), before[-1] - 1)
    line = np.searchsorted(before, ranks, "right") - 1
    first = lines[line, START]
    return _Steps(first + ranks - before[line], at - ranks, first, lines[line, STOP] - 1)


def _weights(tracks: Tracks, steps: _Steps) -> Floats:
    first = np.maximum(np.minimum(steps.start - WINDOW_STEPS // 2, steps.last - WINDOW_STEPS), steps.first)
    window = np.minimum(first + np.arange(WINDOW_STEPS + 1)[:, None], steps.last)
    columns = np.arange(len(first))
    x, y = (np.subtract(values[window], values[first], dtype=np.float64) for values in (tracks.x, tracks.y))
    unit = tracks.frame.ground_resolutions(tracks.y[first])
    lengths = np.sqrt(np.diff(x, axis=0) ** 2 + np.diff(y, axis=0) ** 2) * unit
    own, span = lengths[steps.start - first, columns], np.hypot(np.ptp(x, axis=0), np.ptp(y, axis=0)) * unit
    lengths.sort(axis=0)
    # The two longest steps may lead to a wild fix and back.
    usual = lengths[np.where(lengths[-5] > 0, -3, -1), columns]
    is_metric, path = tracks.frame.unit == "m", lengths.sum(axis=0)
    is_jitter = (span < MIN_PROGRESS * path) & (not is_metric or span < MAX_JITTER_METRES)
    is_travel = ~is_jitter & (own <= JUMP_RATIO * usual)
    seconds = _seconds(tracks, steps.start)
    speeds = np.minimum(own, usual) / seconds
    is_direct = is_travel & (span >= DIRECT_PROGRESS * path)
    full_speed = FULL_SPEED if is_metric and tracks.time is not None else _travel_speed(speeds[is_direct])
    counted = np.where(is_travel, 1.0, JITTER_WEIGHT * is_jitter)
    seconds = np.minimum(seconds, max(LONG_STEP_SECONDS, float(np.quantile(seconds, LONG_STEP_QUANTILE))))
    return np.asarray(counted * seconds * np.minimum(speeds / full_speed, 1))


def _travel_speed(speeds: Floats) -> float:
    """Stands in for FULL_SPEED where units are unknown. Neither long dawdling nor a few flights decide it."""
    if not len(speeds):
        return 1.0
    return float(np.quantile(speeds, 0.5, weights=np.sqrt(speeds), method="inverted_cdf"))


def _seconds(tracks: Tracks, starts: Ints) -> Floats:
    """Returns how long each step takes. One that does not say is taken to be like the rest."""
    if tracks.time is None:
        return np.ones(len(starts))
    before, after = tracks.time[starts], tracks.time[starts + 1]
    is_timed = (before != NO_TIME) & (after > before)
    seconds = np.subtract(after, before, dtype=np.float64) / MICROS
    return np.where(is_timed, seconds, np.median(seconds[is_timed]) if is_timed.any() else 1.0)
