"""One lens for each dense region, and the view that fits what the lenses show."""

from collections.abc import Sequence

import numpy as np

from gpuflow.lenses.crowding import joined_where_crowded, with_room
from gpuflow.lenses.radii import DEFAULT_FILL, grown_radii, require_fill, strength_for
from gpuflow.lenses.regions import Region, contrast, dense_regions
from gpuflow.lenses.sampling import box_without_strays, sample_places, without_standing
from gpuflow.model.arrays import Points
from gpuflow.model.box import Box
from gpuflow.model.lens import MOST_LENSES, Lens, warp
from gpuflow.model.tracks import Tracks

NO_LENSES = "The points are evenly spread, with no dense region to magnify, so there are no lenses."
"""What to tell the user when `place_lenses` gives none."""
SMALLEST_LEADING_SHARE = 0.025
"""If no region has this share of the points, they are only the clumps of an even spread."""
MOST_OF_THE_POINTS, CONTRAST = 0.6, 8.0
"""Unless the regions hold most of the points, each must be so many times as dense as the whole view."""
SMALLEST_VIEW_STEPS = 1024
VIEW_MARGIN = 0.02


def place_lenses(tracks: Tracks, fill: float = DEFAULT_FILL) -> tuple[Lens, ...]:
    """In steps, with the most points first. Each region's core is shown at `fill` times its lens's radius."""
    require_fill(fill)
    sample = sample_places(tracks)
    view = box_without_strays(sample, margin=0.2)
    if view.longer_side == 0:
        return ()
    is_kept = without_standing(sample, view, tracks.frame)
    places, lone_radius = sample[is_kept], view.longer_side / 2
    found = dense_regions(places, view)
    regions = _chosen(found, len(places), lone_radius)
    if (held := _held_by(regions)) < MOST_OF_THE_POINTS * len(places):
        found = [region for region in found if contrast(region, len(places), view) >= CONTRAST]
        regions = _chosen(found, len(places), lone_radius)
    if _held_by(regions) <= held / 2:  # their lenses would hide more than they show
        return ()
    points = [round(count * tracks.points / len(sample)) for count in _counts(regions, sample[~is_kept])]
    radii = grown_radii([region.centre for region in regions], points) if regions[1:] else [lone_radius]
    lenses = (
        Lens(centre.real, centre.imag, radius, strength_for(radius, core_radius, fill), core_radius, count)
        for (centre, core_radius, _, _), radius, count in zip(regions, map(float, radii), points, strict=True)
    )
    return tuple(sorted(lenses, key=lambda lens: -lens.points))


def _chosen(regions: list[Region], points: int, lone_radius: float) -> list[Region]:
    if all(len(region.members) < SMALLEST_LEADING_SHARE * points for region in regions):
        return []
    regions = joined_where_crowded(_largest(regions, 2 * MOST_LENSES), lone_radius)
    return with_room(_largest(regions, MOST_LENSES))


def _held_by(regions: list[Region]) -> int:
    return sum(len(region.members) for region in regions)


def _largest(regions: list[Region], count: int) -> list[Region]:
    return sorted(regions, key=lambda region: -len(region.members))[:count]


def _counts(regions: list[Region], standing: Points) -> list[int]:
    """The sample's points in each region, with those that were set aside while finding it."""
    counts = []
    for region in regions:
        inside = np.abs(standing - region.centre) <= region.reach
        counts.append(len(region.members) + int(inside.sum()))
        standing = standing[~inside]
    return counts


def lens_view(tracks: Tracks, lenses: Sequence[Lens]) -> Box:
    """The box, in warped steps, around the tracks as the lenses show them, strays aside."""
    sample = sample_places(tracks)
    shown = warp(sample, lenses)
    # A small region has fewer points than the whole has strays, so each core is boxed by itself too.
    cores = (shown[np.abs(sample - lens.centre) <= lens.core_radius] for lens in lenses)
    boxes = np.array([box_without_strays(places, margin=0.05) for places in (shown, *cores) if len(places)])
    box = Box.around(boxes[:, ::2], boxes[:, 1::2])
    return box.grown(max(VIEW_MARGIN * box.longer_side, (SMALLEST_VIEW_STEPS - box.longer_side) / 2))
