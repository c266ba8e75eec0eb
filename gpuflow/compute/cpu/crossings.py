"""Where tracks pass from one cell into another.

Most steps stay inside a cell. So a vectorised scan of a block of points marks the steps that leave
theirs, and only those are walked. Indices are unsigned where it matters: Numba tests each signed
one for being negative.
"""

import numpy as np

from gpuflow.compute.cpu.intrinsics import flags_as_bits, lowest_bit, pick, prefetch
from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.model.arrays import Bytes, Ints, Ints32
from gpuflow.model.grid import Axis

BLOCK = 255
VECTOR = 32
"""Scans run on to a multiple of this, which spares them a scalar tail."""
ONE = np.uint64(1)
NEVER = np.uint64(2**64 - 1)
EXACT_IN_DOUBLE = np.uint64(2**53)


@inlined
def half_cell(position: int, shift: float, scale: float, last_half: float) -> np.int32:
    """See `Axis` for the rule."""
    half = (position - shift) * scale
    half = half if half > 0.0 else 0.0
    return np.int32(half if half < last_half else last_half)


@inlined
def scan(
    x: Ints32, y: Ints32, start: int, x_axis: Axis, y_axis: Axis, points: int, cells: Ints32, leaves: Bytes
) -> None:
    """The half cells of `points` points from `start`, and a flag for each step that leaves its cell."""
    for k in range(min((points + VECTOR - 1) & -VECTOR, len(x) - start)):
        point = np.uint64(start + k)
        cells[0, k] = half_cell(x[point], x_axis.shift, x_axis.scale, x_axis.last_half)
        cells[1, k] = half_cell(y[point], y_axis.shift, y_axis.scale, y_axis.last_half)
    for k in range(BLOCK + 1):
        leaves[k] = np.uint32((cells[0, k] ^ cells[0, k + 1]) | (cells[1, k] ^ cells[1, k + 1])) > np.uint32(
            1
        )


@inlined
def _floor_share(product: np.uint64, divisor: np.uint64, sign: int) -> int:
    """floor(product / divisor) if `sign` is 0, and floor(-product / divisor) if it is -1. Exact."""
    product += (divisor - ONE) & np.uint64(sign)
    if product < EXACT_IN_DOUBLE:  # several times faster than integer division
        share = int(np.int64(product) / np.int64(divisor))
    else:
        share = int(np.int64(product // divisor))
    return (share ^ sign) - sign


@kernel
def find_crossings(
    x: Ints32,
    y: Ints32,
    lines: Ints,
    cursor: Ints,
    x_axis: Axis,
    y_axis: Axis,
    found: Ints32,
    count: int,
    enough: int,
) -> int:
    """Append crossings to `found` from `count` on, until there are `enough` or the lines are used up.

    lines:   a row for each line: its first point, its end, its track
    cursor:  the row of `lines` and the step within it at which to go on; updated
    found:   rows x, y and line (a row of `lines`), with room for one more step past `enough`

    A crossing is the exact intersection rounded down, so it is the same in both directions.
    """
    cells, leaves = np.zeros((2, BLOCK + 1 + VECTOR), np.int32), np.empty(BLOCK + 1, np.uint8)
    line, skipped = cursor[0], cursor[1]
    while line < len(lines):
        start = lines[line, 0] + skipped
        steps = min(BLOCK, lines[line, 1] - start - 1)
        if steps <= 0:
            line, skipped = line + 1, 0
            continue
        scan(x, y, start, x_axis, y_axis, steps + 1, cells, leaves)
        # The next line may be anywhere in memory, and too short for the hardware to see it coming.
        ahead = start + BLOCK if steps == BLOCK else lines[min(line + 1, len(lines) - 1), 0]

        for first in range(0, steps, 64):
            for k in range(ahead + first, ahead + first + 64, 16):
                prefetch(x, k)
                prefetch(y, k)
            leaving = flags_as_bits(leaves, first) & np.int64(NEVER >> np.uint64(max(0, first + 64 - steps)))
            while leaving:
                step = first + lowest_bit(leaving)
                leaving &= leaving - 1
                if count >= enough:
                    cursor[0], cursor[1] = line, skipped + step
                    return count
                here, point = np.uint64(step), np.uint64(start + step)
                from_x, from_y = np.int64(x[point]), np.int64(y[point])
                dx, dy = x[point + ONE] - from_x, y[point + ONE] - from_y
                run, rise, sign_x, sign_y = np.uint64(abs(dx)), np.uint64(abs(dy)), dx >> 63, dy >> 63
                # The next line to be met on each axis, and the first that is not met.
                column, end_column = (
                    (cells[0, here] >> 1) + 1 + sign_x,
                    (cells[0, here + ONE] >> 1) + 1 + sign_x,
                )
                row, end_row = (cells[1, here] >> 1) + 1 + sign_y, (cells[1, here + ONE] >> 1) + 1 + sign_y
                while True:
                    line_x, line_y = x_axis.lines[np.uint64(column)], y_axis.lines[np.uint64(row)]
                    # Both are the fraction of the step at which the line is met, times run * rise.
                    at_x = pick(column != end_column, np.uint64(abs(line_x - from_x)) * rise, NEVER)
                    at_y = pick(row != end_row, np.uint64(abs(line_y - from_y)) * run, NEVER)
                    upright = at_x <= at_y
                    along = _floor_share(
                        pick(upright, at_x, at_y), pick(upright, run, rise), pick(upright, sign_y, sign_x)
                    )
                    slot = np.uint64(count)
                    found[0, slot] = pick(upright, line_x, from_x + along)
                    found[1, slot] = pick(upright, from_y + along, line_y)
                    found[2, slot] = line
                    count += 1
                    column += pick(upright, sign_x | 1, 0)
                    row += pick(upright, 0, sign_y | 1)
                    if (column ^ end_column) | (row ^ end_row) == 0:
                        break
        skipped += steps
    cursor[0], cursor[1] = line, 0
    return count
