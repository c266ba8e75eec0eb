"""One line's distinct fixes, and the measures of a step's neighbourhood that all the rules use."""

import math
from typing import NamedTuple

from gpuflow.compute.cpu.jit import inline_subroutine, subroutine
from gpuflow.model.arrays import Bytes, Floats, Floats32, Ints32

WILD, JUMP, GAP, STOP_START, STOP_END, HELD = (1 << bit for bit in range(6))
"""The marks of a fix. A line breaks before a JUMP or a GAP. A fix that is WILD or HELD has been moved."""
BROKEN = JUMP | GAP
NEARBY = 16
"""The steps on each side of a step that tell what is usual there."""
DENSE_SECONDS = 600.0
"""A log with fixes no further apart follows a path. A sparser one only tells where the object was."""
SAMPLE_SIZE = 64
_LONG_STEP_SECONDS = 100.0
REACH = 256
"""The steps that are searched on each side. It bounds the work, and how far an oddity has an effect."""


class Line(NamedTuple):
    """Scratch arrays. Their first `count` rows, a number that goes with them, are the fixes in hand."""

    x: Ints32
    y: Ints32
    seconds: Floats
    lengths: Floats32
    """The length of the step from each fix to the next, in fixed-point units."""
    marks: Bytes
    rows: Ints32
    """Each fix's place in the line as it was read."""
    sample: Floats
    """SAMPLE_SIZE values, kept in order by `insert`."""


class Scale(NamedTuple):
    """What is known of the size of things. Planar data has no known unit, so its rules use ratios."""

    on_earth: bool
    resolution: float
    """The length of a fixed-point unit: planar units, or metres at the equator."""
    span: float
    """The side of the area that planar data covers, in fixed-point units."""


@inline_subroutine
def shrinkage(y: float, scale: Scale) -> float:
    """Returns the length of a fixed-point unit at height `y`, over its length at the equator."""
    return 1 / math.cosh(y * (2 * math.pi / 2**32)) if scale.on_earth else 1.0


@inline_subroutine
def units_per_metre(y: float, scale: Scale) -> float:
    """Returns the fixed-point units in a metre at height `y`, or 0 on a plane, where floors do not apply."""
    return 1 / (scale.resolution * shrinkage(y, scale)) if scale.on_earth else 0.0


@inline_subroutine
def norm(x: float, y: float) -> float:
    return math.sqrt(float(x) * x + float(y) * y)


@inline_subroutine
def distance(line: Line, one: int, other: int) -> float:
    return norm(line.x[other] - line.x[one], line.y[other] - line.y[one])


@inline_subroutine
def duration(line: Line, step: int) -> float:
    return float(line.seconds[step + 1] - line.seconds[step])


@inline_subroutine
def insert(sample: Floats, size: int, value: float) -> int:
    """Adds a value to the `size` sorted ones of `sample`, and returns the new size."""
    place = size
    while place > 0 and sample[place - 1] > value:
        sample[place] = sample[place - 1]
        place -= 1
    sample[place] = value
    return size + 1


@subroutine
def nearby_intervals(line: Line, count: int, step: int, speed: float) -> int:
    """Puts the durations of the steps around `step` in the sample, and returns their number.

    Steps slower than `speed`, and those in which a coarse clock did not move, are passed over.
    """
    size = 0
    for way in (-1, 1):
        other, wanted = step + way, size + NEARBY
        while 0 <= other < count - 1 and size < wanted and abs(other - step) < 2 * REACH:
            if duration(line, other) > 0 and line.lengths[other] >= speed * duration(line, other):
                size = insert(line.sample, size, duration(line, other))
            other += way
    return size


@subroutine
def nearby_lengths(line: Line, count: int, first: int, last: int) -> int:
    """Puts the lengths of the steps around those from `first` to `last` in the sample."""
    size = 0
    for step in range(max(first - NEARBY, 0), min(last + NEARBY + 1, count - 1)):
        if step < first or step > last:
            size = insert(line.sample, size, float(line.lengths[step]))
    return size


@subroutine
def is_kept_up(line: Line, count: int, first: int, last: int, speed: float, tick: float) -> bool:
    """Whether the line keeps up `speed` near the steps from `first` to `last`, which do not count.

    It does so in two like steps that go on in one direction, or in one that lasts minutes, if it does not
    come straight back. A few of those are asked for, since many wild fixes may make one. `tick` stands for
    a time of 0.
    """
    wanted = min(1 + count // 64, 3)
    for away in range(1, min(REACH, max(first, count - last) + 1)):
        for step in (first - away, last + away):
            if step < 0 or step + 1 >= count:
                continue
            one, end = line.lengths[step], step + 1
            if not _LONG_STEP_SECONDS <= duration(line, step) <= one / speed:
                end += 1
                if end >= count or first <= step + 1 <= last:
                    continue
                other = line.lengths[step + 1]
                needed = speed * (line.seconds[end] - line.seconds[step] or tick)
                if one + other < needed or max(one, other) > 4 * min(one, other):
                    continue
                if distance(line, step, end) < max(needed, 0.8 * (one + other)):
                    continue
            gone, stays_away = distance(line, step, end), True
            for beyond in range(1, 9):
                stays_away &= 4 * distance(line, max(step - beyond, 0), min(end + beyond, count - 1)) > gone
            wanted -= stays_away
            if wanted == 0:
                return True
    return False
