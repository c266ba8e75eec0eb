"""Dense regions: the peaks of density grids at several scales, each cut off where its crowd thins out."""

from typing import NamedTuple

import numpy as np

from gpuflow.lenses.peaks import hills
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.box import Box

SCALES = (16, 32, 64)
"""Cells across the view."""
CORE_SHARE = 0.95
SMALLEST_SHARE, FEWEST_POINTS = 0.005, 12
ISOLATION = 2.0
"""A region has this many times the points of the ring out to twice its reach. Part of a road has 1."""
SURROUNDINGS, FRINGE = 3.0, 2.5
"""A region ends where it has FRINGE times the points a metre that it has out to SURROUNDINGS times as far."""
WIDEST_CORE = 0.36
"""Of the view's longer side. What is wider is the spread of the data, not a region in it."""
TRAVEL_ASPECT, SHORTEST_TRAVEL = 5.0, 1 / 12
"""What is so many times as long as it is wide, and so long a share of the view, is a way and not a place."""
SHARE_IN_PARTS = 0.7
"""A region gives way to the finer ones inside it if they hold this share of its points."""


class Region(NamedTuple):
    centre: complex
    core_radius: float
    reach: float
    """The distance to its furthest point."""
    members: Ints
    """Indices into the sample."""


def region_of(places: Points, members: Ints) -> Region:
    centre = complex(places[members].mean())
    distances = np.sort(np.abs(places[members] - centre))
    return Region(centre, float(distances[int(CORE_SHARE * len(members))]), float(distances[-1]), members)


def dense_regions(places: Points, view: Box) -> list[Region]:
    fewest = max(SMALLEST_SHARE * len(places), FEWEST_POINTS)
    regions: list[Region] = []
    for cells in SCALES:
        found = (
            _region_on_hill(places, slopes, top, view.longer_side / cells, view)
            for top, slopes in hills(places, view, cells)
            if len(slopes) >= fewest
        )
        regions = _refined(
            regions, [each for each in found if each and len(each.members) >= fewest], len(places)
        )
    return regions


def _region_on_hill(places: Points, slopes: Ints, top: complex, cell: float, view: Box) -> Region | None:
    hill = places[slopes]
    near = hill[np.abs(hill - top) < 2 * cell]
    if not len(near):
        return None
    centre = complex(np.median(near.real), np.median(near.imag))
    for _ in range(2):  # the peak may lie off the region's centre
        distances = np.abs(hill - centre)
        inside = distances <= _edge(np.sort(distances), view.longer_side / 2)
        centre = complex(hill[inside].mean())
    region = region_of(places, slopes[inside])
    ring = np.count_nonzero(np.abs(hill[~inside] - centre) < 2 * region.reach)
    stands_out = len(region.members) >= ISOLATION * ring + FEWEST_POINTS
    is_compact = 0 < region.core_radius < WIDEST_CORE * view.longer_side
    return region if stands_out and is_compact and not _is_travel(hill[inside] - centre, view) else None


def _edge(distances: Floats, far: float) -> float:
    """Of sorted distances from a centre, the one past which there are only strays and travel."""

    def within(distance: float) -> int:
        return int(np.searchsorted(distances, distance, "right"))

    def thins_to(rate: float, limit: float) -> float:
        """Where, short of `limit`, the points for each unit of distance fall below `rate` for good."""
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


def contrast(region: Region, points: int, view: Box) -> float:
    """How many times as dense its core is as the whole view."""
    area_share = (
        np.pi / 4 / np.prod(np.maximum(np.array([view.width, view.height]) / (2 * region.core_radius), 1))
    )
    return float(len(region.members) / points / area_share)


def _is_travel(offsets: Points, view: Box) -> bool:
    total, difference = np.mean(np.abs(offsets) ** 2), abs(np.mean(offsets**2))
    along, across = (total + difference) / 2, (total - difference) / 2  # variances on the principal axes
    length = np.sqrt(12 * along)
    return bool(along > TRAVEL_ASPECT**2 * across and length > SHORTEST_TRAVEL * view.longer_side)


def _refined(coarse: list[Region], fine: list[Region], points: int) -> list[Region]:
    """The coarse regions, or their parts where they fall apart, and the fine ones that lie outside them."""
    regions, outside = [], fine
    for whole in coarse:
        in_whole = np.zeros(points, np.bool_)
        in_whole[whole.members] = True
        is_part = [2 * np.count_nonzero(in_whole[each.members]) > len(each.members) for each in outside]
        parts = [region for region, within in zip(outside, is_part, strict=True) if within]
        outside = [region for region, within in zip(outside, is_part, strict=True) if not within]
        in_parts = sum(len(part.members) for part in parts)
        regions += parts if len(parts) > 1 and in_parts >= SHARE_IN_PARTS * len(whole.members) else [whole]
    return regions + [new for new in outside if not any(_covers(new, old) for old in regions)]


def _covers(one: Region, other: Region) -> bool:
    return abs(one.centre - other.centre) < max(one.core_radius, other.core_radius)
