"""Tracks in OpenGL's buffers. They are uploaded once, when first needed; CUDA reads the same buffers."""

from functools import cached_property

import moderngl
import numpy as np

from gpuflow.model.tracks import Tracks

NO_STEP, STEP, STILL = range(3)
"""As in raw/step.vert."""


class TrackBuffers:
    def __init__(self, gl: moderngl.Context, tracks: Tracks) -> None:
        self._gl, self.tracks = gl, tracks

    @cached_property
    def positions(self) -> tuple[moderngl.Buffer, moderngl.Buffer]:
        """x and y, with a spare point at the end, since each point is read together with the next."""
        x, y = (self._gl.buffer(reserve=4 * self.tracks.points + 4) for _ in range(2))
        x.write(self.tracks.x)
        y.write(self.tracks.y)
        return x, y

    def position_names(self) -> tuple[int, int]:
        x, y = self.positions
        return x.glo, y.glo

    @cached_property
    def step_kinds(self) -> moderngl.Buffer:
        """A byte for each point: what is drawn from it."""
        x, y, offsets = self.tracks.x, self.tracks.y, self.tracks.line_offsets
        moves = np.append((x[1:] != x[:-1]) | (y[1:] != y[:-1]), False)
        moves[offsets[1:] - 1] = False
        kinds = moves * np.uint8(STEP)
        kinds[offsets[:-1][~np.logical_or.reduceat(moves, offsets[:-1])]] = STILL
        return self._gl.buffer(kinds)
