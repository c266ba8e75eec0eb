"""The density image of raw tracks, for when there are too many to draw as lines.

It is summed in whole numbers, so threads and parts give the same bits in any order.
"""

import math
from collections.abc import Iterable

import numpy as np

from gpuflow.compute.cpu.batches import line_batches
from gpuflow.compute.cpu.intrinsics import pick, prefetch
from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.compute.cpu.threads import in_threads, threads_for, work_queues
from gpuflow.model.arrays import Counters, Ints, Ints32
from gpuflow.model.box import Box
from gpuflow.model.selection import START, STOP, Selection

UNITS_PER_PASS = 128
"""The amount that one pixel's length of track adds. A pixel holds 33 million passes."""
MAX_THREADS = 8
"""The threads are limited because each has an image of its own."""
POINTS_PER_BATCH = 250_000
DOT_PIXELS = 1.0
"""A line that stays so close to its start is drawn as a dot."""


@inlined
def add_step(
    from_x: float, from_y: float, dx: float, dy: float, width: int, height: int, flat: Counters
) -> None:
    """Adds one step to a flat image, in which the middles of pixels are at whole numbers.

    Each column (or row, if it is steep) whose middle it crosses gets its length there, in the 2 nearest
    pixels.
    """
    is_level = abs(dx) >= abs(dy)
    start, run = pick(is_level, from_x, from_y), pick(is_level, dx, dy)
    across, rise = pick(is_level, from_y, from_x), pick(is_level, dy, dx)
    length, breadth = pick(is_level, width, height), pick(is_level, height, width)
    first, stop = max(math.ceil(min(start, start + run)), 0), min(math.ceil(max(start, start + run)), length)
    if first >= stop or max(across, across + rise) < 0 or min(across, across + rise) >= breadth:
        return
    onward, sideways, slope = pick(is_level, 1, width), pick(is_level, width, 1), rise / run
    amount = int(UNITS_PER_PASS * math.sqrt(1 + slope * slope) + 0.5)
    for along in range(first, stop):
        at = across + (along - start) * slope
        if 0 <= at < breadth - 1:
            pixel, beyond = along * onward + int(at) * sideways, int((at - int(at)) * amount + 0.5)
            flat[np.uint64(pixel)] += amount - beyond
            flat[np.uint64(pixel + sideways)] += beyond


@kernel
def _add_lines(
    x: Ints32, y: Ints32, runs: Ints, x0: float, y0: float, scale: float, width: int, flat: Counters
) -> None:
    height = len(flat) // width
    for line in range(len(runs)):
        start, next_start = runs[line, START], runs[min(line + 1, len(runs) - 1), START]
        for ahead in range(next_start, next_start + 64, 16):
            prefetch(x, ahead)
            prefetch(y, ahead)
        first_x, first_y = (x[start] - x0) * scale, (y[start] - y0) * scale
        from_x, from_y, reach = first_x, first_y, 0.0
        for point in range(np.uint64(start + 1), np.uint64(runs[line, STOP])):
            to_x, to_y = (x[point] - x0) * scale, (y[point] - y0) * scale
            add_step(from_x, from_y, to_x - from_x, to_y - from_y, width, height, flat)
            from_x, from_y, reach = to_x, to_y, max(reach, abs(to_x - first_x), abs(to_y - first_y))
        if reach <= DOT_PIXELS and 0 <= first_x < width - 1 and 0 <= first_y < height - 1:
            for offset in (0, 1, width, width + 1):
                flat[int(first_y) * width + int(first_x) + offset] += UNITS_PER_PASS


def density_image(selection: Selection, box: Box, width: int, height: int) -> Counters:
    """Returns UNITS_PER_PASS times each pixel's length of track, or about its passes. Row 0 is the bottom."""
    tracks, scale = selection.tracks, width / box.width
    x0, y0 = box.x0 - 0.5 / scale, box.y0 - 0.5 / scale  # the image has a border of one pixel

    def draw(batches: Iterable[Ints]) -> Counters:
        image = np.zeros((height + 2, width + 2), np.uint32)
        for runs in batches:
            _add_lines(tracks.x, tracks.y, runs, x0, y0, scale, width + 2, image.ravel())
        return image[1:-1, 1:-1]

    batches = line_batches(selection, box, selection.points // POINTS_PER_BATCH + 2)
    total, *others = in_threads(draw, work_queues(batches, min(threads_for(selection.points), MAX_THREADS)))
    for image in others:
        total += image
    return total
