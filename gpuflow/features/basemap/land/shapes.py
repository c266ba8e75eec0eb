"""The coasts, lakes and borders near a view, in the fixed-point units of a Frame."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuflow.features.basemap.land.sources import paths_near
from gpuflow.features.basemap.outlines import outcodes
from gpuflow.features.basemap.tiles import WORLD_UNITS, WebMap
from gpuflow.model import mercator
from gpuflow.model.arrays import Bools, Ints, Points, offsets_of, ranges_from
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame


class Shapes(NamedTuple):
    """Rings, which are filled by the even-odd rule, or lines."""

    points: Points
    offsets: Ints
    is_edge: Bools
    """Whether a true shore or border runs from each point to the next."""

    def edges(self) -> tuple[Points, Ints]:
        """Returns the points and offsets of the lines to stroke."""
        changes = np.flatnonzero(np.diff(self.is_edge, prepend=False))
        starts, lengths = changes[::2], changes[1::2] - changes[::2] + 1
        return self.points[ranges_from(starts, lengths)], offsets_of(lengths)


def shapes_near(frame: Frame, box: Box, part: int, tolerance: float) -> Iterator[Shapes]:
    """Yields a part for each copy of the world that `box` touches. Lengths are in fixed-point units."""
    sides = max(box.x0, WebMap.box.x0), min(box.x1, WebMap.box.x1)
    (x0, x1), (y0, y1) = frame.fixed_to_degrees(sides, [box.y0, box.y1])
    metres = tolerance * frame.ground_resolution(min(max(box.centre[1], -WORLD_UNITS / 2), WORLD_UNITS / 2))
    for turn in range(math.floor((x0 + 180) / 360), math.ceil((x1 + 180) / 360)):
        paths = paths_near(Box(x0 - 360 * turn, y0, x1 - 360 * turn, y1), part, metres)
        if len(paths.points):
            longitude, latitude = paths.points.T.astype(np.float64)
            east = (longitude + 360 * turn) * mercator.METRES_PER_DEGREE
            x, y = frame.plane_to_fixed(east, mercator.y_from_latitude(latitude))
            yield Shapes(x + 1j * y, paths.offsets, paths.is_edge)


def pulled_in(points: Points, box: Box) -> Points:
    """Returns paths with far points moved to the edge of `box`, wherever that changes nothing inside it."""
    beyond = outcodes(points, box)
    is_hidden = (beyond & np.roll(beyond, 1) > 0) & (beyond & np.roll(beyond, -1) > 0)
    nearest = np.clip(points.real, box.x0, box.x1) + 1j * np.clip(points.imag, box.y0, box.y1)
    return np.asarray(np.where(is_hidden, nearest, points))
