"""The city's terrain: where the water is, and how densely the rest is built on."""

import numpy as np
from scipy.spatial import KDTree

from gpuflow.demos.city import plan
from gpuflow.demos.geometry import SmoothNoise, as_columns, spline
from gpuflow.model.arrays import Floats, Points

TOWN_HALF_AXES_M = (5300.0, 3500.0)
RIBBON_WIDTH_M = 420.0
"""How far the suburbs spread to each side of a road out of town."""
SAMPLE_SPACING_M = 25.0


def plan_curve(corners_km: tuple[complex, ...], spacing_m: float) -> Points:
    """Returns a curve of the plan, in metres."""
    return spline(np.array(corners_km) * plan.KM, spacing_m)


def radii_from(patches: tuple[plan.Patch, ...], points: Points) -> Floats:
    """Returns the distance to the nearest patch's centre, in radii of that patch."""
    radii = [np.abs(points / plan.KM - centre) / radius for centre, radius in patches]
    return np.asarray(np.min(radii, axis=0))


def remoteness(points: Points) -> Floats:
    """Returns the distance from the centre, scaled to be about 1 at the edge of town."""
    offsets = points - plan.OLD_TOWN.centre_km * plan.KM
    return np.asarray(np.hypot(offsets.real / TOWN_HALF_AXES_M[0], offsets.imag / TOWN_HALF_AXES_M[1]))


class Terrain:
    """The river and the density of buildings, for one seed."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.river = plan_curve(plan.RIVER_KM, SAMPLE_SPACING_M)
        self._river_index = KDTree(as_columns(self.river))
        radials = np.concatenate([plan_curve(road, 4 * SAMPLE_SPACING_M) for road in plan.RADIALS_KM])
        self._radial_index = KDTree(as_columns(radials))
        self._coarse_noise = SmoothNoise(rng, 2200)
        self._fine_noise = SmoothNoise(rng, 750)

    def distance_to_water(self, points: Points) -> Floats:
        """Returns the metres from the bank: negative in the river, infinite when well away from it."""
        distance, _ = self._river_index.query(as_columns(points), distance_upper_bound=2 * plan.RIVER_WIDTH_M)
        return np.asarray(distance - plan.RIVER_WIDTH_M / 2)

    def density(self, points: Points) -> Floats:
        """Returns the density of buildings: about 1 in the centre, and 0 in parks and open country."""
        ragged = self._fine_noise(points)
        to_radial, _ = self._radial_index.query(as_columns(points), distance_upper_bound=3 * RIBBON_WIDTH_M)
        ribbons = np.exp(-((to_radial / RIBBON_WIDTH_M) ** 2))
        town = 1 - remoteness(points) + 0.2 * ribbons + 0.11 * self._coarse_noise(points) + 0.05 * ragged
        villages = 0.5 * (1 - radii_from(plan.VILLAGES, points) + 0.22 * ragged)
        in_park = radii_from(plan.PARKS, points) + 0.15 * ragged < 1
        return np.where(in_park, 0, np.clip(np.maximum(town, villages), 0, 1))
