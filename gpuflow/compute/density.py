"""The density image of raw tracks, for when there are too many to draw as lines.

It is summed in whole numbers, so threads and parts give the same bits in any order.
"""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.compute.cpu.threads import even_cuts, in_threads, threads_for, work_queues
from gpuflow.model.arrays import Counters, Ints, Ints32
from gpuflow.model.box import Box
from gpuflow.model.selection import START, STOP, Selection

PASS = 128
"""What one pixel's length of track adds up to. A pixel holds 33 million passes."""
BORDER = 2
MOST_THREADS = 8
"""Each has an image of its own."""
POINTS_A_BATCH = 250_000
SHORTEST_PIXELS = 0.6
"""Fixes are skipped until the line has moved so far."""
STILL_LINE_LENGTH = 4.0
"""What a line that never moves so far counts for, in pixels."""


@inlined
def _splat(image: Counters, x: float, y: float, amount: float) -> None:
    left, below = np.uint64(x), np.uint64(y)
    right, above = left + np.uint64(1), below + np.uint64(1)
    to_right, to_above = x - np.int64(left), (y - np.int64(below)) * amount
    image[below, left] += np.int32((1 - to_right) * (amount - to_above) + 0.5)
    image[below, right] += np.int32(to_right * (amount - to_above) + 0.5)
    image[above, left] += np.int32((1 - to_right) * to_above + 0.5)
    image[above, right] += np.int32(to_right * to_above + 0.5)


@inlined
def _clip(start: float, change: float, high: float, first: float, last: float) -> tuple[float, float]:
    """The part of the fractions `first` to `last` over which a coordinate is between 0.5 and `high`."""
    if change == 0:
        return (first, last) if 0.5 <= start <= high else (1.0, 0.0)
    at_low, at_high = (0.5 - start) / change, (high - start) / change
    return max(first, min(at_low, at_high)), min(last, max(at_low, at_high))


@kernel
def _add_lines(x: Ints32, y: Ints32, runs: Ints, x0: float, y0: float, scale: float, image: Counters) -> None:
    right, top = image.shape[1] - 1.5, image.shape[0] - 1.5
    for line in range(len(runs)):
        from_x, from_y = (x[runs[line, START]] - x0) * scale, (y[runs[line, START]] - y0) * scale
        from_inside, moved = 0.5 <= from_x <= right and 0.5 <= from_y <= top, False
        for point in range(np.uint64(runs[line, START] + 1), np.uint64(runs[line, STOP])):
            to_x, to_y = (x[point] - x0) * scale, (y[point] - y0) * scale
            dx, dy, first, last = to_x - from_x, to_y - from_y, 0.0, 1.0
            if dx * dx + dy * dy < SHORTEST_PIXELS**2:
                continue
            to_inside, moved = 0.5 <= to_x <= right and 0.5 <= to_y <= top, True
            if not (from_inside and to_inside):
                first, last = _clip(from_x, dx, right, first, last)
                first, last = _clip(from_y, dy, top, first, last)
            if first < last:
                length = math.sqrt(dx * dx + dy * dy) * (last - first)
                samples = int(length) + 1
                share = 1 / samples
                for sample in range(samples):
                    along = first + (last - first) * (sample + 0.5) * share
                    _splat(image, from_x + along * dx, from_y + along * dy, PASS * length * share)
            from_x, from_y, from_inside = to_x, to_y, to_inside
        if from_inside and not moved:
            _splat(image, from_x, from_y, PASS * STILL_LINE_LENGTH)


def density_image(selection: Selection, box: Box, width: int, height: int) -> Counters:
    """PASS times the length of track in each pixel, so about the number of passes. Row 0 is the bottom."""
    tracks, scale = selection.tracks, width / box.width
    x0, y0 = box.x0 - (BORDER - 0.5) / scale, box.y0 - (BORDER - 0.5) / scale

    def draw(batches: Iterable[tuple[int, int]]) -> Counters:
        image = np.zeros((height + 2 * BORDER, width + 2 * BORDER), np.uint32)
        for first, stop in batches:
            _add_lines(tracks.x, tracks.y, selection.runs[first:stop], x0, y0, scale, image)
        return image[BORDER:-BORDER, BORDER:-BORDER]

    batches = list(pairwise(even_cuts(selection.points_before, selection.points // POINTS_A_BATCH + 2)))
    total, *others = in_threads(draw, work_queues(batches, min(threads_for(selection.points), MOST_THREADS)))
    for image in others:
        total += image
    return total
