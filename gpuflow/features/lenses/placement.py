"""The placement of one lens on each dense region, and the view that fits what the lenses show.

Regions that lie close together stop each other's lenses early, so some are merged and shown larger in one.
"""

import logging
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.features.lenses.options import LensOptions, parse_fill
from gpuflow.features.lenses.regions import (
    DenseRegion,
    box_without_outliers,
    contrast,
    dense_regions,
    sample_places,
    thin_stationary,
)
from gpuflow.model.arrays import Floats, Points
from gpuflow.model.box import Box
from gpuflow.model.lens import MAX_LENSES, MAX_STRENGTH, Lens, warp
from gpuflow.model.tracks import Tracks, require_tracks

MIN_MERGE_GAIN = 1.25
MAX_CORE_BESIDE_MINOR, MAX_CORE = 0.4, 1.1
"""The largest shares of a lens's radius for its core. Regions that almost touch keep their weak lenses."""
MINOR_SHARE, MIN_GAIN_OVER_MINOR = 0.04, 2.0
"""A region with so small a share of its neighbours' points gets no lens, if that doubles their size."""
NO_LENSES = "The points are evenly spread, with no dense region to magnify, so there are no lenses."
"""The message for the user when `place_lenses` gives none."""
MIN_LEADING_SHARE = 0.025
"""If no region has this share of the points, they are only the clumps of an even spread."""
MAJORITY_SHARE, MIN_CONTRAST = 0.6, 8.0
"""Unless the regions hold most of the points, each must be so many times as dense as the whole view."""
MIN_VIEW_UNITS = 1024
VIEW_MARGIN = 0.02


def _merge_crowded(regions: list[DenseRegion], lone_radius: float) -> list[DenseRegion]:
    """Merges neighbours that are shown larger in one lens. It tries ever larger groups, the closest first."""
    centres = np.array([region.centre for region in regions])
    first, second = np.triu_indices(len(regions), 1)
    group_of = np.arange(len(regions))
    groups = {group: [region] for group, region in enumerate(regions)}
    for pair in np.argsort(np.abs(centres[first] - centres[second])):
        kept, absorbed = group_of[first[pair]], group_of[second[pair]]
        if kept != absorbed:
            group_of[group_of == absorbed] = kept
            group = groups.pop(kept) + groups.pop(absorbed)
            others = [region for rest in groups.values() for region in rest]
            groups[kept] = _merge_if_better(group, others, lone_radius)
    return [region for group in groups.values() for region in group]


def _drop_crowded(regions: list[DenseRegion]) -> list[DenseRegion]:
    """Drops the regions whose lenses would be of no use, or would spoil that of a far larger one."""
    regions = list(regions)
    while len(regions) > 1:
        centres = np.array([region.centre for region in regions])
        points = np.array([len(region.members) for region in regions])
        radii = grown_radii(centres, points)
        core_shares = np.array([region.core_radius for region in regions]) / radii
        touches = np.abs(centres[:, None] - centres) <= (radii[:, None] + radii) * (1 + 1e-9)
        is_minor = points < MINOR_SHARE * points[:, None]
        in_the_way = touches & (core_shares[:, None] > np.where(is_minor, MAX_CORE_BESIDE_MINOR, MAX_CORE))
        if not in_the_way.any():
            break
        del regions[np.where(in_the_way.any(axis=0), points, np.inf).argmin()]
    return regions


def _merge_if_better(
    group: list[DenseRegion], others: list[DenseRegion], lone_radius: float
) -> list[DenseRegion]:
    """Returns the group as one region if that shows it enough larger, and else as it is."""
    largest = max(len(region.members) for region in group)
    parts = [region for region in group if len(region.members) >= MINOR_SHARE * largest]
    members = np.concatenate([part.members for part in parts])
    centre = sum(part.centre * len(part.members) for part in parts) / len(members)
    core_radius = max(abs(part.centre - centre) + part.core_radius for part in parts)
    reach = max(abs(part.centre - centre) + part.reach for part in parts)
    whole = DenseRegion(centre, core_radius, reach, members)
    radius = _likely_radius(whole, others) if others else lone_radius
    if radius <= core_radius:
        return group
    lens = Lens(centre.real, centre.imag, radius, strength_for(radius, core_radius))
    gains = [
        _shown_radius(part, lens)
        / max(part.core_radius, LensOptions.fill * _likely_radius(part, group + others))
        for part in parts
    ]
    needed = MIN_MERGE_GAIN if len(parts) == len(group) else MIN_GAIN_OVER_MINOR
    return [whole] if np.prod(gains) ** (1 / len(gains)) > needed else group


def _likely_radius(region: DenseRegion, regions: list[DenseRegion]) -> float:
    """Returns about the radius that a region's lens will get among `regions`."""
    others, points = (other for other in regions if other is not region), len(region.members)
    radii = (abs(each.centre - region.centre) / (1 + (len(each.members) / points) ** 0.5) for each in others)
    return float(min(radii))


def _shown_radius(region: DenseRegion, lens: Lens) -> float:
    outward = np.exp(1j * np.angle(region.centre - lens.centre))
    rim = region.centre + region.core_radius * outward * np.array([1, -1, 1j, -1j])
    far, near, left, right = warp(rim, [lens])
    return float(np.sqrt(abs(far - near) * abs(left - right)) / 2)


def place_lenses(tracks: Tracks, fill: float = LensOptions.fill) -> tuple[Lens, ...]:
    """Returns lenses in fixed-point units, most points first, with cores shown at `fill` of the radius."""
    parse_fill(fill)
    sample = sample_places(tracks)
    view = box_without_outliers(sample, margin=0.2)
    if view.longer_side == 0:
        return ()
    is_kept = thin_stationary(sample, view, tracks.frame)
    places, lone_radius = sample[is_kept], view.longer_side / 2
    found = dense_regions(places, view)
    regions = _choose_regions(found, len(places), lone_radius)
    if (held := _member_count(regions)) < MAJORITY_SHARE * len(places):
        found = [region for region in found if contrast(region, len(places), view) >= MIN_CONTRAST]
        regions = _choose_regions(found, len(places), lone_radius)
    if _member_count(regions) <= held / 2:  # Their lenses would hide more than they show.
        return ()
    points = [round(count * tracks.points / len(sample)) for count in _counts(regions, sample[~is_kept])]
    radii = grown_radii([region.centre for region in regions], points) if regions[1:] else [lone_radius]
    lenses = (
        Lens(centre.real, centre.imag, radius, strength_for(radius, core_radius, fill), core_radius, count)
        for (centre, core_radius, _, _), radius, count in zip(regions, map(float, radii), points, strict=True)
    )
    return tuple(sorted(lenses, key=lambda lens: -lens.points))


def _choose_regions(regions: list[DenseRegion], points: int, lone_radius: float) -> list[DenseRegion]:
    if all(len(region.members) < MIN_LEADING_SHARE * points for region in regions):
        return []
    regions = _merge_crowded(_largest(regions, 2 * MAX_LENSES), lone_radius)
    return _drop_crowded(_largest(regions, MAX_LENSES))


def _member_count(regions: list[DenseRegion]) -> int:
    return sum(len(region.members) for region in regions)


def _largest(regions: list[DenseRegion], count: int) -> list[DenseRegion]:
    return sorted(regions, key=lambda region: -len(region.members))[:count]


def _counts(regions: list[DenseRegion], stationary: Points) -> list[int]:
    """Counts the sample's points in each region, with the stationary ones that were set aside to find it."""
    counts = []
    for region in regions:
        inside = np.abs(stationary - region.centre) <= region.reach
        counts.append(len(region.members) + int(inside.sum()))
        stationary = stationary[~inside]
    return counts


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


def find_lenses(tracks: Tracks, *, fill: float = LensOptions.fill) -> list[FoundLens]:
    """Returns a fisheye lens for each dense region, up to 16, most points first. Even data gets none.

    fill:  the share of a lens's radius at which the core of its region is shown
    """
    require_tracks(tracks)
    found = []
    for lens in place_lenses(tracks, fill):
        x, y = map(float, tracks.frame.from_fixed(lens.x, lens.y))
        unit = tracks.frame.ground_resolution(lens.y)
        found.append(FoundLens(x, y, lens.radius * unit, lens.core_radius * unit, lens.strength, lens.points))
    if not found:
        logging.getLogger("gpuflow").info(NO_LENSES)
    return found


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
