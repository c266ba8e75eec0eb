"""Segments a mask of walls into rooms and doors.

The free space is cut into triangles between points along the walls. Each side that two triangles share is
about as long as the space is wide there. Triangles join across those sides, the longest first, unless the
side is much shorter than the spaces on both sides of it are wide. Such a side is a door.
"""

from typing import NamedTuple

import numpy as np
import shapely

from gpuflow.errors import GpuflowError
from gpuflow.io.plans.geometry import (
    Shape,
    Shapes,
    as_points,
    inscribed_circles,
    polygons_only,
    shapely_segments,
)
from gpuflow.io.plans.plan import grow_regions
from gpuflow.model.arrays import Bools, Floats, Ints, Points

DOOR_SHARE = 0.72
"""A door is at most this share of the width of the narrower of its two rooms."""
MOUTH_SHARE, _BULGE = 0.62, 0.92
"""A door may be this share of the wider room, if the other widens behind it as a corridor off a hall does."""
MAX_CORNERS = 100_000
_MIN_CORRIDOR, _MAX_CORRIDOR = 3.0, 14.0
"""A corridor's length, in widths. A longer one is cut in pieces, as one node cannot stand for all of it."""
_WALL_SAMPLES = 3000
"""The rough number of points that are set along the walls of a large picture."""


class RoomSegmentation(NamedTuple):
    """The rooms, doors and walls of a mask, in cells from the top left corner."""

    names: list[str]
    rooms: Shapes
    """The rooms' polygons, which reach to the middle of the walls."""
    doors: Shapes
    walls: Shapes


def find_rooms(mask: Bools, is_picture: bool) -> RoomSegmentation:
    page = shapely.box(0, 0, mask.shape[1], mask.shape[0])
    walls = shapely.simplify(_outline(mask), 1.0 if is_picture else 0.0)
    thickness = _wall_thickness(mask)
    spacing = max(0.5, min(walls.length / _WALL_SAMPLES, 2 * thickness), walls.length / MAX_CORNERS)
    spacing = 2.0 ** np.floor(np.log2(spacing))  # Points then face each other across a corridor.
    free = shapely.segmentize(shapely.difference(page, walls), spacing)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(free))
    corners = as_points(shapely.get_coordinates(triangles)).reshape(-1, 4)
    pairs, starts, ends = _shared_sides(corners)
    # A nook that is no wider than a wall is thick is no room.
    lengths = np.abs(ends - starts)
    joined = _joined_sides(len(triangles), pairs, lengths, 1.5 * thickness)
    space = _cut_corridors(pairs[joined], lengths[joined], shapely.area(triangles))
    order = np.argsort(space, kind="stable")
    groups = np.split(triangles[order], np.flatnonzero(np.diff(space[order])) + 1)
    rooms = shapely.simplify(np.array([shapely.coverage_union_all(group) for group in groups]), 1e-6)
    centres, widths = inscribed_circles(rooms)
    kept = widths > 0.9 * thickness
    if shapely.intersection(walls, page.exterior).length < page.length / 2:  # The building has a margin.
        kept &= ~shapely.intersects(rooms, page.exterior)
    if not kept.any():
        raise GpuflowError("The walls enclose no room. Close the outer wall, or draw the rooms as polygons.")
    sides = space[pairs]
    is_door = (sides[:, 0] != sides[:, 1]) & kept[sides].any(axis=1)
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort((centres.real[rows], centres.imag[rows] // np.median(widths[rows])))]
    is_long = shapely.area(rooms[rows]) > _MIN_CORRIDOR * widths[rows] ** 2
    kinds = np.select([widths[rows] > 2 * np.median(widths[rows]), is_long], ["Hall", "Corridor"], "Room")
    names = [f"{kind} {number}" for number, kind in enumerate(kinds, 1)]
    grown = shapely.intersection(shapely.buffer(rooms, thickness / 2, join_style="mitre"), page)
    doors = shapely_segments(starts[is_door], ends[is_door])
    return RoomSegmentation(names, grow_regions(rooms, grown)[rows], doors, polygons_only(np.array([walls])))


def _runs(mask: Bools) -> tuple[Ints, Ints, Ints]:
    """The row, first column and end column of each run of walls."""
    row, column = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    return row[::2], column[::2], column[1::2]


def _outline(mask: Bools) -> Shape:
    row, first, end = _runs(mask)
    order = np.lexsort((row, end, first))
    row, first, end = row[order], first[order], end[order]
    heads = np.flatnonzero(np.append(True, (np.diff(first) != 0) | (np.diff(end) != 0) | (np.diff(row) != 1)))
    if 4 * len(heads) > MAX_CORNERS:
        raise GpuflowError(
            f"The walls have over {MAX_CORNERS:,} corners, as a photograph would. Use a plain drawing."
        )
    heights = np.diff(heads, append=len(row))
    return shapely.union_all(shapely.box(first[heads], row[heads], end[heads], row[heads] + heights))


def _wall_thickness(mask: Bools) -> float:
    """Estimates the walls' thickness from their runs, most of which go across a wall and not along it."""
    lengths = [end - first for _, first, end in map(_runs, (mask, mask.T))]
    return float(np.quantile(np.concatenate(lengths), 0.4))


def _shared_sides(corners: Points) -> tuple[Ints, Points, Points]:
    """Returns the two triangles and the two ends of each side that triangles share."""
    ends = np.sort(np.stack([corners[:, :3].ravel(), corners[:, 1:].ravel()], axis=1), axis=1)
    order = np.lexsort((ends[:, 1], ends[:, 0]))
    same = np.flatnonzero((ends[order[1:]] == ends[order[:-1]]).all(axis=1))
    return np.column_stack([order[same], order[same + 1]]) // 3, ends[order[same], 0], ends[order[same], 1]


def _joined_sides(triangles: int, pairs: Ints, lengths: Floats, narrowest: float) -> Ints:
    """The sides across which triangles join. They make a tree for each space."""
    parent_of, width, joined = list(range(triangles)), [0.0] * triangles, []

    def space_of(triangle: int) -> int:
        while parent_of[triangle] != triangle:
            parent_of[triangle] = triangle = parent_of[parent_of[triangle]]
        return triangle

    order = np.argsort(-lengths, kind="stable")
    for side, pair, length in zip(order, pairs[order].tolist(), lengths[order].tolist(), strict=True):
        one, other = map(space_of, pair)
        narrower, wider = sorted((width[one], width[other]))
        is_mouth = length <= MOUTH_SHARE * wider and length <= _BULGE * narrower
        is_door = narrower > narrowest and (length <= DOOR_SHARE * narrower or is_mouth)
        if one != other and not is_door:
            joined.append(side)
            parent_of[other], width[one] = one, max(wider, length)
    return np.array(joined, np.int64)


def _cut_corridors(pairs: Ints, lengths: Floats, areas: Floats) -> Ints:
    """The space of each triangle, once long spaces are cut near their middles, again and again."""
    from scipy.sparse import coo_array, csgraph

    while True:
        forest = coo_array((lengths, tuple(pairs.T)), (len(areas),) * 2).tocsr()
        space: Ints = csgraph.connected_components(forest, directed=False)[1].astype(np.int64)
        beyond, depth = areas.tolist(), np.zeros(len(areas), np.int64)
        for root in np.unique(space, return_index=True)[1]:
            order, parent = csgraph.breadth_first_order(forest, root, directed=False)
            depth[order] = np.arange(len(order))
            for triangle, above in zip(order[:0:-1].tolist(), parent[order[:0:-1]].tolist(), strict=True):
                beyond[above] += beyond[triangle]
        lower = np.where(depth[pairs[:, 0]] > depth[pairs[:, 1]], pairs[:, 0], pairs[:, 1])
        whole = np.bincount(space, areas)[space[lower]]
        imbalance = np.abs(np.array(beyond)[lower] / whole - 0.5)
        cuts = np.flatnonzero((imbalance < 0.25) & (whole > _MAX_CORRIDOR * lengths**2))
        if not len(cuts):
            return space
        cuts = cuts[np.argsort(lengths[cuts] * (1 + imbalance[cuts]), kind="stable")]
        best = cuts[np.unique(space[lower[cuts]], return_index=True)[1]]
        pairs, lengths = np.delete(pairs, best, axis=0), np.delete(lengths, best)
