"""Stops: stays within a small radius for a long time. All their fixes are held at one place.

A line is cut into runs that keep within a radius of their own mean. Each run that lasts is judged as a
whole. If it is no stop, it is cut again with a smaller radius, since there may be stops inside it.
"""

import math
from typing import NamedTuple

from gpuflow.compute.cpu.jit import inline_subroutine, subroutine
from gpuflow.compute.observation.line import (
    BROKEN,
    DENSE_SECONDS,
    HELD,
    SAMPLE_SIZE,
    STOP_END,
    STOP_START,
    Line,
    Scale,
    distance,
    insert,
    norm,
    units_per_metre,
)
from gpuflow.model.arrays import Floats

MIN_SECONDS, _MIN_FIXES = 300.0, 3
MAX_DEPTH = 8
_MAX_METRES = 100.0
_MAX_NORTHING = 2.0**20
"""The way north or south, in fixed-point units, after which a metre is measured afresh."""
_TRAVEL_RADII = 20.0
"""A stay is small if, just before or after it, the object goes so many times its radius in MIN_SECONDS."""
_NOISE_SECONDS, _NOISE_RADII = 60.0, 4.0
"""Noise reaches so many times as far as three fixes in four move in that time."""
_GPS_METRES, _POOR_GPS_METRES = 10.0, 25.0
"""The most that a stay with no travel beside it may spread, and the most if its spread does not grow."""
SPAN_SHARE, _SIZE_SHARE = 1 / 5000, 1 / 10_000
_STRAY_SECONDS, _LONE_STRAY_SECONDS = 60.0, 900.0
"""The time for which fixes may stray from a stay without ending it, and that for one fix alone."""
_DIRECTED = 6.5
"""In four times the time, the square of the way gone grows 1 to 4 times for noise, and 16 for travel."""
_SLOW_WALK, _SLOW_SHARE = 0.8, 0.15
"""Drift is slower than so many metres a second, or on a plane than this share of the pace of travel."""
_SHARP_COSINE, _MIN_SMOOTH_STEPS = -0.35, 24
"""Jitter turns by more than 110 degrees at every other fix or so."""
_YEAR, _MAX_FRAMES = 365 * 86_400.0, 9000.0
"""A clock that starts near 0 may count frames, and MIN_SECONDS may then be so many of them."""


class Stay(NamedTuple):
    first: int
    last: int
    x: float
    y: float
    core: float
    """The distance from (x, y) within which most of its fixes lie."""


@subroutine
def hold_stops(line: Line, count: int, scale: Scale, stack: Floats) -> None:
    """Marks and holds the stops between the line's breaks. `stack` has MAX_DEPTH rows of 3."""
    if count < _MIN_FIXES or line.seconds[count - 1] - line.seconds[0] < MIN_SECONDS:
        return
    size, start = 0.0 if scale.on_earth else _size(line, count), 0
    # On a plane, the unit stands for a metre, unless the data's span or the line's size rules that out.
    metre = max(min(1 / scale.resolution, SPAN_SHARE * scale.span), _SIZE_SHARE * size)
    for end in range(1, count + 1):
        if end == count or line.marks[end] & BROKEN:
            _hold_within(line, start, end, max(size / 16, _MAX_METRES * metre), metre, scale, stack)
            start = end


@subroutine
def _hold_within(
    line: Line, start: int, end: int, planar_radius: float, planar_metre: float, scale: Scale, stack: Floats
) -> None:
    depth, seconds = 0, line.seconds
    stack[0, 0], stack[0, 1], stack[0, 2] = start, end, -1.0
    while depth >= 0:
        first, stop, radius = int(stack[depth, 0]), int(stack[depth, 1]), stack[depth, 2]
        if stop - first < _MIN_FIXES or seconds[stop - 1] - seconds[first] < MIN_SECONDS:
            depth -= 1
            continue
        if radius < 0:
            radius = _MAX_METRES * units_per_metre(line.y[first], scale) if scale.on_earth else planar_radius
        first, last = _next_run(line, first, stop, radius, scale)
        stack[depth, 0] = last + 1
        lasts = last - first + 1 >= _MIN_FIXES and seconds[last] - seconds[first] >= MIN_SECONDS
        if lasts and not _is_smooth(line, first, last):
            smaller = _judge(
                line, start, end, _trimmed(line, start, end, first, last), radius, planar_metre, scale
            )
            if smaller >= 0 and depth + 1 < MAX_DEPTH:
                depth += 1
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = first, last + 1, smaller


@subroutine
def _is_smooth(line: Line, first: int, last: int) -> bool:
    """Whether a long run never halts or doubles back. It then holds no stop, and needs no dearer test."""
    x, y = line.x, line.y
    for fix in range(first + 1, last):
        east, north = float(x[fix] - x[fix - 1]), float(y[fix] - y[fix - 1])
        onward = east * (x[fix + 1] - x[fix]) + north * (y[fix + 1] - y[fix])
        if onward <= _SHARP_COSINE * line.lengths[fix - 1] * line.lengths[fix]:
            return False
    return last - first >= _MIN_SMOOTH_STEPS


@subroutine
def _size(line: Line, count: int) -> float:
    """Returns about how far the line gets from the start of any of its unbroken parts."""
    size, x, y = 0, line.x[0], line.y[0]
    for fix in range(count):
        if line.marks[fix] & BROKEN:
            x, y = line.x[fix], line.y[fix]
        size = max(size, abs(line.x[fix] - x) + abs(line.y[fix] - y))
    return float(size)


@subroutine
def _next_run(line: Line, start: int, stop: int, radius: float, scale: Scale) -> tuple[int, int]:
    """Returns the first and last fix of the next run that lasts, or else of the last that was looked at."""
    x, y, seconds, first = line.x, line.y, line.seconds, start
    while True:
        # Sums about the first fix stand for the mean, which saves a division at each fix.
        last, members, east, north = first, 1.0, 0.0, 0.0
        fix = first + 1
        while fix < stop:
            dx, dy = float(x[fix] - x[first]), float(y[fix] - y[first])
            if (members * dx - east) ** 2 + (members * dy - north) ** 2 <= (members * radius) ** 2:
                last, members, east, north = fix, members + 1, east + dx, north + dy
            elif members < _MIN_FIXES or radius == 0 or not _may_stray(line, first, last, fix, stop):
                break
            fix += 1
        lasts = seconds[last] - seconds[first] >= MIN_SECONDS and last - first + 1 >= _MIN_FIXES
        if lasts or last + 1 == stop or (scale.on_earth and abs(y[last] - y[start]) > _MAX_NORTHING):
            break
        first = last + 1
    centre_x, centre_y = x[first] + east / members, y[first] + north / members
    while lasts and first > start and norm(x[first - 1] - centre_x, y[first - 1] - centre_y) <= radius:
        first -= 1
    return first, last


@inline_subroutine
def _may_stray(line: Line, first: int, last: int, fix: int, stop: int) -> bool:
    """Whether a run that has got to `last` goes on if the fix after `fix` is back in it."""
    if fix + 1 == stop:
        return False
    away, stayed = line.seconds[fix + 1] - line.seconds[last], line.seconds[last] - line.seconds[first]
    return bool(
        stayed > 0 and away <= min(_LONE_STRAY_SECONDS if fix == last + 1 else _STRAY_SECONDS, stayed / 2)
    )


@subroutine
def _trimmed(line: Line, start: int, end: int, first: int, last: int) -> Stay:
    """Returns a run without the fixes in which the object arrives and leaves."""
    sample, stride = line.sample, 1
    while last - first >= stride * SAMPLE_SIZE // 2:  # With powers of two, a growing stay keeps its sample.
        stride *= 2
    stop = last + 1 - (last - first) // stride % 2 * stride  # An odd sample has the same median upside down.
    size = 0
    for fix in range(first, stop, stride):
        size = insert(sample, size, float(line.x[fix]))
    x, size = sample[size // 2], 0
    for fix in range(first, stop, stride):
        size = insert(sample, size, float(line.y[fix]))
    y, size = sample[size // 2], 0
    for fix in range(first, stop, stride):
        size = insert(sample, size, norm(line.x[fix] - x, line.y[fix] - y))
    whole = Stay(first, last, x, y, 2.5 * sample[size // 2])
    # Where the line itself ends, a fix just outside the core is noise, and no sign of a journey.
    arrives = first > start or _offset(line, whole, first) > 2 * whole.core
    leaves = last + 1 < end or _offset(line, whole, last) > 2 * whole.core
    arrived = _arrival(line, whole, first, last) if arrives else first
    return Stay(arrived, _arrival(line, whole, last, first) if leaves else last, x, y, whole.core)


@inline_subroutine
def _offset(line: Line, stay: Stay, fix: int) -> float:
    return norm(line.x[fix] - stay.x, line.y[fix] - stay.y)


@subroutine
def _arrival(line: Line, stay: Stay, end: int, other_end: int) -> int:
    """Returns the fix at which the approach from one end of a stay is over.

    A receiver that has drifted may not come to the core for an hour, so the approach must not stall.
    """
    way, nearest = 1 if end < other_end else -1, end
    fix = end
    while fix != other_end and _offset(line, stay, nearest) > stay.core:
        fix += way
        if _offset(line, stay, fix) < 0.9 * _offset(line, stay, nearest):
            nearest = fix
        elif abs(line.seconds[fix] - line.seconds[nearest]) > _STRAY_SECONDS:
            break
    return nearest


@subroutine
def _judge(
    line: Line, start: int, end: int, stay: Stay, radius: float, planar_metre: float, scale: Scale
) -> float:
    """Holds a stay if it is a stop. Returns the radius with which to look inside it, or else -1."""
    first, last, seconds = stay.first, stay.last, line.seconds[stay.last] - line.seconds[stay.first]
    if seconds < MIN_SECONDS or last - first + 1 < _MIN_FIXES:
        return min(radius, 2 * stay.core) / 4 if radius > 0 else -1.0
    metre, travel = units_per_metre(stay.y, scale), _travel(line, start, end, stay)
    noise = _NOISE_RADII * _usual_shift(line, first, last)
    small = max(noise, min(travel / _TRAVEL_RADII / 2, _MAX_METRES * metre if scale.on_earth else math.inf))
    path = spread = widest = 0.0
    members, was_inside = 0, False
    for fix in range(first, last + 1):
        square = (line.x[fix] - stay.x) ** 2 + (line.y[fix] - stay.y) ** 2
        is_inside = square <= 4 * radius**2
        if is_inside:
            members, spread, widest = members + 1, spread + square, max(widest, square)
            path += line.lengths[fix - 1] if was_inside else 0.0
        was_inside = is_inside
    widest = math.sqrt(widest)
    if widest == 0 and members == last - first + 1:
        _hold(line, stay)
        return -1.0
    if radius > 1.5 * small and widest > small:
        return small
    spread, smaller = math.sqrt(spread / max(members, 1)), min(radius, widest) / 4
    if widest > 0 and path < min(4.0, (members - 1) / 3) * max(widest, distance(line, first, last) / 2):
        return smaller  # It creeps, or moves once.
    most = max(2 * stay.core, spread)  # A few strays must not decide a mean.
    is_sparse = seconds > DENSE_SECONDS * (last - first)
    is_beside_travel = travel >= _TRAVEL_RADII * min(widest, 2 * spread)
    may_be_frames = not scale.on_earth and abs(line.seconds[first]) < _YEAR and seconds < _MAX_FRAMES
    slow = _SLOW_WALK * metre
    if not scale.on_earth and not may_be_frames:
        slow = max(_SLOW_WALK * planar_metre, _SLOW_SHARE * travel / MIN_SECONDS * is_beside_travel)
    if _is_directed(line, first, last, slow, most):
        return smaller
    if is_sparse or not is_beside_travel:
        # A random walk of n steps spreads over a sixth of n squared steps, and noise no further with time.
        is_steady = 60 * spread**2 <= members * _mean_square_shift(line, first, last, 1, most)
        unit = metre if scale.on_earth else min(planar_metre, 1 / scale.resolution if is_sparse else math.inf)
        if spread > (_POOR_GPS_METRES * unit if is_steady or is_beside_travel else _GPS_METRES * metre):
            return smaller
    if seconds >= 2 * MIN_SECONDS or not may_be_frames:
        _hold(line, stay)
    return -1.0


@subroutine
def _travel(line: Line, start: int, end: int, stay: Stay) -> float:
    """Returns how far from a stay the object is in the minutes before or after it, at two fixes in a row."""
    furthest = 0.0
    for way in (-1, 1):
        edge = stay.first if way < 0 else stay.last
        fix, before = edge + way, 0.0
        while start <= fix < end:
            if abs(fix - edge) > 3 and abs(line.seconds[fix] - line.seconds[edge + way]) > MIN_SECONDS:
                break
            offset = _offset(line, stay, fix)
            furthest, before, fix = max(furthest, min(offset, before)), offset, fix + way
    return furthest


@subroutine
def _usual_shift(line: Line, first: int, last: int) -> float:
    """Returns the distance that three fixes in four move no further than in _NOISE_SECONDS."""
    steps, size = last - first, 0
    lag = max(1, min(round(_NOISE_SECONDS * steps / (line.seconds[last] - line.seconds[first])), steps // 2))
    for fix in range(first, last + 1 - lag, steps // (SAMPLE_SIZE // 2) + 1):
        size = insert(line.sample, size, distance(line, fix, fix + lag))
    return float(line.sample[3 * size // 4])


@subroutine
def _mean_square_shift(line: Line, first: int, last: int, lag: int, most: float) -> float:
    total, size = 0.0, 0
    for fix in range(first, last + 1 - lag, (last - first) // 2048 + 1):
        total, size = total + min(distance(line, fix, fix + lag), most) ** 2, size + 1
    return total / size


@subroutine
def _is_directed(line: Line, first: int, last: int, slow: float, most: float) -> bool:
    """Whether the fixes go somewhere faster than `slow`, as on a pitch, over some span of time."""
    interval = (line.seconds[last] - line.seconds[first]) / (last - first)
    lag, before = 4, -1.0
    while lag <= min((last - first) // 4, 256) and slow * lag * interval < most:
        before = _mean_square_shift(line, first, last, 1, most) if before < 0 else before
        after = _mean_square_shift(line, first, last, lag, most)
        if after > _DIRECTED * before and after > (slow * lag * interval) ** 2:
            return True
        lag, before = 4 * lag, after
    return False


@subroutine
def _hold(line: Line, stay: Stay) -> None:
    line.marks[stay.first] |= STOP_START
    line.marks[stay.last] |= STOP_END
    for fix in range(stay.first, stay.last + 1):
        if line.x[fix] != stay.x or line.y[fix] != stay.y:
            line.x[fix], line.y[fix] = int(stay.x), int(stay.y)
            line.marks[fix] |= HELD
