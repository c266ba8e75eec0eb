"""Gaps: silences much longer than the steps around them, over which the object moved far."""

import math

from gpuflow.compute.cpu.jit import inline_subroutine, subroutine
from gpuflow.compute.observation.line import (
    DENSE_SECONDS,
    GAP,
    NEARBY,
    Line,
    Scale,
    distance,
    duration,
    is_kept_up,
    nearby_intervals,
    nearby_lengths,
    units_per_metre,
)

_LONG_INTERVALS = 10.0
_DENSE_INTERVALS, _DENSE_MARGIN = 3.5, 120.0
"""In a dense log, a silence of fewer intervals is long too, if it lasts so many seconds more."""
_FAR_METRES, _BRIEF_STEPS = 50.0, 5.0
"""Far is further than the longer steps nearby, and in a silence of seconds so many times as far."""
_RESTING_PACE = 0.05
"""Below this share of a speed, an object counts as being at rest."""
_RUNNING = 4.0
"""Metres a second. One interval's way at this speed is not far, whatever the steps nearby are."""
_COURSE_TOLERANCE, _SPEED_TOLERANCE = 0.18, 0.3
"""The change in velocity, across the course (ten degrees) and along it, that still counts as holding it."""
_MAX_BASELINE = 64
_MAX_BURST = 1024


@subroutine
def mark_gaps(line: Line, count: int, scale: Scale) -> None:
    for step in range(count - 1):
        if _stands_out(line, count, step) and _is_gap(line, count, step, scale):
            line.marks[step + 1] = GAP


@inline_subroutine
def _stands_out(line: Line, count: int, step: int) -> bool:
    """Whether a step is far longer in time than most beside it, or is a long one out of a rest. Few are."""
    short = duration(line, step) / _DENSE_INTERVALS
    if duration(line, step) > _DENSE_MARGIN and count > 2:
        before, after = line.lengths[max(step - 1, 0)], line.lengths[min(step + 1, count - 2)]
        if min(before, after) < _RESTING_PACE * line.lengths[step]:
            return True
    if 2 <= step < count - 3:
        earlier = min(duration(line, step - 2), duration(line, step - 1))
        if min(earlier, min(duration(line, step + 1), duration(line, step + 2))) >= short:
            return False
    longer, first, stop = 0, max(step - 8, 0), min(step + 9, count - 1)
    for other in range(first, stop):
        longer += duration(line, other) >= short
    return short > 0 and longer <= 7


@subroutine
def _is_gap(line: Line, count: int, step: int, scale: Scale) -> bool:
    length, seconds = float(line.lengths[step]), duration(line, step)
    metre = units_per_metre(line.y[step], scale)
    if length <= _FAR_METRES * metre:
        return False
    # Many loggers report seldom at rest, which says nothing of how often they do under way.
    size = nearby_intervals(line, count, step, _RESTING_PACE * length / seconds)
    if size < NEARBY:
        size = nearby_intervals(line, count, step, 0.0)
    if size < 3:
        return False
    # An upper quantile leaves irregular logs whole, and those whose rate changes with their speed.
    is_regular = line.sample[size - 1 - size // 3] <= 1.25 * line.sample[size // 4]
    interval = float(line.sample[size - 1 - size // (3 if is_regular else 6)])
    long = _LONG_INTERVALS * interval
    if interval <= DENSE_SECONDS:
        irregularity = math.sqrt(interval / line.sample[size // 2])
        long = min(long, (_DENSE_INTERVALS * interval + _DENSE_MARGIN) * irregularity)
    if seconds <= long:
        return False
    size = nearby_lengths(line, count, step, step)
    if length <= line.sample[size - 1 - size // 6] * (_BRIEF_STEPS if seconds < _DENSE_MARGIN else 1.0):
        return False
    pace, is_rest = length / interval, _RESTING_PACE * seconds > interval
    if pace < _RUNNING * metre or (is_rest and is_kept_up(line, count, step, step, pace, interval)):
        return False
    return not (_holds_course(line, count, step) or _is_duty_cycle(line, count, step))


@subroutine
def _holds_course(line: Line, count: int, step: int) -> bool:
    """Whether the object entered and left a silence with the velocity that takes it straight through."""
    x, y, seconds = line.x, line.y, line.seconds
    silence, length, sides = duration(line, step), float(line.lengths[step]), 0
    east, north = (x[step + 1] - x[step]) / length, (y[step + 1] - y[step]) / length
    for way in (-1, 1):
        near = far = step + (way > 0)
        # One step may be mostly noise, so the velocity is taken over a part of the silence's length.
        while 0 <= far + way < count and abs(far - near) < _MAX_BASELINE:
            if far != near and abs(seconds[far + way] - seconds[near]) > silence / 8:
                break
            far += way
        if seconds[far] != seconds[near]:
            factor = silence / (seconds[far] - seconds[near]) / length
            dx, dy = (x[far] - x[near]) * factor, (y[far] - y[near]) * factor
            along, across = dx * east + dy * north, dx * north - dy * east
            if abs(along - 1) > _SPEED_TOLERANCE or abs(across) > _COURSE_TOLERANCE * along:
                return False
            sides += 1
    return sides > 0


@subroutine
def _is_duty_cycle(line: Line, count: int, step: int) -> bool:
    """Whether a silence is one of a regular series, between bursts that are each as good as one fix."""
    silence, like, lengths, spans = duration(line, step), 0, float(line.lengths[step]), 0.0
    for way in (-1, 1):
        near = step + (way > 0)
        for _ in range(2):
            far = near
            while 0 <= far + way < count and abs(line.seconds[far + way] - line.seconds[near]) < silence / 3:
                far += way
                if abs(far - near) > _MAX_BURST:
                    return False
            if far == near or not 0 <= far + way < count:
                break
            if abs(abs(line.seconds[far + way] - line.seconds[far]) - silence) > silence / 4:
                break
            like, near, spans = like + 1, far + way, spans + distance(line, near, far)
            lengths += distance(line, far, near)
    return like >= 2 and spans / like < lengths / (like + 1) / 2
