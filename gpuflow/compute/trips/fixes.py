"""The fixes as the kernels of trips take them, and the measures that those kernels share."""

import math
from typing import NamedTuple

from gpuflow.compute.cpu.jit import inline_subroutine
from gpuflow.compute.observation.line import norm
from gpuflow.model.arrays import Bools, Ints, Ints32
from gpuflow.model.fixes import MICROS, NO_TIME

RADIANS_PER_UNIT = 2 * math.pi / 2**32
DRIFT_METRES = 500.0
"""How far an object at rest may get slowly or unseen: round an anchor, or while its receiver starts."""
WALKING = 0.5
"""Metres a second. Nothing that travels is taken to be slower."""


class Path(NamedTuple):
    x: Ints32
    y: Ints32
    time: Ints
    is_broken: Bools
    """Whether the step to each fix was not observed."""
    is_gap: Bools
    """Whether a trip ends before each fix, although no stop was seen there."""


class Sizes(NamedTuple):
    """What is known of the size of things."""

    on_earth: bool
    metre: float
    """The fixed-point units in a metre: at the equator, or on a plane, where it may be a guess."""
    is_metre_known: bool
    unit: float
    """The fixed-point units in the unit of the results: a metre at the equator, or a planar unit."""
    radius: float
    """The radius of a stop in that unit, if the user gave one, or else 0."""


@inline_subroutine
def stretch(y: float, sizes: Sizes) -> float:
    """Returns how many times larger the map is at height `y` than at the equator."""
    return math.cosh(y * RADIANS_PER_UNIT) if sizes.on_earth else 1.0


@inline_subroutine
def distance(path: Path, one: int, other: int) -> float:
    return norm(path.x[other] - path.x[one], path.y[other] - path.y[one])


@inline_subroutine
def seconds(path: Path, one: int, other: int) -> float:
    """Returns the time from one fix to another, or NaN, with which every comparison fails."""
    if path.time[one] == NO_TIME or path.time[other] == NO_TIME:
        return math.nan
    return float(path.time[other] - path.time[one]) * (1 / MICROS)
