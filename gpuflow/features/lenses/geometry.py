"""The paper's rules for the radius and the strength of a lens."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.features.lenses.options import LensOptions, parse_fill
from gpuflow.model.arrays import Floats
from gpuflow.model.lens import MAX_STRENGTH, Lens


def strength_for(radius: float, core_radius: float, fill: float = LensOptions.fill) -> float:
    """Returns the strength, from 1 to MAX_STRENGTH, at which the core is shown at `fill` times the radius."""
    parse_fill(fill)
    if core_radius >= fill * radius:
        return 1.0
    if core_radius <= 0:
        return MAX_STRENGTH
    return min(math.log1p(-fill) / math.log1p(-core_radius / radius), MAX_STRENGTH)


def grown_radii(centres: ArrayLike, points: ArrayLike) -> Floats:
    """Returns the radii of discs that grow from nothing until each touches another, growing or stopped.

    Their rates are in proportion to the root of `points`. A disc that is alone never stops.
    """
    places, rates = np.asarray(centres, np.complex128), np.sqrt(np.asarray(points, np.float64))
    distances = np.abs(places[:, None] - places)
    np.fill_diagonal(distances, np.inf)
    radii, growing = np.zeros(len(places)), np.ones(len(places), bool)
    while growing.any():
        discs = np.flatnonzero(growing)
        touch_times = (distances[discs] - radii) / (rates[discs, None] + rates * growing)
        # Of two that meet, one stops here. The other then touches a stopped disc at the same time.
        first = discs[touch_times.min(axis=1).argmin()]
        radii[first], growing[first] = rates[first] * touch_times.min(), False
    return radii


def shrink_to_fit(lens: Lens, others: Iterable[Lens]) -> Lens | None:
    """Returns `lens`, made smaller if it would overlap one of `others`, or None if its centre is in one."""
    room = min((abs(other.centre - lens.centre) - other.radius for other in others), default=math.inf)
    return lens._replace(radius=min(lens.radius, room)) if room > 0 else None
