"""Fisheye lenses and their warp. shaders/lib/projection.glsl does the same on the GPU."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.model.arrays import Floats, Points

MAX_LENSES = 16
MAX_STRENGTH = 10_000.0


class Lens(NamedTuple):
    """In steps. A place at r from the centre is shown at radius * (1 - (1 - r / radius) ** strength)."""

    x: float
    y: float
    radius: float
    strength: float
    """The magnification at the centre, 1 or more."""
    core_radius: float = 0.0
    """Holds nearly all the points of the lens's region. 0 if it is not known."""
    points: int = 0

    @property
    def centre(self) -> complex:
        return complex(self.x, self.y)


def _fisheye(share: ArrayLike, power: float) -> Floats:
    """1 - (1 - share) ** power, without losing the digits of a small share."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(power * np.log1p(-np.asarray(share, np.float64))))


def warp(places: ArrayLike, lenses: Iterable[Lens]) -> Points:
    """Where `places` (x + iy) are shown. Where lenses overlap, each works on the result of the one before."""
    return _apply_lenses(places, [(lens, lens.strength) for lens in lenses])


def unwarp(shown: ArrayLike, lenses: Iterable[Lens]) -> Points:
    return _apply_lenses(shown, [(lens, 1 / lens.strength) for lens in lenses][::-1])


def _apply_lenses(places: ArrayLike, powers: list[tuple[Lens, float]]) -> Points:
    moved = np.array(places, np.complex128)
    for lens, power in powers:
        offset = moved - lens.centre
        share = np.abs(offset) / lens.radius
        inside = (share > 0) & (share < 1)
        moved[inside] = lens.centre + offset[inside] * (_fisheye(share[inside], power) / share[inside])
    return moved
