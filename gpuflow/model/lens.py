"""Fisheye lenses and their warp. shaders/lib/projection.glsl does the same on the GPU."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.model.arrays import Points
from gpuflow.model.box import Box

MAX_LENSES = 16
MAX_STRENGTH = 10_000.0


class Lens(NamedTuple):
    """A fisheye lens in fixed-point units. It shows r at radius * (1 - (1 - r / radius) ** strength)."""

    x: float
    y: float
    radius: float
    strength: float
    """The magnification at the centre, 1 or more."""
    core_radius: float = 0.0
    """The radius that holds nearly all the points of the lens's region, or 0 if it is not known."""
    points: int = 0

    @property
    def centre(self) -> complex:
        return complex(self.x, self.y)

    @property
    def box(self) -> Box:
        return Box(self.x, self.y, self.x, self.y).grown(self.radius)


def warp(places: ArrayLike, lenses: Iterable[Lens]) -> Points:
    """Returns where `places` (x + iy) are shown. Overlapping lenses each work on the result of the last."""
    return _apply_lenses(places, [(lens, lens.strength) for lens in lenses])


def unwarp(shown: ArrayLike, lenses: Iterable[Lens]) -> Points:
    return _apply_lenses(shown, [(lens, 1 / lens.strength) for lens in lenses][::-1])


def _apply_lenses(places: ArrayLike, powers: list[tuple[Lens, float]]) -> Points:
    moved = np.array(places, np.complex128)
    for lens, power in powers:
        offset = moved - lens.centre
        share = np.abs(offset) / lens.radius
        inside = (share > 0) & (share < 1)
        shown = -np.expm1(power * np.log1p(-share[inside]))  # This keeps the digits of a small share.
        moved[inside] = lens.centre + offset[inside] * (shown / share[inside])
    return moved
