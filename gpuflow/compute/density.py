"""The density image of raw tracks, for when there are too many to draw as lines."""

import math
from itertools import pairwise

import numpy as np

from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.compute.cpu.threads import even_cuts, in_threads, threads_for
from gpuflow.model.arrays import Floats32, Ints, Ints32
from gpuflow.model.box import Box
from gpuflow.model.selection import START, STOP, Selection

BORDER = 2
MOST_THREADS = 8
"""Each has an image of its own."""
STILL_LINE_LENGTH = 4.0
"""What a line that never moves counts for, in pixels."""


@inlined
def _splat(image: Floats32, x: float, y: float, length: float) -> None:
    left, below = np.uint64(x), np.uint64(y)
    right, above = left + np.uint64(1), below + np.uint64(1)
    to_right, to_above = x - np.int64(left), (y - np.int64(below)) * length
    image[below, left] += (1 - to_right) * (length - to_above)
    image[below, right] += to_right * (length - to_above)
    image[above, left] += (1 - to_right) * to_above
    image[above, right] += to_right * to_above


@inlined
def _clip(start: float, change: float, high: float, first: float, last: float) -> tuple[float, float]:
    """The part of the fractions `first` to `last` over which a coordinate is between 0.5 and `high`."""
    if change == 0:
        return (first, last) if 0.5 <= start <= high else (1.0, 0.0)
    at_low, at_high = (0.5 - start) / change, (high - start) / change
    return max(first, min(at_low, at_high)), min(last, max(at_low, at_high))


@kernel
def _add_lines(x: Ints32, y: Ints32, runs: Ints, x0: float, y0: float, scale: float, image: Floats32) -> None:
    right, top = image.shape[1] - 1.5, image.shape[0] - 1.5
    for line in range(len(runs)):
        to_x, to_y = (x[runs[line, START]] - x0) * scale, (y[runs[line, START]] - y0) * scale
        to_inside, moved = 0.5 <= to_x <= right and 0.5 <= to_y <= top, False
        for point in range(np.uint64(runs[line, START] + 1), np.uint64(runs[line, STOP])):
            from_x, from_y, from_inside = to_x, to_y, to_inside
            to_x, to_y = (x[point] - x0) * scale, (y[point] - y0) * scale
            to_inside = 0.5 <= to_x <= right and 0.5 <= to_y <= top
            dx, dy, first, last = to_x - from_x, to_y - from_y, 0.0, 1.0
            moved |= (dx != 0) | (dy != 0)
            if not (from_inside and to_inside):
                first, last = _clip(from_x, dx, right, first, last)
                first, last = _clip(from_y, dy, top, first, last)
                if first >= last:
                    continue
            length = math.sqrt(dx * dx + dy * dy) * (last - first)
            samples = int(length) + 1
            share = 1 / samples
            for sample in range(samples):
                along = first + (last - first) * (sample + 0.5) * share
                _splat(image, from_x + along * dx, from_y + along * dy, length * share)
        if to_inside and not moved:
            _splat(image, to_x, to_y, STILL_LINE_LENGTH)


def density_image(selection: Selection, box: Box, width: int, height: int) -> Floats32:
    """The length of track in each pixel, in pixels, so about the number of passes. Row 0 is the bottom."""
    tracks, scale = selection.tracks, width / box.width
    x0, y0 = box.x0 - (BORDER - 0.5) / scale, box.y0 - (BORDER - 0.5) / scale

    def draw(lines: tuple[int, int]) -> Floats32:
        image = np.zeros((height + 2 * BORDER, width + 2 * BORDER), np.float32)
        _add_lines(tracks.x, tracks.y, selection.runs[lines[0] : lines[1]], x0, y0, scale, image)
        return image[BORDER:-BORDER, BORDER:-BORDER]

    cuts = even_cuts(selection.points_before, min(threads_for(selection.points), MOST_THREADS))
    total, *others = in_threads(draw, list(pairwise(cuts)) or [(0, 0)])
    for image in others:
        total += image
    return np.ascontiguousarray(total)
