"""The order in which tracks are summed.

Along a Z-order curve, successive tracks are neighbours, so the sums that they touch are still in
cache, and each thread keeps mostly to its own part of the grid.
"""

from itertools import pairwise

import numpy as np

from gpuflow.compute.cpu.intrinsics import prefetch
from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.threads import even_cuts
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.grid import Grid
from gpuflow.model.tracks import Tracks

CURVE_BITS = 8
SPREAD_BITS = np.array([int(f"{value:b}", 4) for value in range(2**CURVE_BITS)], np.int64)
"""Each number with a zero between its bits."""
CELLS_THAT_FIT_IN_CACHE = 10_000


@kernel
def _place_on_curve(
    x: Ints32, y: Ints32, offsets: Ints, x0: float, y0: float, scale: float, places: Ints
) -> None:
    """Each track's place on the curve, by its middle point, above the 32 bits of its number."""
    last = 2.0**CURVE_BITS - 1
    for track in range(len(places)):
        ahead = min(track + 16, len(places) - 1)
        prefetch(x, (offsets[ahead] + offsets[ahead + 1]) >> 1)
        prefetch(y, (offsets[ahead] + offsets[ahead + 1]) >> 1)
        middle = (offsets[track] + offsets[track + 1]) >> 1
        column = int(min(max((x[middle] - x0) * scale, 0.0), last))
        row = int(min(max((y[middle] - y0) * scale, 0.0), last))
        places[track] = (SPREAD_BITS[column] << 33) | (SPREAD_BITS[row] << 32) | track


@kernel
def _list_lines(
    order: Ints, first_lines: Ints, line_offsets: Ints, lines: Ints, row_offsets: Ints, point_offsets: Ints
) -> None:
    row = points = 0
    for rank in range(len(order)):
        track = order[rank] & 0xFFFFFFFF
        for line in range(first_lines[track], first_lines[track + 1]):
            lines[row, 0], lines[row, 1], lines[row, 2] = line_offsets[line], line_offsets[line + 1], track
            points += line_offsets[line + 1] - line_offsets[line]
            row += 1
        row_offsets[rank + 1], point_offsets[rank + 1] = row, points


def line_batches(tracks: Tracks, grid: Grid, batches: int) -> list[Ints]:
    """Rows of (first point, end, track), in batches of like size. A track's lines stay together."""
    order = np.arange(len(tracks), dtype=np.int64)
    if grid.columns * grid.rows > CELLS_THAT_FIT_IN_CACHE:
        scale = 2**CURVE_BITS / grid.box.longer_side
        _place_on_curve(tracks.x, tracks.y, tracks.offsets, float(grid.x0), float(grid.y0), scale, order)
        order.sort()
    lines = np.empty((len(tracks.line_offsets) - 1, 3), np.int64)
    row_offsets, point_offsets = np.zeros((2, len(tracks) + 1), np.int64)
    _list_lines(order, tracks.first_lines, tracks.line_offsets, lines, row_offsets, point_offsets)
    return [lines[start:stop] for start, stop in pairwise(row_offsets[even_cuts(point_offsets, batches)])]
