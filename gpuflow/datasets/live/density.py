"""The density image of a window's raw tracks, kept up to date edit by edit.

A step leaves the same whole numbers whatever came before it, so it can be taken out again exactly.
"""

import numpy as np

from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.density import UNITS_PER_PASS, add_step
from gpuflow.datasets.live.store import TrackSpans, WindowEdit
from gpuflow.model.arrays import Counters, Floats32
from gpuflow.model.box import Box


@kernel
def _add_steps(lines: TrackSpans, x0: float, y0: float, scale: float, width: int, flat: Counters) -> None:
    height = len(flat) // width
    for row in range(len(lines.starts)):
        for point in range(lines.starts[row] + 1, lines.stops[row]):
            if not lines.broken[point]:
                from_x, from_y = (lines.x[point - 1] - x0) * scale, (lines.y[point - 1] - y0) * scale
                to_x, to_y = (lines.x[point] - x0) * scale, (lines.y[point] - y0) * scale
                add_step(from_x, from_y, to_x - from_x, to_y - from_y, width, height, flat)


@kernel
def _subtract_counters(added: Counters, removed: Counters, image: Floats32) -> None:
    for row in range(len(image)):
        for column in range(image.shape[1]):
            units = np.int32(added[row + 1, column + 1] - removed[row + 1, column + 1])
            image[row, column] = units / UNITS_PER_PASS


class LiveDensity:
    """A window aggregate that counts the passes through each pixel of a box."""

    def __init__(self, box: Box, width: int, height: int) -> None:
        scale = width / box.width
        # The counters have a border of one pixel.
        self._transform = box.x0 - 0.5 / scale, box.y0 - 0.5 / scale, scale, width + 2
        self._added, self._removed = np.zeros((2, height + 2, width + 2), np.uint32)
        """The counters of added and of removed steps. Both may wrap round; their difference stays right."""

    def image(self) -> Floats32:
        """The number of passes through each pixel. Row 0 is the bottom."""
        image = np.empty(np.subtract(self._added.shape, 2), np.float32)
        _subtract_counters(self._added, self._removed, image)
        return image

    def apply(self, edit: WindowEdit) -> None:
        _add_steps(edit.after, *self._transform, self._added.ravel())
        _add_steps(edit.before, *self._transform, self._removed.ravel())
