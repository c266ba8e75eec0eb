"""Dense regions: the peaks of density grids at several scales, each cut off where its crowd thins out.

They are found in a sample of the points, so that the cost does not grow with the data.
"""

from typing import NamedTuple

import numpy as np

from gpuflow.model.arrays import Bools, Floats, Ints, Points
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.tracks import Tracks

SAMPLE_POINTS = 32_768
OUTLIER_SHARE = 0.001
"""The share of points trimmed from each side of a box. It is well below that of the smallest region."""
MIN_OUTLIERS = 2
STATIONARY_CELL_METRES = 30.0
MAX_SHARE_PER_CELL = 0.0005
MIN_KEPT_PER_CELL = 3
MIN_CELLS_ACROSS = 100
PROMINENCE = 3.0
"""A peak stands alone if it is this many times as dense as the pass to any higher one."""
MIN_SIGNIFICANCE = 2.0
"""The most by which chance parts the square roots of two counts."""
MARGIN_CELLS = 2
SCALES = (16, 32, 64)
"""The numbers of cells across the view."""
ZOOM, MAX_ZOOMS, MIN_CORE_CELLS = 4, 2, 4.0
"""Full cells are searched again on finer grids, unless they are in a region whose core is so many cells."""
CORE_SHARE = 0.95
MIN_SHARE, MIN_POINTS = 0.002, 12
ISOLATION = 2.0
"""A region has this many times the points of the ring out to twice its reach. Part of a road has 1."""
SURROUNDINGS, FRINGE = 3.0, 2.5
"""A region ends where it has FRINGE times the points a metre that it has out to SURROUNDINGS times as far."""
MAX_CORE_SHARE = 0.36
"""The widest core, as a share of the view's longer side. A wider one is the data's spread, not a region."""
CORRIDOR_ASPECT, MIN_CORRIDOR_SHARE = 5.0, 1 / 12
"""A region so many times as long as it is wide, and so long a share of the view, is a way, not a place."""
SHARE_IN_PARTS, SHARE_IN_ZOOMED_PARTS = 0.7, 0.9
"""A region gives way to the finer ones inside it if they hold this share of its points."""


def sample_places(tracks: Tracks) -> Points:
    """Returns one point from each of SAMPLE_POINTS equal runs, so every long track has its true share."""
    if tracks.points <= SAMPLE_POINTS:
        return np.asarray(tracks.x + 1j * tracks.y)
    starts = np.arange(SAMPLE_POINTS + 1) * tracks.points // SAMPLE_POINTS
    taken = np.random.default_rng(0).integers(starts[:-1], starts[1:])
    return tracks.places(taken)


def box_without_outliers(places: Points, margin: float) -> Box:
    """Returns the box around all but the few places further from the bulk than `margin` times its size."""
    outliers = max(int(len(places) * OUTLIER_SHARE), min(MIN_OUTLIERS, len(places) // 20))
    bulk = Box.trimmed(places.real, places.imag, outliers)
    kept = places[bulk.grown(margin * bulk.longer_side).holds(places.real, places.imag)]
    return Box.around(kept.real, kept.imag)


def thin_stationary(places: Points, view: Box, frame: Frame) -> Bools:
    """Returns which points to keep, so that no one place has more than a few.

    A moored ship or a phone on a desk would otherwise be the densest region, with nothing in it to see.
    """
    side = STATIONARY_CELL_METRES / frame.ground_resolution(view.centre[1])
    if frame.unit != "m" or view.longer_side < MIN_CELLS_ACROSS * side:
        side = 1.0
    column, row = (np.floor(axis / side).astype(np.int64) for axis in (places.real, places.imag))
    _, place, counts = np.unique((column << 32) + row, return_inverse=True, return_counts=True)
    limit = max(len(places) * MAX_SHARE_PER_CELL, MIN_KEPT_PER_CELL)
    return np.asarray(np.random.default_rng(0).random(len(places)) * counts[place] < limit)


def _density_peaks(places: Points, view: Box, cells: int) -> list[tuple[complex, Ints]]:
    """Returns each peak on a grid of `cells` across the view, and the indices of places on its slopes."""
    side = view.longer_side / cells
    corner = complex(view.x0, view.y0) - MARGIN_CELLS * side * (1 + 1j)
    columns, rows = (int(length / side) + 2 * MARGIN_CELLS + 1 for length in (view.width, view.height))
    on_grid = (places - corner) / side
    inside = np.flatnonzero(Box(0, 0, columns - 0.5, rows - 0.5).holds(on_grid.real, on_grid.imag))
    cell = on_grid.imag[inside].astype(np.int64) * columns + on_grid.real[inside].astype(np.int64)
    counts = np.bincount(cell, minlength=rows * columns).reshape(rows, columns)
    density = _blur(rows) @ counts @ _blur(columns)
    peak = _merge_minor_peaks(_steepest_ascent(density), density)[cell]
    order = np.argsort(peak.astype(np.uint16), kind="stable")
    peaks, starts = np.unique(peak[order], return_index=True)
    tops = corner + side * (peaks % columns + 0.5 + 1j * (peaks // columns + 0.5))
    return list(zip(tops.tolist(), np.split(inside[order], starts[1:]), strict=True))


def _blur(size: int) -> Floats:
    """Returns the matrix of a Gaussian one cell wide. Its top is 1, so a density still counts points."""
    cells = np.arange(size)
    return np.asarray(np.exp(-0.5 * np.minimum((cells[:, None] - cells) ** 2, 200)))


def _steepest_ascent(density: Floats) -> Ints:
    """Returns for each cell the cell in which the steepest way up from it ends."""
    rows, columns = density.shape
    around = np.lib.stride_tricks.sliding_window_view(np.pad(density, 1, constant_values=-1), (3, 3))
    up, right = np.divmod(around.reshape(rows * columns, 9).argmax(axis=1), 3)
    top = np.arange(rows * columns) + (up - 1) * columns + right - 1
    return _roots(top)


def _merge_minor_peaks(top: Ints, density: Floats) -> Ints:
    """Gives each peak in `top` that does not stand alone to the higher one beyond its highest pass."""
    cells, heights = np.arange(density.size).reshape(density.shape), density.ravel()
    here = np.r_[cells[:, :-1].ravel(), cells[:-1].ravel()]
    there = np.r_[cells[:, 1:].ravel(), cells[1:].ravel()]
    on_border = top[here] != top[there]
    here, there = here[on_border], there[on_border]
    passes = np.minimum(heights[here], heights[there])
    order = np.argsort(-passes)
    _, highest = np.unique((top[here] * density.size + top[there])[order], return_index=True)
    owner = np.arange(density.size)
    for border in order[np.sort(highest)]:
        low, high = _root(owner, top[here[border]]), _root(owner, top[there[border]])
        if heights[low] > heights[high]:
            low, high = high, low
        peak, saddle = heights[low], passes[border]
        if peak < PROMINENCE * saddle or peak**0.5 - saddle**0.5 < MIN_SIGNIFICANCE:
            owner[low] = high
    return _roots(owner)[top]


def _roots(parent: Ints) -> Ints:
    """Returns the root of each node of a forest, by pointer jumping."""
    while (parent != parent[parent]).any():
        parent = parent[parent]
    return parent


def _root(owner: Ints, peak: int) -> int:
    while owner[peak] != peak:
        peak = owner[peak]
    return peak


class DenseRegion(NamedTuple):
    """A cluster of the sample's points."""

    centre: complex
    core_radius: float
    reach: float
    """The distance to its furthest point."""
    members: Ints
    """The indices of its points in the sample."""


def region_of(places: Points, members: Ints) -> DenseRegion:
    centre = complex(places[members].mean())
    distances = np.sort(np.abs(places[members] - centre))
    core_radius = float(distances[int(CORE_SHARE * len(members))])
    return DenseRegion(centre, core_radius, float(distances[-1]), members)


def dense_regions(places: Points, view: Box) -> list[DenseRegion]:
    regions: list[DenseRegion] = []
    for cells in SCALES:
        regions = _refined(regions, _regions_on_grid(places, view, cells), len(places), SHARE_IN_PARTS)
    # On a map of the world a cell is 500 km wide, and a large city hides its lesser neighbours.
    for side in view.longer_side / ZOOM ** np.arange(1, MAX_ZOOMS + 1):
        dots = _unresolved(places, regions, ZOOM * side / SCALES[-1])
        while len(dots):
            fine = _regions_on_grid(
                places, Box.around(dots[:1].real, dots[:1].imag).grown(side / 2), SCALES[-1]
            )
            regions = _refined(regions, fine, len(places), SHARE_IN_ZOOMED_PARTS)
            dots = dots[np.abs(dots - dots[0]) > side / 4]
    return regions


def _unresolved(places: Points, regions: list[DenseRegion], cell: float) -> Points:
    """Returns the middles of the cells that may hold a region too small for their grid, fullest first."""
    is_free = np.ones(len(places), np.bool_)
    for region in regions:
        is_free[region.members] = region.core_radius < MIN_CORE_CELLS * cell
    column, row = (np.floor(axis[is_free] / cell).astype(np.int64) for axis in (places.real, places.imag))
    _, firsts, counts = np.unique((column << 32) + row, return_index=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= _min_points(places) / 2)]
    return np.asarray((column + 0.5 + 1j * (row + 0.5))[firsts[order]] * cell)


def _min_points(places: Points) -> float:
    return max(MIN_SHARE * len(places), MIN_POINTS)


def _regions_on_grid(places: Points, view: Box, cells: int) -> list[DenseRegion]:
    min_points = _min_points(places)
    found = (
        _region_at_peak(places, slopes, top, view.longer_side / cells, view)
        for top, slopes in _density_peaks(places, view, cells)
        if len(slopes) >= min_points
    )
    return [each for each in found if each and len(each.members) >= min_points]


def _region_at_peak(places: Points, slopes: Ints, top: complex, cell: float, view: Box) -> DenseRegion | None:
    hill = places[slopes]
    near = hill[np.abs(hill - top) < 2 * cell]
    if not len(near):
        return None
    centre = complex(np.median(near.real), np.median(near.imag))
    for _ in range(2):  # The peak may lie off the region's centre.
        distances = np.abs(hill - centre)
        inside = distances <= _edge_distance(np.sort(distances), view.longer_side / 2)
        centre = complex(hill[inside].mean())
    region = region_of(places, slopes[inside])
    ring = np.count_nonzero(np.abs(hill[~inside] - centre) < 2 * region.reach)
    stands_out = len(region.members) >= ISOLATION * ring + MIN_POINTS
    is_compact = 0 < region.core_radius < MAX_CORE_SHARE * view.longer_side
    return region if stands_out and is_compact and not _is_corridor(hill[inside] - centre, view) else None


def _edge_distance(distances: Floats, far: float) -> float:
    """Returns the one of the sorted distances from a centre past which there are only outliers and travel."""

    def within(distance: float) -> int:
        return int(np.searchsorted(distances, distance, "right"))

    def thins_to(rate: float, limit: float) -> float:
        """Returns where, short of `limit`, the points per unit of distance fall below `rate` for good."""
        near = distances[: within(limit)]
        return float(near[(np.arange(len(near)) - rate * near).argmax()])

    edge = thins_to(len(distances) / far, np.inf)
    if edge == 0:
        return edge
    # First in from the scale of the view to that of the region, and then out again over its fringe.
    far = min(far, SURROUNDINGS * edge)
    rate = within(far) / far
    for _ in range(3):
        edge = thins_to(rate, SURROUNDINGS * edge) or edge
        around = (within(SURROUNDINGS * edge) - within(edge)) / ((SURROUNDINGS - 1) * edge)
        rate = min(rate, max(FRINGE * around, rate / 4))
    return edge


def contrast(share: float, core_radius: float, view: Box) -> float:
    """Returns how many times as dense a core with this share of the points is as the whole view."""
    cores_across = np.maximum(np.array([view.width, view.height]) / (2 * core_radius), 1)
    area_share = np.pi / 4 / np.prod(cores_across)
    return float(share / area_share)


def _is_corridor(offsets: Points, view: Box) -> bool:
    total, difference = np.mean(np.abs(offsets) ** 2), abs(np.mean(offsets**2))
    along, across = (total + difference) / 2, (total - difference) / 2  # The principal axes' variances.
    length = np.sqrt(12 * along)
    return bool(along > CORRIDOR_ASPECT**2 * across and length > MIN_CORRIDOR_SHARE * view.longer_side)


def _refined(
    coarse: list[DenseRegion], fine: list[DenseRegion], points: int, share: float
) -> list[DenseRegion]:
    """Returns the coarse regions, or their parts where they fall apart, and the fine ones outside them."""
    regions, outside = [], fine
    for whole in coarse:
        in_whole = np.zeros(points, np.bool_)
        in_whole[whole.members] = True
        is_part = [2 * np.count_nonzero(in_whole[each.members]) > len(each.members) for each in outside]
        parts = [region for region, within in zip(outside, is_part, strict=True) if within]
        outside = [region for region, within in zip(outside, is_part, strict=True) if not within]
        in_parts = sum(len(part.members) for part in parts)
        regions += parts if len(parts) > 1 and in_parts >= share * len(whole.members) else [whole]
    return regions + [new for new in outside if not any(_covers(new, old) for old in regions)]


def _covers(one: DenseRegion, other: DenseRegion) -> bool:
    return abs(one.centre - other.centre) < max(one.core_radius, other.core_radius)
