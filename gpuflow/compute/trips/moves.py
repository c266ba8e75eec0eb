"""Moves, the stretches between stays: their lengths, and whether they get anywhere or only drift."""

import math

from gpuflow.compute.cpu.jit import inline_subroutine, kernel, subroutine
from gpuflow.compute.trips.fixes import (
    DRIFT_METRES,
    RADIANS_PER_UNIT,
    WALKING,
    Path,
    Sizes,
    distance,
    seconds,
    stretch,
)
from gpuflow.compute.trips.stays import stay_radius
from gpuflow.model.arrays import Bools, Floats, Ints

_MEAN_RADIUS_SHARE = 6_371_008.8 / 6_378_137.0
"""Lengths are on the Earth's mean sphere, and fixed-point units on that of Web Mercator."""
_BAND_BITS, _LONG_STEP = 16, 2.0**19
"""The map has one scale within a band of so many bits. A longer step than this is a great circle."""
_NOISE_METRES = 25.0
_BRISK_METRES, _BRISK_SECONDS = 200.0, 300.0
_STRAIGHT_STEPS, _STRAIGHTNESS = 4, 0.9


@kernel
def judge_moves(
    path: Path,
    first: Ints,
    last: Ints,
    paces: Floats,
    is_beside_stay: Bools,
    sizes: Sizes,
    least: float,
    lengths: Floats,
    is_trip: Bools,
) -> None:
    """Writes each move's length, and whether it is a trip. A stop lasts `least` seconds."""
    for move in range(len(first)):
        start, end = first[move], last[move]
        lengths[move] = length_of(path, start, end, sizes)
        scale, reach = stretch(path.y[start], sizes), _reach(path, start, end)
        metre, radius = sizes.metre * scale, stay_radius(paces[move], path.y[start], sizes)
        doubles_back = lengths[move] * sizes.unit * scale > 2 * distance(path, start, end)
        if not lengths[move]:
            is_trip[move] = False
        elif not is_beside_stay[move] and not (doubles_back and seconds(path, start, end) >= least):
            is_untimed = not seconds(path, start, end) > 0
            is_clear = reach > max(_NOISE_METRES * metre, radius * sizes.is_metre_known)
            is_trip[move] = is_untimed or is_clear or _walks(path, start, end, metre)
        elif sizes.radius:
            is_trip[move] = reach > radius
        elif reach > max(DRIFT_METRES * metre, 2 * radius):
            is_trip[move] = True
        else:
            is_purposeful = _is_brisk(path, start, end, metre) or _walks(path, start, end, metre)
            is_trip[move] = reach > 2 * radius and is_purposeful


@subroutine
def length_of(path: Path, start: int, end: int, sizes: Sizes) -> float:
    total, height, factor = 0.0, -(1 << 40), 1.0
    for step in range(start, end):
        if path.is_broken[step + 1]:
            continue
        length = distance(path, step, step + 1)
        if sizes.on_earth and length > _LONG_STEP:
            total += _great_circle(path, step)
            continue
        band = (path.y[step] + path.y[step + 1]) >> _BAND_BITS + 1
        if band != height and sizes.on_earth:
            height, factor = band, 1 / stretch((band + 0.5) * (1 << _BAND_BITS), sizes)
        total += factor * length
    return total / sizes.unit * (_MEAN_RADIUS_SHARE if sizes.on_earth else 1.0)


@inline_subroutine
def _great_circle(path: Path, step: int) -> float:
    """Returns the length of a step in the fixed-point units of the equator."""
    one = math.atan(math.sinh(path.y[step] * RADIANS_PER_UNIT))
    other = math.atan(math.sinh(path.y[step + 1] * RADIANS_PER_UNIT))
    across = math.sin((path.x[step + 1] - path.x[step]) * RADIANS_PER_UNIT / 2) ** 2
    haversine = math.sin((other - one) / 2) ** 2 + math.cos(one) * math.cos(other) * across
    return 2 * math.asin(math.sqrt(min(haversine, 1.0))) / RADIANS_PER_UNIT


@subroutine
def _reach(path: Path, start: int, end: int) -> float:
    """Returns how far a move gets from its first fix."""
    furthest = 0.0
    for fix in range(start + 1, end + 1):
        east, north = float(path.x[fix] - path.x[start]), float(path.y[fix] - path.y[start])
        furthest = max(furthest, east * east + north * north)
    return math.sqrt(furthest)


@subroutine
def _is_brisk(path: Path, start: int, end: int, metre: float) -> bool:
    """Whether a move gets well away within minutes. One stray fix does not count, unless it ends there."""
    anchor = start
    for fix in range(start + 1, end + 1):
        while anchor < fix - 1 and seconds(path, anchor, fix) > _BRISK_SECONDS:
            anchor += 1
        gone = min(distance(path, anchor, fix), distance(path, max(anchor - 1, start), min(fix + 1, end)))
        if gone > _BRISK_METRES * metre * max(seconds(path, anchor, fix) / _BRISK_SECONDS, 1.0):
            return True
    return False


@subroutine
def _walks(path: Path, start: int, end: int, metre: float) -> bool:
    """Whether a move goes straight for some steps and seconds, at a walk or faster, as drift does not."""
    anchor, way = start, 0.0
    for fix in range(start + 1, end + 1):
        way += distance(path, fix - 1, fix)
        gone, elapsed = distance(path, anchor, fix), seconds(path, anchor, fix)
        if gone <= _STRAIGHTNESS * way or gone < WALKING * metre * elapsed:
            anchor, way = fix, 0.0
        elif fix - anchor >= _STRAIGHT_STEPS and elapsed >= _STRAIGHT_STEPS:
            return True
    return False


@kernel
def mark_new_stops(x: Floats, y: Floats, sizes: Sizes, is_new: Bools) -> None:
    """Parts runs of stays, each of which starts where `is_new`, wherever they have drifted too far."""
    anchor = 0
    for stay in range(len(x)):
        far = 2 * sizes.radius * sizes.unit if sizes.radius else DRIFT_METRES * sizes.metre
        if is_new[stay] or math.hypot(x[stay] - x[anchor], y[stay] - y[anchor]) > far * stretch(
            y[stay], sizes
        ):
            is_new[stay], anchor = True, stay
