"""The stage that finds the steps that leave their cell. Most do not, and cost only this vectorised pass."""

import numpy as np

from gpuflow.compute.cpu.intrinsics import flags_as_bits, lowest_bit, on_stack, prefetch
from gpuflow.compute.cpu.jit import inlined, stage
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.grid import Axis

FROM_X, FROM_Y, TO_X, TO_Y, LINE = range(5)
"""The rows of a list of steps."""
TARGET_STEPS = 256
BLOCK = 255
MAX_STEPS = TARGET_STEPS + BLOCK
VECTOR = 16
"""Scans run on to a multiple of this length, which spares them a scalar tail."""
SCANNED = BLOCK + 1 + VECTOR


@inlined
def half_cell(position: float | np.int32, axis: Axis) -> np.int32:
    """Returns the half cell in which a position lies, by the rule of `Axis`."""
    half = (position - axis.shift) * axis.scale
    half = half if half > 0.0 else 0.0
    return np.int32(half if half < axis.last_half else axis.last_half)


@stage
def list_steps(
    x: Ints32, y: Ints32, lines: Ints, line: int, skipped: int, x_axis: Axis, y_axis: Axis, steps: Ints32
) -> tuple[int, int, int]:
    """Fills `steps` with those that leave their cell, from step `skipped` of row `line` on.

    `lines` has a row for each line: its first point, its end, its track. Returns where to go on, and
    how many steps were listed.
    """
    columns, rows = on_stack(np.int32, SCANNED), on_stack(np.int32, SCANNED)
    leaves = on_stack(np.uint8, SCANNED)
    count = np.uint64(0)
    while line < len(lines) and count < TARGET_STEPS:
        start = lines[line, 0] + skipped
        remaining = lines[line, 1] - start - 1
        length = min(BLOCK, remaining)
        for k in range(min((length + VECTOR) & -VECTOR, len(x) - start)):
            columns[k] = half_cell(x[np.uint64(start + k)], x_axis)
            rows[k] = half_cell(y[np.uint64(start + k)], y_axis)
        for k in range((length + 63) & -64):
            leaves[k] = np.uint32((columns[k] ^ columns[k + 1]) | (rows[k] ^ rows[k + 1])) > np.uint32(1)

        # The next line may be anywhere in memory, and too short for the hardware to see it coming.
        ahead = start + BLOCK if remaining > BLOCK else lines[min(line + 1, len(lines) - 1), 0]
        for first in range(0, length, 64):
            for k in range(ahead + first, ahead + first + 64, 16):
                prefetch(x, k)
                prefetch(y, k)
            leaving = flags_as_bits(leaves, first, length)
            while leaving:
                step = start + first + lowest_bit(leaving)
                here, there = np.uint64(step), np.uint64(step + 1)
                leaving &= leaving - 1
                from_x, from_y, to_x, to_y = x[here], y[here], x[there], y[there]
                steps[FROM_X, count], steps[FROM_Y, count] = from_x, from_y
                steps[TO_X, count], steps[TO_Y, count] = to_x, to_y
                steps[LINE, count] = line
                count += np.uint64(1)
        line, skipped = (line, skipped + BLOCK) if remaining > BLOCK else (line + 1, 0)
    return line, skipped, int(np.int64(count))
