"""Regions that lie close together stop each other's lenses early. Some are shown larger in one lens."""

import numpy as np

from gpuflow.lenses.radii import DEFAULT_FILL, grown_radii, strength_for
from gpuflow.lenses.regions import Region
from gpuflow.model.lens import Lens, warp

WORTHWHILE_GAIN = 1.25
ROOMY_CORE, OVERFLOWING_CORE = 0.4, 1.1
"""Shares of a lens's radius. Regions that almost touch keep their lenses, weak as those are."""
MINOR_SHARE, GAIN_WORTH_A_MINOR = 0.04, 2.0
"""A region with so small a share of its neighbours' points gets no lens, if that doubles their size."""


def joined_where_crowded(regions: list[Region], lone_radius: float) -> list[Region]:
    """Tries ever larger groups of neighbours, the closest first."""
    centres = np.array([region.centre for region in regions])
    first, second = np.triu_indices(len(regions), 1)
    group_of = np.arange(len(regions))
    groups = {group: [region] for group, region in enumerate(regions)}
    for pair in np.argsort(np.abs(centres[first] - centres[second])):
        kept, gone = group_of[first[pair]], group_of[second[pair]]
        if kept != gone:
            group_of[group_of == gone] = kept
            group = groups.pop(kept) + groups.pop(gone)
            others = [region for rest in groups.values() for region in rest]
            groups[kept] = _best_of(group, others, lone_radius)
    return [region for group in groups.values() for region in group]


def with_room(regions: list[Region]) -> list[Region]:
    """Without the regions whose lenses would be of no use, or would spoil that of a far larger one."""
    regions = list(regions)
    while len(regions) > 1:
        centres = np.array([region.centre for region in regions])
        points = np.array([len(region.members) for region in regions])
        radii = grown_radii(centres, points)
        core_shares = np.array([region.core_radius for region in regions]) / radii
        touches = np.abs(centres[:, None] - centres) <= (radii[:, None] + radii) * (1 + 1e-9)
        is_minor = points < MINOR_SHARE * points[:, None]
        in_the_way = touches & (core_shares[:, None] > np.where(is_minor, ROOMY_CORE, OVERFLOWING_CORE))
        if not in_the_way.any():
            break
        del regions[np.where(in_the_way.any(axis=0), points, np.inf).argmin()]
    return regions


def _best_of(group: list[Region], others: list[Region], lone_radius: float) -> list[Region]:
    """The group as it is, or as one region."""
    largest = max(len(region.members) for region in group)
    parts = [region for region in group if len(region.members) >= MINOR_SHARE * largest]
    members = np.concatenate([part.members for part in parts])
    centre = sum(part.centre * len(part.members) for part in parts) / len(members)
    core_radius = max(abs(part.centre - centre) + part.core_radius for part in parts)
    whole = Region(
        centre, core_radius, max(abs(part.centre - centre) + part.reach for part in parts), members
    )
    radius = _room(whole, others) if others else lone_radius
    if radius <= core_radius:
        return group
    lens = Lens(centre.real, centre.imag, radius, strength_for(radius, core_radius))
    gains = [
        _shown_radius(part, lens) / max(part.core_radius, DEFAULT_FILL * _room(part, group + others))
        for part in parts
    ]
    needed = WORTHWHILE_GAIN if len(parts) == len(group) else GAIN_WORTH_A_MINOR
    return [whole] if np.prod(gains) ** (1 / len(gains)) > needed else group


def _room(region: Region, regions: list[Region]) -> float:
    """About the radius that its lens will get."""
    return float(
        min(
            abs(other.centre - region.centre) / (1 + (len(other.members) / len(region.members)) ** 0.5)
            for other in regions
            if other is not region
        )
    )


def _shown_radius(region: Region, lens: Lens) -> float:
    outward = np.exp(1j * np.angle(region.centre - lens.centre))
    far, near, left, right = warp(
        region.centre + region.core_radius * outward * np.array([1, -1, 1j, -1j]), [lens]
    )
    return float(np.sqrt(abs(far - near) * abs(left - right)) / 2)
