"""Cutting straight steps where lenses bend them, so that the pieces can be warped by their ends."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.lens import Lens

TURN = 0.05
"""The most that a piece turns about a lens's centre, in radians. It then strays from its curve by about
1/3,000 of the radius."""
CALM_SHARE = 0.5
"""Of radius / strength. So near the centre, the warp is close to a plain magnification."""
PAST_THE_RIM = 1e-6
MOST_CUTS = 30_000_000


class Cuts(NamedTuple):
    steps: Ints
    """The point that starts the step, for each cut, in order."""
    shares: Floats
    """How far along its step each cut is."""

    def applied(self, values: NDArray[Any]) -> NDArray[Any]:
        """`values`, one for each point, with interpolated ones for the cuts."""
        shares = self.shares.reshape(-1, *[1] * (values.ndim - 1))
        between = values[self.steps] * (1 - shares) + values[self.steps + 1] * shares
        return np.insert(values, self.steps + 1, between, axis=0)

    def moved(self, points: Ints) -> Ints:
        """The new indices of these points."""
        return points + np.searchsorted(self.steps, points)


def lens_rows(lenses: Sequence[Lens]) -> Floats:
    return np.array([lens[:4] for lens in lenses], np.float64).reshape(-1, 4)


@inlined
def _stride(x: float, y: float, east: float, north: float, lenses: Floats) -> float:
    """How far a piece may run from here, in this direction. Pieces end on the rims, where lines kink."""
    stride = math.inf
    for lens in range(len(lenses)):
        dx, dy, radius = x - lenses[lens, 0], y - lenses[lens, 1], lenses[lens, 2]
        squared, ahead = dx * dx + dy * dy, -(dx * east + dy * north)
        half_chord_squared = radius * radius - squared + ahead * ahead
        if squared < radius * radius:
            inside = TURN * max(math.sqrt(squared), CALM_SHARE * radius / lenses[lens, 3])
            stride = min(stride, inside, ahead + math.sqrt(half_chord_squared) + PAST_THE_RIM * radius)
        elif ahead > 0 and half_chord_squared > 0:
            stride = min(stride, ahead - math.sqrt(half_chord_squared) + PAST_THE_RIM * radius)
    return stride


@kernel
def _cut(x: NDArray[Any], y: NDArray[Any], offsets: Ints, lenses: Floats, steps: Ints, shares: Floats) -> int:
    """Returns how many cuts there are, even if they do not all fit."""
    count = 0
    for line in range(len(offsets) - 1):
        for point in range(offsets[line], offsets[line + 1] - 1):
            from_x, from_y = np.float64(x[point]), np.float64(y[point])
            dx, dy = x[point + 1] - from_x, y[point + 1] - from_y
            length = math.sqrt(dx * dx + dy * dy)
            if length == 0:
                continue
            east, north = dx / length, dy / length
            gone = _stride(from_x, from_y, east, north, lenses)
            while gone < length:
                if count < len(steps):
                    steps[count], shares[count] = point, gone / length
                count += 1
                gone += max(_stride(from_x + gone * east, from_y + gone * north, east, north, lenses), 1.0)
    return count


def cuts_for(x: NDArray[Any], y: NDArray[Any], offsets: Ints, lenses: Sequence[Lens]) -> Cuts:
    """Line k has the points from offsets[k] up to offsets[k + 1]."""
    room = int(offsets[-1] - offsets[0]) + 4096
    while True:
        steps, shares = np.empty(room, np.int64), np.empty(room)
        count = _cut(x, y, offsets, lens_rows(lenses), steps, shares)
        if count <= room:
            return Cuts(steps[:count], shares[:count])
        if count > MOST_CUTS:
            raise GpuflowError(
                f"The lenses bend the tracks in more than {MOST_CUTS:,} places at once, which is the limit. "
                "Weaken them, or break long steps with --max-gap."
            )
        room = count
