"""Plane geometry for the scenes. A point is the complex number x + yj, in metres."""

from collections.abc import Sequence

import numpy as np

from gpuflow.model.arrays import Floats, Points

_SAMPLES_PER_SPAN = 24
_WAVES = 12


def as_columns(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])


def scatter(rng: np.random.Generator, count: int) -> Points:
    """Returns random offsets with a standard deviation of 1 on each axis."""
    return rng.standard_normal(2 * count).view(np.complex128)


def spline(corners: Sequence[complex] | Points, spacing_m: float) -> Points:
    """Returns evenly spaced points on a Catmull-Rom curve. It is a loop if the last corner is the first."""
    knots = np.asarray(corners, np.complex128)
    if knots[0] == knots[-1]:
        knots = np.r_[knots[-2], knots, knots[1]]
    else:
        knots = np.r_[2 * knots[0] - knots[1], knots, 2 * knots[-1] - knots[-2]]
    a, b, c, d = (knots[k : len(knots) - 3 + k, None] for k in range(4))
    t = np.arange(_SAMPLES_PER_SPAN) / _SAMPLES_PER_SPAN
    spans = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    curve = np.r_[spans.ravel(), knots[-2]]
    along = np.r_[0, np.cumsum(np.abs(np.diff(curve)))]
    stations = np.linspace(0, along[-1], max(2, round(along[-1] / spacing_m) + 1))
    return np.asarray(np.interp(stations, along, curve), np.complex128)


def headings(curve: Points) -> Points:
    """Returns the unit direction of a curve at each of its points."""
    tangents = np.gradient(curve)
    return np.asarray(tangents / np.abs(tangents))


class SmoothNoise:
    """A random field with mean 0 and a standard deviation near 1."""

    def __init__(self, rng: np.random.Generator, wavelength_m: float) -> None:
        directions = np.exp(1j * np.pi * (np.arange(_WAVES) + rng.random(_WAVES)) / _WAVES)
        waves = directions * 2 * np.pi / (wavelength_m * rng.lognormal(0, 0.4, _WAVES))
        self._waves = as_columns(waves).astype(np.float32)
        self._phases = rng.uniform(0, 2 * np.pi, _WAVES).astype(np.float32)

    def __call__(self, points: Points) -> Floats:
        x, y = as_columns(points).astype(np.float32).T
        angles = np.outer(self._waves[:, 0], x) + np.outer(self._waves[:, 1], y) + self._phases[:, None]
        return np.asarray(np.sin(angles).sum(axis=0) * np.sqrt(2 / _WAVES), np.float64)
