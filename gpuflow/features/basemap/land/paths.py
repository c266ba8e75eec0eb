"""Rings and lines in degrees, with an index that finds the parts of them near a box."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from gpuflow.model.arrays import Bools, Floats32, Ints, offsets_of, ranges_from, ranks_within
from gpuflow.model.box import Box

BLOCK_POINTS = 128


class Paths(NamedTuple):
    """Lines, or closed rings that are filled by the even-odd rule. They are cut at 180 degrees."""

    points: Floats32
    """Rows of longitude and latitude."""
    offsets: Ints

    @classmethod
    def joined(cls, parts: Sequence["Paths"]) -> Self:
        points = np.concatenate([np.empty((0, 2), np.float32), *(each.points for each in parts)])
        return cls(points, offsets_of(np.concatenate([[], *(np.diff(each.offsets) for each in parts)])))

    @property
    def is_edge(self) -> Bools:
        """Whether a true shore or border runs from each point to the next, rather than a cut or nothing."""
        x, y = self.points.T
        on_cut = (np.abs(x) == 180) | (y == -90) | ((x == 0) & (y < -60))  # Antarctica is cut at 0 too.
        is_edge = ~(on_cut & np.roll(on_cut, -1))
        is_edge[self.offsets[1:] - 1] = False
        return np.asarray(is_edge)

    def take(self, numbers: Ints) -> "Paths":
        starts, lengths = self.offsets[numbers], np.diff(self.offsets)[numbers]
        return Paths(self.points[ranges_from(starts, lengths)], offsets_of(lengths))

    def encloses(self, longitude: float, latitude: float) -> bool:
        start, end = self.points - (longitude, latitude), np.roll(self.points, -1, axis=0)
        end[self.offsets[1:] - 1] = self.points[self.offsets[:-1]]
        end = end - (longitude, latitude)
        is_above = start[:, 1] > 0
        is_east = (start[:, 0] * end[:, 1] < start[:, 1] * end[:, 0]) == is_above
        return bool(((is_above != (end[:, 1] > 0)) & is_east).sum() % 2)


class PathIndex:
    """The boxes of paths, and of the blocks into which they are cut. A block's box has the next point too."""

    def __init__(self, paths: Paths) -> None:
        self._points, offsets = paths
        counts = -(-np.diff(offsets) // BLOCK_POINTS)
        starts = np.repeat(offsets[:-1], counts) + BLOCK_POINTS * ranks_within(counts)
        following = self._points[np.minimum(starts + BLOCK_POINTS, np.repeat(offsets[1:] - 1, counts))]
        sides = [(extreme, axis) for extreme in (np.minimum, np.maximum) for axis in (0, 1)]
        self._first_blocks, self._starts = offsets_of(counts), np.append(starts, offsets[-1])
        self._block_boxes = np.array(
            [
                extreme(extreme.reduceat(self._points[:, axis], starts), following[:, axis])
                for extreme, axis in sides
            ]
        )
        self._boxes = np.array(
            [
                extreme.reduceat(self._block_boxes[k], self._first_blocks[:-1])
                for k, (extreme, _) in enumerate(sides)
            ]
        )

    def near(self, box: Box, min_degrees: float = 0.0) -> Paths:
        """Returns paths that are exact inside `box`. Outside it they take short cuts.

        Those that span less than `min_degrees` of latitude are left out.
        """
        lines = np.flatnonzero(overlaps(self._boxes, box) & (self._boxes[3] - self._boxes[1] >= min_degrees))
        counts = self._first_blocks[lines + 1] - self._first_blocks[lines]
        blocks = ranges_from(self._first_blocks[lines], counts)
        starts = self._starts[blocks]
        # A block that misses the box can be replaced by its chord, which misses it too.
        lengths = np.where(overlaps(self._block_boxes[:, blocks], box), self._starts[blocks + 1] - starts, 1)
        return Paths(self._points[ranges_from(starts, lengths)], offsets_of(lengths)[offsets_of(counts)])


def overlaps(boxes: Floats32, box: Box) -> Bools:
    """Whether each column of west, south, east and north touches `box`."""
    x0, y0, x1, y1 = boxes
    return np.asarray((x0 <= box.x1) & (x1 >= box.x0) & (y0 <= box.y1) & (y1 >= box.y0))
