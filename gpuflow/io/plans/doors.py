"""Doors, and the two regions that each of them joins."""

from dataclasses import dataclass

import numpy as np
import shapely

from gpuflow.io.plans.geometry import Shapes, as_points, shapely_points
from gpuflow.model.arrays import Ints, Points

OUTSIDE = 0
"""The number of the region that is all the space in no other."""
NO_DOOR = -1


@dataclass(frozen=True, eq=False)
class Doors:
    starts: Points
    """A door is the opening from its start to its end."""
    ends: Points
    left: Ints
    """The region on the left of the opening."""
    right: Ints

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def middles(self) -> Points:
        return (self.starts + self.ends) / 2

    def between(self, one: Ints, other: Ints, places: Points) -> Ints:
        """Returns the nearest door that joins the two regions of each passage, or NO_DOOR."""
        found, nearest = np.full(len(one), NO_DOOR), np.full(len(one), np.inf)
        keys, wanted = _pair_keys(self.left, self.right), _pair_keys(one, other)
        order = np.argsort(keys, kind="stable")
        first, end = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
        rows = np.flatnonzero(first < end)
        while len(rows):  # Each round tries one more of the doors of each pair.
            door = order[first[rows]]
            start, span = self.starts[door], self.ends[door] - self.starts[door]
            offset = places[rows] - start
            distance = np.abs(offset - span * (offset / span).real.clip(0, 1))
            nearer = distance < nearest[rows]
            found[rows[nearer]], nearest[rows[nearer]] = door[nearer], distance[nearer]
            first[rows] += 1
            rows = rows[first[rows] < end[rows]]
        return found


NO_DOORS = Doors(np.empty(0, np.complex128), np.empty(0, np.complex128), np.empty(0, int), np.empty(0, int))


def _pair_keys(one: Ints, other: Ints) -> Ints:
    return np.asarray(np.minimum(one, other) << 32 | np.maximum(one, other))


def region_at(shapes: Shapes, places: Points) -> Ints:
    place, region = shapely.STRtree(shapes).query(shapely_points(places), "intersects")
    found = np.full(len(places), OUTSIDE)
    found[place] = region
    return found


def find_doors(drawn: Shapes, shapes: Shapes, usual_width: float) -> Doors:
    """Makes doors of the lines, points or small polygons in `drawn` that lie between two regions.

    Each is taken to the nearest border. A point is `usual_width` wide.
    """
    drawn = drawn[~(shapely.is_missing(drawn) | shapely.is_empty(drawn))]
    if not len(drawn):
        return NO_DOORS
    centres, sizes = shapely.centroid(drawn), 2 * shapely.minimum_bounding_radius(drawn)
    widths = np.where(sizes > 0, sizes, usual_width)
    outlines = shapely.get_parts(shapely.boundary(shapes))
    outline = outlines[shapely.STRtree(outlines).nearest(centres)]
    station, length = shapely.line_locate_point(outline, centres), shapely.length(outline)
    stations = ((station + shift) % length for shift in (0, -widths / 8, widths / 8))
    points = (shapely.line_interpolate_point(outline, each) for each in stations)
    middles, before, after = (as_points(shapely.get_coordinates(each)) for each in points)
    along = np.sign(after - before)
    # The far probe looks across a wall that no region covers.
    reach = np.minimum(widths, usual_width)
    near = [region_at(shapes, middles + side * along * (reach / 20)) for side in (1j, -1j)]
    far = [region_at(shapes, middles + side * along * (reach / 2)) for side in (1j, -1j)]
    left, right = np.where(np.equal(near, OUTSIDE), far, near)
    kept = (left != right) & (along != 0) & (shapely.distance(drawn, outline) <= usual_width)
    half = along * widths / 2
    return Doors((middles - half)[kept], (middles + half)[kept], left[kept], right[kept])
