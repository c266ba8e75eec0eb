"""The edges of vector features, as lines in fixed-point units."""

from typing import NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bools, Ints, Points
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame


class Outlines(NamedTuple):
    """Lines and lone points to draw."""

    points: Points
    joined: Bools
    """Whether a line runs from each point to the next."""
    dots: Points

    @property
    def offsets(self) -> Ints:
        return np.append(0, np.flatnonzero(~self.joined) + 1)

    def only(self, kept: Bools) -> "Outlines":
        """Returns the outlines with only the segments that start at the points `kept`."""
        joined = self.joined & kept
        used = joined | np.roll(joined, 1)
        return Outlines(self.points[used], joined[used], self.dots)

    def within(self, box: Box) -> "Outlines":
        beyond = outcodes(self.points, box)
        return self.only(beyond & np.roll(beyond, -1) == 0)

    def thinned(self, tolerance: float) -> "Outlines":
        """Drops the points that lie in the same square, `tolerance` wide, as the one before."""
        squares = np.round(self.points / tolerance)
        kept = (squares != np.roll(squares, 1)) | ~self.joined | ~np.roll(self.joined, 1)
        return Outlines(self.points[kept], self.joined[kept], self.dots)


def outcodes(points: Points, box: Box) -> Ints:
    """Returns a bit for each side of `box` that a point is beyond. Ends that share one miss the box."""
    x, y = points.real, points.imag
    return np.asarray((x < box.x0) * 1 + (x > box.x1) * 2 + (y < box.y0) * 4 + (y > box.y1) * 8)


def read_outlines(path: str, frame: Frame) -> Outlines:
    import shapely

    from gpuflow.io.vector.features import read_features

    try:
        parts = read_features(path).in_fixed_units(frame)
    except GpuflowError as error:
        raise GpuflowError(error.message.removeprefix(f"{path}: ")) from None
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():  # Collections may nest.
        parts = shapely.get_parts(parts)
    dimensions = shapely.get_dimensions(parts)
    lines = np.concatenate([parts[dimensions == 1], shapely.get_rings(parts[dimensions == 2])])
    places, line = shapely.get_coordinates(lines, return_index=True)
    dots = shapely.get_coordinates(parts[dimensions == 0])
    outlines = Outlines(places @ [1, 1j], np.diff(line, append=-1) == 0, dots @ [1, 1j])
    return outlines.only(_is_first_occurrence(outlines))


def _is_first_occurrence(outlines: Outlines) -> Bools:
    """Flags each segment's first copy, or a shared border would be drawn twice as strongly as a coast."""
    starts = np.flatnonzero(outlines.joined)
    here, there = np.round(outlines.points[starts]), np.round(outlines.points[starts + 1])
    low, high = np.minimum(here, there), np.maximum(here, there)
    order = np.lexsort((high, low))
    repeats = (np.diff(low[order]) == 0) & (np.diff(high[order]) == 0)
    is_first = np.ones(len(outlines.points), bool)
    is_first[starts[order[1:][repeats]]] = False
    return is_first
