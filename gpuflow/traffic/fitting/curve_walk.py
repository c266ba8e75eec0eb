"""The walk that makes a local principal curve (Einbeck, Tutz and Evers, 2005), with LPCM's conventions."""

import math
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.model.arrays import Floats, Ints

MOST_STEPS = 100
"""On each side of the start."""
TOLERANCE = 1e-5
_NEGLIGIBLE = 40.0
"""A weight below exp(-40) of the greatest changes no digit."""


class Cloud(NamedTuple):
    """In working units."""

    x: Floats
    y: Floats
    weights: Floats


class Stride(NamedTuple):
    bandwidth_x: float
    bandwidth_y: float
    step: float
    boundary: float
    """The kernel shrinks while the curve's relative growth is less than this."""
    may_cross: bool
    tolerance: float = TOLERANCE
    """The walk ends when the curve's relative growth is less than this."""


def walk(cloud: Cloud, start: Floats, stride: Stride) -> Floats:
    """The centres, in order along the curve."""
    centres = np.empty((2 * MOST_STEPS - 1, 2))
    first, last = _walk(cloud, float(start[0]), float(start[1]), stride, np.empty(len(cloud.x)), centres)
    return centres[first : last + 1]


def nearest_centres(cloud: Cloud, centres: Floats) -> tuple[Ints, Floats]:
    """For each point, the nearest centre and the distance to it."""
    nearest, squares = np.zeros(len(cloud.x), np.int64), np.full(len(cloud.x), np.inf)
    _nearest(cloud.x, cloud.y, np.ascontiguousarray(centres), nearest, squares)
    return nearest, np.sqrt(squares)


@kernel
def _nearest(x: Floats, y: Floats, centres: Floats, nearest: Ints, squares: Floats) -> None:
    for centre in range(len(centres)):
        centre_x, centre_y = centres[centre, 0], centres[centre, 1]
        for point in range(len(x)):
            square = (x[point] - centre_x) ** 2 + (y[point] - centre_y) ** 2
            nearest[point] = centre if square < squares[point] else nearest[point]
            squares[point] = square if square < squares[point] else squares[point]


@inlined
def _local_axis(
    cloud: Cloud, x: float, y: float, width_x: float, width_y: float, exponents: Floats
) -> tuple[float, float, float]:
    """The centre of mass around a place, and the angle of the first principal component there."""
    least, per_x, per_y = math.inf, 0.5 / width_x**2, 0.5 / width_y**2
    for point in range(len(exponents)):
        exponents[point] = (cloud.x[point] - x) ** 2 * per_x + (cloud.y[point] - y) ** 2 * per_y
    for exponent in exponents:
        least = exponent if exponent < least else least
    total = sum_x = sum_y = sum_xx = sum_xy = sum_yy = 0.0
    for point in range(len(exponents)):
        if exponents[point] < least + _NEGLIGIBLE:
            weight = cloud.weights[point] * math.exp(least - exponents[point])
            dx, dy = cloud.x[point] - x, cloud.y[point] - y
            total, sum_x, sum_y = total + weight, sum_x + weight * dx, sum_y + weight * dy
            sum_xx, sum_xy, sum_yy = (
                sum_xx + weight * dx * dx,
                sum_xy + weight * dx * dy,
                sum_yy + weight * dy * dy,
            )
    dx, dy = sum_x / total, sum_y / total
    angle = 0.5 * math.atan2(2 * (sum_xy - sum_x * dy), sum_xx - sum_x * dx - sum_yy + sum_y * dy)
    return x + dx, y + dy, angle


@inlined
def _comes_back(centres: Floats, first: int, last: int, newest: int, reach: float) -> bool:
    """Whether the centres near the newest are not one unbroken run."""
    runs, was_near = 0, False
    for centre in range(first, last + 1):
        is_near = (
            math.hypot(centres[centre, 0] - centres[newest, 0], centres[centre, 1] - centres[newest, 1])
            <= reach
        )
        runs += is_near and not was_near
        was_near = is_near
    return runs > 1


@kernel
def _walk(
    cloud: Cloud, start_x: float, start_y: float, stride: Stride, scratch: Floats, centres: Floats
) -> tuple[int, int]:
    """Fills `centres` from the middle outward. Returns the first and the last row filled."""
    first = last = len(centres) // 2
    for side in (-1, 1):
        x, y, shrink, length = start_x, start_y, 1.0, 0.0
        heading_x, heading_y = float(side), 0.0
        for step in range(MOST_STEPS):
            row = MOST_STEPS - 1 + side * step
            first, last = min(first, row), max(last, row)
            x, y, angle = _local_axis(
                cloud, x, y, shrink * stride.bandwidth_x, shrink * stride.bandwidth_y, scratch
            )
            centres[row, 0], centres[row, 1] = x, y
            sign = 1.0 if math.cos(angle) * heading_x + math.sin(angle) * heading_y >= 0 else -1.0
            heading_x, heading_y = sign * math.cos(angle), sign * math.sin(angle)
            if step > 0:
                reach = (stride.bandwidth_x + stride.bandwidth_y) / 2
                if not stride.may_cross and _comes_back(centres, first, last, row, reach):
                    break
                gain = math.hypot(x - centres[row - side, 0], y - centres[row - side, 1])
                growth = gain / (2 * length + gain)
                length += gain
                if not growth >= stride.tolerance:
                    break
                shrink = 0.995 * shrink if growth < stride.boundary else min(1.01 * shrink, 1.0)
            x, y = x + stride.step * heading_x, y + stride.step * heading_y
    return first, last
