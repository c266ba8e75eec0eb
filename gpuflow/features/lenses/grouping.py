"""The choice of which dense regions get a lens of their own, which share one, and which get none.

The paper's rules fix the radii and strengths once that is chosen. Close regions stop each other's lenses
early, so choices are tried, and judged by how large the picture then shows each region.
"""

from typing import NamedTuple

import numpy as np

from gpuflow.features.lenses.geometry import grown_radii, strength_for
from gpuflow.features.lenses.regions import DenseRegion
from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.box import Box
from gpuflow.model.lens import MAX_LENSES, Lens, warp
from gpuflow.render.camera import Camera
from gpuflow.render.options import DEFAULT_SIZE

MIN_STRENGTH, MIN_RADIUS_PIXELS = 2.0, 30.0
"""A weaker or smaller lens is not drawn. Its region keeps its room, so that no other lens swallows it."""
MIN_MAGNIFICATION = 1.5
"""The least by which a lone lens magnifies its centre, and a shared one its regions."""
OUTSKIRT_SHARE, OUTSKIRT_CORES = 0.1, 12.0
"""A region with so small a share of another's points, within so many core radii of it, may be given up."""
READABLE_PIXELS, NEGLECT_COST = 24.0, 30.0
"""The price of a core that is shown smaller: to leave 2% of the points as dots is like halving all sizes."""
NEGLECT_IN_LENS = 0.25
"""The share of that price for a region that is at least in a lens."""
BOUND_OVER_FIRST = 1.25
"""Where lenses are bounded, it is at so many times the radius of the one with most points."""
MIN_GAIN = 1.02
"""A choice must show the regions so much larger than the one before it."""
OUTLINE_POINTS = 500

Choice = frozenset[int]
"""Numbers of clusters. Those of several regions share a lens, and those of one region are given up."""


class _Outcome(NamedTuple):
    score: float
    """The weighted mean of the logarithm of each region's radius in the picture, less the neglect."""
    lenses: list[Lens]


def best_lenses(
    regions: list[DenseRegion], places: Points, view: Box, points_each: float, fill: float
) -> list[Lens]:
    """Returns the lenses that show `regions` largest. Each of `places` stands for `points_each` points."""
    judge = _Judge(regions, places, view, points_each, fill)
    outskirts = np.flatnonzero(judge.are_outskirts).tolist()
    changes = [*range(len(regions), len(judge.clusters)), *outskirts]

    def improved(choice: Choice) -> _Outcome:
        best, before = judge.outcome(choice), None
        while choice != before:
            before = choice
            for cluster in changes:
                if (tried := judge.outcome(choice ^ {cluster})).score > best.score + np.log(MIN_GAIN):
                    best, choice = tried, choice ^ {cluster}
        return best

    # Some changes pay only together: giving up all of a city's outskirts, or joining all close regions.
    cuts = [frozenset(range(len(regions), last + 1)) for last in range(len(regions) - 1, len(judge.clusters))]
    starts = dict.fromkeys(
        [frozenset(), frozenset(outskirts), max(cuts, key=lambda cut: judge.outcome(cut).score)]
    )
    return max(map(improved, starts), key=lambda outcome: outcome.score).lenses


class _Judge:
    """Works out the lenses of a Choice, and how large they show the regions."""

    def __init__(
        self, regions: list[DenseRegion], places: Points, view: Box, points_each: float, fill: float
    ) -> None:
        self._centres = np.array([region.centre for region in regions])
        self._cores = np.array([region.core_radius for region in regions])
        self._points = np.array([round(len(region.members) * points_each) for region in regions])
        self._lone_radius, self._fill = view.longer_side / 2, fill
        in_view = places[view.holds(places.real, places.imag)]
        self._outline = in_view[:: 1 + len(in_view) // OUTLINE_POINTS]
        self.clusters = _clusters(self._centres)
        self._outcomes: dict[bytes, _Outcome] = {}
        is_near = np.abs(self._centres[:, None] - self._centres) < OUTSKIRT_CORES * self._cores
        self.are_outskirts = (is_near & (self._points[:, None] < OUTSKIRT_SHARE * self._points)).any(axis=1)

    def outcome(self, choice: Choice) -> _Outcome:
        count = len(self._centres)
        group_of = np.arange(count)
        for cluster in sorted(choice):
            group_of[self.clusters[cluster]] = cluster
        group_of[[cluster for cluster in choice if cluster < count]] = -1
        if (key := group_of.tobytes()) not in self._outcomes:
            lenses = self._grown([np.flatnonzero(group_of == each) for each in set(group_of.tolist()) - {-1}])
            outcomes = (self._judged(each) for each in (lenses, self._bounded(lenses)) if each)
            self._outcomes[key] = max(outcomes, key=lambda outcome: outcome.score)
        return self._outcomes[key]

    def score(self, lenses: list[Lens]) -> float:
        radii, scale = self._shown(lenses)
        pixels = np.maximum(radii * scale, 1.0)
        in_lens = np.any([self._in_core(lens) for lens in lenses], axis=0)
        smallness = np.maximum(1 - np.log(pixels) / np.log(READABLE_PIXELS), 0)
        neglect = np.average(smallness * np.where(in_lens, NEGLECT_IN_LENS, 1), weights=self._points)
        return float(np.average(np.log(pixels), weights=np.sqrt(self._points)) - NEGLECT_COST * neglect)

    def _grown(self, groups: list[Ints]) -> list[Lens]:
        """Returns a lens for each group of regions, most points first. They have no strength yet."""
        points = [int(self._points[group].sum()) for group in groups]
        centres = [
            complex(self._centres[group] @ self._points[group] / self._points[group].sum())
            for group in groups
        ]
        radii = grown_radii(centres, points).tolist() if groups[1:] else [self._lone_radius]
        lenses = []
        for group, centre, radius, count in zip(groups, centres, radii, points, strict=True):
            core = float((np.abs(self._centres[group] - centre) + self._cores[group]).max())
            lenses.append(Lens(centre.real, centre.imag, radius, 1.0, core, count))
        return sorted(lenses, key=lambda lens: -lens.points)

    def _bounded(self, lenses: list[Lens]) -> list[Lens]:
        """Returns the lenses with none much larger than the first, or nothing if none dwarfs that one.

        A remote place grows unchecked, and the view that must hold its lens shows all the others small.
        """
        bound = BOUND_OVER_FIRST * lenses[0].radius
        if max(lens.radius for lens in lenses) <= max(2 * bound, self._lone_radius):
            return []
        return [lens._replace(radius=min(lens.radius, bound)) for lens in lenses]

    def _judged(self, lenses: list[Lens]) -> _Outcome:
        lenses = [
            each._replace(strength=strength_for(each.radius, each.core_radius, self._fill)) for each in lenses
        ]
        weakest = MIN_STRENGTH if lenses[1:] else MIN_MAGNIFICATION
        lenses = [lens for lens in lenses if lens.strength >= weakest]
        radii, scale = self._shown(lenses)

        def is_useful(lens: Lens) -> bool:
            # Regions that share a lens lie off its centre, where it magnifies less than its strength says.
            held = self._in_core(lens)
            gain = np.average(np.log(radii[held] / self._cores[held]), weights=self._points[held])
            return lens.radius * scale >= MIN_RADIUS_PIXELS and (
                held.sum() == 1 or gain >= np.log(MIN_MAGNIFICATION)
            )

        lenses = list(filter(is_useful, lenses))[:MAX_LENSES]
        return _Outcome(self.score(lenses), lenses)

    def _in_core(self, lens: Lens) -> Bools:
        return np.asarray(np.abs(self._centres - lens.centre) < lens.core_radius)

    def _shown(self, lenses: list[Lens]) -> tuple[Floats, float]:
        """Returns the radius of each core through the lenses, and the scale of the view that fits them."""
        rims = self._centres + self._cores * np.array([[1], [1j], [-1], [-1j]])
        shown = warp(np.r_[rims.ravel(), self._outline], lenses)
        east, north, west, south = shown[: rims.size].reshape(rims.shape)
        areas = np.abs(((east - west).conj() * (north - south)).imag)
        return np.sqrt(areas) / 2, Camera.fitting(Box.around(shown.real, shown.imag), *DEFAULT_SIZE).scale


def _clusters(centres: Points) -> list[Ints]:
    """Returns the members of each cluster of a single-linkage tree: the leaves, then the closest."""
    first, second = np.triu_indices(len(centres), 1)
    cluster_of = np.arange(len(centres))
    clusters = list(cluster_of[:, None].copy())
    for pair in np.argsort(np.abs(centres[first] - centres[second])):
        one, other = cluster_of[first[pair]], cluster_of[second[pair]]
        if one != other:
            clusters.append(np.r_[clusters[one], clusters[other]])
            cluster_of[clusters[-1]] = len(clusters) - 1
    return clusters
