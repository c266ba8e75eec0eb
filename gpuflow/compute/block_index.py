"""An index of where and when each short block of a line is, so that most fixes need not be looked at."""

from functools import cached_property
from weakref import WeakKeyDictionary, ref

import numpy as np

from gpuflow.model.arrays import Ints, Ints32, ranks_within
from gpuflow.model.box import Box
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Records, Tracks

BLOCK_POINTS = 128


class BlockIndex:
    """The boxes and periods of the blocks of a Tracks. It holds that weakly, so both are freed together."""

    def __init__(self, tracks: Records) -> None:
        self._tracks = ref(tracks)
        lines = tracks.line_offsets
        counts = -(-np.diff(lines) // BLOCK_POINTS)
        starts = np.repeat(lines[:-1], counts) + BLOCK_POINTS * ranks_within(counts)
        self.offsets: Ints = np.append(starts, tracks.points)
        self.last_points: Ints = self.offsets[1:].copy()
        """The point that ends each block's last step: the next block's first, if the line goes on."""
        self.last_points[np.cumsum(counts) - 1] -= 1

    @cached_property
    def boxes(self) -> list[Ints32]:
        """The columns x0, y0, x1, y1 of the box around each block's steps."""
        tracks = self._tracks()
        assert isinstance(tracks, Tracks)
        return [
            extreme(extreme.reduceat(values, self.offsets[:-1]), values[self.last_points])
            for extreme in (np.minimum, np.maximum)
            for values in (tracks.x, tracks.y)
        ]

    @cached_property
    def periods(self) -> tuple[Ints, Ints]:
        """The least and the greatest time of each block's own fixes."""
        tracks = self._tracks()
        assert tracks is not None and tracks.time is not None
        starts = self.offsets[:-1]
        return np.minimum.reduceat(tracks.time, starts), np.maximum.reduceat(tracks.time, starts)


_indexes: WeakKeyDictionary[Records, BlockIndex] = WeakKeyDictionary()


def block_index(tracks: Records) -> BlockIndex:
    if tracks not in _indexes:
        _indexes[tracks] = BlockIndex(tracks)
    return _indexes[tracks]


def cull_to_box(selection: Selection, box: Box) -> Selection:
    """Returns a part of `selection` that has all of its steps that touch `box`."""
    if box.contains(selection.tracks.extent):
        return selection
    blocks = block_index(selection.tracks)
    x0, y0, x1, y1 = blocks.boxes
    touches = (x1 >= box.x0) & (x0 <= box.x1) & (y1 >= box.y0) & (y0 <= box.y1)
    firsts, ends = np.flatnonzero(np.diff(touches, prepend=False, append=False)).reshape(-1, 2).T
    return selection.between(blocks.offsets[firsts], blocks.last_points[ends - 1] + 1)
