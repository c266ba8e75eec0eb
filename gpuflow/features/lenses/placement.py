"""The lenses that some tracks get, and the view that fits what those lenses show."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpuflow.compute.observation.observe import observed
from gpuflow.datasets.dataset import as_tracks
from gpuflow.features.lenses.grouping import best_lenses
from gpuflow.features.lenses.options import LensOptions, parse_fill
from gpuflow.features.lenses.regions import (
    DenseRegion,
    box_without_outliers,
    contrast,
    dense_regions,
    sample_places,
    thin_stationary,
)
from gpuflow.model.box import Box
from gpuflow.model.lens import MAX_LENSES, Lens, warp
from gpuflow.model.tracks import Tracks

NO_LENSES = (
    "There are no lenses, since none would help: the points are evenly spread, "
    "or their dense regions have no room to be magnified."
)
"""The message for the user when `place_lenses` gives none."""
MIN_LEADING_SHARE = 0.025
"""The least share of the points in a notable place."""
MAJORITY_SHARE, MIN_CONTRAST = 0.6, 8.0
"""Unless the regions hold most of the points, each must be so many times as dense as the whole view."""
REACH = 1.5
"""A region ends at about so many times the radius of its core."""
MIN_VIEW_UNITS = 1024
VIEW_MARGIN = 0.02


def place_lenses(tracks: Tracks, fill: float = LensOptions.fill) -> tuple[Lens, ...]:
    """Returns lenses in fixed-point units, most points first, with cores shown at `fill` of the radius."""
    parse_fill(fill)
    sample = sample_places(tracks)
    view = box_without_outliers(sample, margin=0.2)
    if view.longer_side == 0:
        return ()
    is_kept = thin_stationary(sample, view, tracks.frame)
    places, points_each = sample[is_kept], tracks.points / len(sample)
    regions = _outstanding(dense_regions(places, view), len(places), view)
    chosen = best_lenses(regions, places, view, points_each, fill) if regions else []
    if not _are_worth_drawing(chosen, len(places) * points_each, view):
        return ()
    lenses, standing = [], sample[~is_kept]
    for lens in chosen:
        # The fixes that were set aside are in the region too, although they do not make its lens grow.
        held = np.count_nonzero(np.abs(standing - lens.centre) <= min(REACH * lens.core_radius, lens.radius))
        lenses.append(lens._replace(points=lens.points + round(held * points_each)))
    return tuple(sorted(lenses, key=lambda lens: -lens.points))


def _outstanding(regions: list[DenseRegion], points: int, view: Box) -> list[DenseRegion]:
    """Returns the largest regions that stand out, or none if their lenses would hide more than they show."""
    regions = sorted(regions, key=lambda region: -len(region.members))
    held = _member_count(regions)

    def denser_than(times: float) -> list[DenseRegion]:
        return [
            each for each in regions if contrast(len(each.members) / points, each.core_radius, view) >= times
        ]

    if _member_count(denser_than(1)) < MAJORITY_SHARE * points:
        regions = denser_than(MIN_CONTRAST)
    return regions[: 2 * MAX_LENSES] if _member_count(regions) > held / 2 else []


def _are_worth_drawing(lenses: list[Lens], points: float, view: Box) -> bool:
    """Whether they hold most of the points or one notable place, and not just clumps of an even spread."""
    return sum(lens.points for lens in lenses) >= MAJORITY_SHARE * points or any(
        lens.points >= MIN_LEADING_SHARE * points
        and contrast(lens.points / points, lens.core_radius, view) >= MIN_CONTRAST
        for lens in lenses
    )


def _member_count(regions: list[DenseRegion]) -> int:
    """Counts the points of as many regions as there can be lenses."""
    return sum(len(region.members) for region in regions[:MAX_LENSES])


def lens_view(tracks: Tracks, lenses: Sequence[Lens]) -> Box:
    """Returns the box, in warped fixed-point units, around the tracks as lenses show them, outliers aside."""
    sample = sample_places(tracks)
    shown = warp(sample, lenses)
    # A small region has fewer points than the whole has outliers, so each core is boxed by itself too.
    cores = (shown[np.abs(sample - lens.centre) <= lens.core_radius] for lens in lenses)
    boxes = np.array([box_without_outliers(places, margin=0.05) for places in (shown, *cores) if len(places)])
    box = Box.around(boxes[:, ::2], boxes[:, 1::2])
    return box.grown(max(VIEW_MARGIN * box.longer_side, (MIN_VIEW_UNITS - box.longer_side) / 2))


class FoundLens(NamedTuple):
    """A fisheye lens in the user's own coordinates."""

    x: float
    """The centre, in the input's coordinates."""
    y: float
    radius: float
    """The radius in planar units, or in metres at the map's scale at the centre."""
    core_radius: float
    strength: float
    """The magnification at the centre."""
    points: int
    """The number of points in the lens's region. For a large input it is estimated from a sample."""


def find_lenses(tracks: Any, *, fill: float = LensOptions.fill) -> list[FoundLens]:
    """Returns a fisheye lens for each dense region, up to 16, most points first. Even data gets none.

    tracks:  from `read`, or a data frame
    fill:    the share of a lens's radius at which the core of its region is shown
    """
    tracks = as_tracks(tracks)
    found = []
    for lens in place_lenses(observed(tracks), fill):
        x, y = map(float, tracks.frame.from_fixed(lens.x, lens.y))
        unit = tracks.frame.ground_resolution(lens.y)
        found.append(FoundLens(x, y, lens.radius * unit, lens.core_radius * unit, lens.strength, lens.points))
    if not found:
        logging.getLogger("gpuflow").info(NO_LENSES)
    return found
