"""Speeds on each edge in each interval: all the distance driven there over all the time spent there."""

from typing import NamedTuple

import numpy as np

from gpuflow.features.traffic.intervals import Intervals, pack_keys
from gpuflow.features.traffic.matching.hmm import NONE
from gpuflow.features.traffic.matching.matcher import MAX_SPEED_M_S, MapMatch
from gpuflow.features.traffic.network.roads import metres_per_unit
from gpuflow.features.traffic.outliers import hampel
from gpuflow.model.arrays import Bools, Floats, Ints, ranks_within
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

KMH_PER_M_S = 3.6
MAX_STEP_S = 180
PARKED_S = 600
_PARKED_M = 30.0
_HAMPEL_FLOOR_M_S = 20.0
"""Stop-and-go traffic is no outlier: in a queue, the deviation from the median is often 0."""
_DETOUR_RATIO, _MAX_DETOUR_M_S = 1.5, 17.0
_MIN_EDGE_S = 0.05
"""A route may just touch an edge, which says nothing of its speed."""
_DELAY_ROUNDS = 6
_PRIOR_M = 100.0
"""An edge starts as if this distance had been driven on it with the usual delay."""


class EdgeSpeeds(NamedTuple):
    keys: Ints
    """The sorted keys of an edge and an interval."""
    metres: Floats
    seconds: Floats


class _MatchedSteps(NamedTuple):
    """The moves from one fix to the next. Places are metres along all the legs laid end to end."""

    time: Ints
    seconds: Floats
    start: Floats
    end: Floats
    first_leg: Ints
    last_leg: Ints
    cruise: Floats
    """The best speed of this step and those beside it, in metres a second."""


def edge_speeds(match: MapMatch, intervals: Intervals, report: Report) -> EdgeSpeeds:
    lengths = match.roads.lengths[match.arcs]
    leg_ends = np.cumsum(lengths)
    leg_starts = leg_ends - lengths
    steps = _usable_steps(match, leg_starts, report)
    if not len(steps.time):
        return EdgeSpeeds(np.empty(0, np.int64), np.empty(0), np.empty(0))

    # A piece is the part of a step on one leg.
    sizes = steps.last_leg - steps.first_leg + 1
    step = np.repeat(np.arange(len(sizes)), sizes)
    leg = steps.first_leg[step] + ranks_within(sizes)
    edge = match.roads.edge[match.arcs[leg]]
    metres = np.minimum(leg_ends[leg], steps.end[step]) - np.maximum(leg_starts[leg], steps.start[step])
    metres = np.maximum(metres, 0)
    seconds = _apportion_time(steps, step, edge, metres)
    before = np.cumsum(seconds) - seconds
    into_step = before - before[np.cumsum(sizes) - sizes][step]
    begins = steps.time[step] + np.rint(into_step * MICROS).astype(np.int64)
    ends = begins + np.maximum(np.rint(seconds * MICROS).astype(np.int64), 1)

    spans = intervals.number(ends - 1) - intervals.number(begins) + 1
    piece = np.repeat(np.arange(len(spans)), spans)
    interval = intervals.number(begins)[piece] + ranks_within(spans)
    until = np.minimum(ends[piece], intervals.start(interval + 1))
    inside = until - np.maximum(begins[piece], intervals.start(interval))
    share = inside / (ends - begins)[piece]
    keys, row = np.unique(pack_keys(edge[piece], interval), return_inverse=True)
    total_metres, total_seconds = (np.bincount(row, share * values[piece]) for values in (metres, seconds))
    enough = total_seconds >= _MIN_EDGE_S
    return EdgeSpeeds(keys[enough], total_metres[enough].astype(float), total_seconds[enough].astype(float))


def _usable_steps(match: MapMatch, leg_starts: Floats, report: Report) -> _MatchedSteps:
    time = match.tracks.time
    assert time is not None
    fixes = np.flatnonzero((match.legs != NONE) & (time != NO_TIME))
    route = match.routes[match.legs[fixes]]
    is_later = (np.diff(time[fixes], prepend=0) != 0) | (np.diff(route, prepend=NONE) != 0)
    fixes, route = fixes[is_later], route[is_later]
    time, legs = time[fixes], match.legs[fixes]
    places, seconds = leg_starts[legs] + match.along[fixes], np.diff(time) / MICROS
    first = np.flatnonzero((np.diff(route) == 0) & (seconds > 0))

    is_long = seconds[first] > MAX_STEP_S
    report.drop(f"steps longer than {MAX_STEP_S // 60} minutes", int(is_long.sum()))
    is_parked = _parked(places + route * 2 * _PARKED_M, time)[first] & ~is_long
    report.drop(f"steps of vehicles that stood for over {PARKED_S // 60} minutes", int(is_parked.sum()))
    first = first[~is_long & ~is_parked]
    metres, seconds = places[first + 1] - places[first], seconds[first]
    speeds = metres / seconds
    filtered = hampel(speeds, series=route[first], floor=_HAMPEL_FLOOR_M_S)
    # A step with an outlying speed has a wrong route too, so its replacement would be put on the wrong roads.
    is_outlier = (filtered != speeds) | (speeds > MAX_SPEED_M_S)
    is_outlier |= _corners_too_fast(match.tracks, fixes[first], fixes[first + 1], metres, speeds)
    report.drop("steps with an outlying speed", int(is_outlier.sum()))
    first, seconds, speeds = first[~is_outlier], seconds[~is_outlier], speeds[~is_outlier]
    cruise, follows = speeds.copy(), np.diff(first) == 1
    cruise[1:] = np.maximum(cruise[1:], speeds[:-1] * follows)
    cruise[:-1] = np.maximum(cruise[:-1], speeds[1:] * follows)
    last = first + 1
    return _MatchedSteps(time[first], seconds, places[first], places[last], legs[first], legs[last], cruise)


def _corners_too_fast(tracks: Tracks, start: Ints, end: Ints, metres: Floats, speeds: Floats) -> Bools:
    """Marks fast steps round several corners, whose routes the map must have forced on them."""
    if not len(start):
        return np.zeros(0, bool)
    x, y = (axis[end].astype(np.float64) - axis[start] for axis in (tracks.x, tracks.y))
    beeline = np.hypot(x, y) * metres_per_unit(tracks.frame, tracks.y[start].astype(np.float64))
    return (speeds > _MAX_DETOUR_M_S) & (metres > _DETOUR_RATIO * beeline)


def _parked(places: Floats, time: Ints) -> Bools:
    """Marks the steps that lie in a long stay within a few metres. `places` never decrease."""
    last = np.searchsorted(np.maximum.accumulate(places), places + _PARKED_M, "right") - 1
    first = np.flatnonzero(time[last] - time > PARKED_S * MICROS)
    opened = np.bincount(first, minlength=len(places)) - np.bincount(last[first], minlength=len(places))
    return np.cumsum(opened) > 0


def _apportion_time(steps: _MatchedSteps, step: Ints, edge: Ints, metres: Floats) -> Floats:
    """Shares the time of each step among its pieces, in seconds.

    Sharing a step's time by distance would spread a queue past its junction. So a vehicle is taken to move
    at its cruising speed, and the time left over goes mostly to the edges where all are delayed.
    """
    reach, delay_per_metre = metres + 1e-6, np.ones(edge.max() + 1)
    moving = metres / np.maximum(steps.cruise, 1e-6)[step]
    left_over = np.maximum(steps.seconds - np.bincount(step, moving), 0)
    usual_delay = left_over.sum() / reach.sum() + 1e-9
    for _ in range(_DELAY_ROUNDS + 1):
        expected = reach * delay_per_metre[edge]
        delay = expected * (left_over / np.bincount(step, expected))[step]
        total_delay = np.bincount(edge, delay) + _PRIOR_M * usual_delay
        delay_per_metre = total_delay / (np.bincount(edge, reach) + _PRIOR_M)
    seconds: Floats = moving + delay
    return seconds
