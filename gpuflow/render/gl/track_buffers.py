"""Tracks in OpenGL's buffers. They are uploaded once, when first needed; CUDA reads the same buffers."""

from functools import cached_property

import moderngl
import numpy as np

from gpuflow.model.arrays import Bytes
from gpuflow.model.selection import START, STOP, Selection
from gpuflow.model.tracks import Tracks

NO_STEP, STEP, STILL = range(3)
"""As in raw/step.vert."""


class TrackBuffers:
    """Holds no reference to the Tracks, so that it can go when they do."""

    def __init__(self, gl: moderngl.Context, tracks: Tracks) -> None:
        self._gl, self._x, self._y = gl, tracks.x, tracks.y

    @cached_property
    def positions(self) -> tuple[moderngl.Buffer, moderngl.Buffer]:
        """x and y, with a spare point at the end, since each point is read together with the next."""
        x, y = (self._gl.buffer(reserve=self._x.nbytes + 4) for _ in range(2))
        x.write(self._x)
        y.write(self._y)
        return x, y

    def position_names(self) -> tuple[int, int]:
        x, y = self.positions
        return x.glo, y.glo


def step_kinds(selection: Selection, shortest: float = 0.0) -> Bytes:
    """A byte for each point of the tracks: what is drawn from it. A run within `shortest` steps is a dot."""
    x, y = selection.tracks.x, selection.tracks.y
    starts, ends = selection.runs[:, START], selection.runs[:, STOP] - 1
    changes = np.zeros(len(x), np.int8)
    changes[starts] += 1
    changes[ends] -= 1
    moves = changes.cumsum(dtype=np.int8).view(np.bool_)
    moves[:-1] &= (x[1:] != x[:-1]) | (y[1:] != y[:-1])
    kinds = moves * np.uint8(STEP)
    if len(starts):
        ranges = np.column_stack([starts, ends]).ravel()
        sizes = [
            np.maximum(np.maximum.reduceat(values, ranges)[::2], values[ends]).astype(np.int64)
            - np.minimum(np.minimum.reduceat(values, ranges)[::2], values[ends])
            for values in (x, y)
        ]
        kinds[starts[np.maximum(*sizes) <= shortest]] = STILL
    return kinds
