"""The stage that finds where steps cross the grid's lines.

A crossing is the exact intersection rounded down, so it is the same in both directions. Steps that
meet at most one line on each axis, which is nearly all of them unless cells are shorter than steps,
are solved by a vectorised loop. The others are walked line by line.
"""

from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.intrinsics import copy_vector, on_stack, pick
from gpuflow.compute.cpu.jit import inlined, stage
from gpuflow.compute.cpu.scan import FROM_X, FROM_Y, LINE, MAX_STEPS, TO_X, TO_Y, half_cell
from gpuflow.model.arrays import Ints32
from gpuflow.model.grid import Axis

TARGET_CROSSINGS = 1024
PAIR_VALUES = 4 * MAX_STEPS
NEVER = np.uint64(2**64 - 1)
EXACT_IN_DOUBLE = 2**53
"""Below this a product is exact, and its quotient is never rounded up to a whole number."""


class Crossings(NamedTuple):
    """A buffer of crossings, with the line of track to which each belongs."""

    places: Ints32
    """The x and y of each crossing, interleaved."""
    lines: Ints32


def empty_crossings(x_axis: Axis, y_axis: Axis) -> Crossings:
    """Returns a buffer for TARGET_CROSSINGS, then a whole list of short steps, and then the longest step."""
    size = TARGET_CROSSINGS + 2 * MAX_STEPS + len(x_axis.lines) + len(y_axis.lines)
    return Crossings(np.empty(2 * size, np.int32), np.empty(size, np.int32))


@inlined
def _line(cell: np.int32, axis: Axis) -> float:
    """Returns axis.lines[cell]. In a vector loop, working it out is quicker than looking it up."""
    half = 2.0 * np.int32(cell)
    line: float = np.rint(axis.shift + half * (1 / axis.scale))
    return line + float(pick((line - axis.shift) * axis.scale < half, 1.0, 0.0))


@inlined
def _floor_divide(product: np.uint64, divisor: np.uint64, sign: int) -> int:
    """Returns floor(product / divisor) if `sign` is 0, and floor(-product / divisor) if it is -1."""
    product += (divisor - np.uint64(1)) & np.uint64(sign)
    if product < np.uint64(EXACT_IN_DOUBLE):  # several times faster than integer division
        share = int(np.int64(product) / np.int64(divisor))
    else:
        share = int(np.int64(product // divisor))
    return (share ^ sign) - sign


@inlined
def walk_step(
    steps: Ints32, step: np.uint64, x_axis: Axis, y_axis: Axis, found: Crossings, count: int
) -> int:
    """Puts the step's crossings into `found`, after the first `count`. Returns how many it then holds."""
    from_x, from_y = steps[FROM_X, step], steps[FROM_Y, step]
    to_x, to_y = steps[TO_X, step], steps[TO_Y, step]
    dx, dy = to_x - from_x, to_y - from_y
    run, rise, sign_x, sign_y = np.uint64(abs(dx)), np.uint64(abs(dy)), dx >> 63, dy >> 63
    # The next line to be met on each axis, and the first that is not met.
    column = (half_cell(from_x, x_axis) >> 1) + 1 + sign_x
    row = (half_cell(from_y, y_axis) >> 1) + 1 + sign_y
    end_column = (half_cell(to_x, x_axis) >> 1) + 1 + sign_x
    end_row = (half_cell(to_y, y_axis) >> 1) + 1 + sign_y
    for _ in range(abs(end_column - column) + abs(end_row - row)):
        line_x, line_y = x_axis.lines[np.uint64(column)], y_axis.lines[np.uint64(row)]
        # Both are the fraction of the step at which the line is met, times run * rise.
        at_x = pick(column != end_column, np.uint64(abs(line_x - from_x)) * rise, NEVER)
        at_y = pick(row != end_row, np.uint64(abs(line_y - from_y)) * run, NEVER)
        upright = at_x <= at_y
        product, divisor = pick(upright, at_x, at_y), pick(upright, run, rise)
        along = _floor_divide(product, divisor, pick(upright, sign_y, sign_x))
        found.places[np.uint64(2 * count)] = pick(upright, line_x, from_x + along)
        found.places[np.uint64(2 * count + 1)] = pick(upright, from_y + along, line_y)
        found.lines[np.uint64(count)] = steps[LINE, step]
        count += 1
        column += pick(upright, sign_x | 1, 0)
        row += pick(upright, 0, sign_y | 1)
    return count


@stage
def cross_steps(
    steps: Ints32, start: int, stop: int, x_axis: Axis, y_axis: Axis, found: Crossings, carried: int
) -> tuple[int, int]:
    """Puts the crossings of steps[start:stop] into `found`, after the `carried` ones, until it has enough.

    Returns the step at which to go on, and how many crossings `found` holds.
    """
    pairs, solved = on_stack(np.int32, PAIR_VALUES), on_stack(np.uint32, MAX_STEPS)
    for k in range(stop - start):
        step = np.uint64(start + k)
        from_x, from_y = np.float64(steps[FROM_X, step]), np.float64(steps[FROM_Y, step])
        to_x, to_y = np.float64(steps[TO_X, step]), np.float64(steps[TO_Y, step])
        column, row = half_cell(from_x, x_axis) >> 1, half_cell(from_y, y_axis) >> 1
        to_column, to_row = half_cell(to_x, x_axis) >> 1, half_cell(to_y, y_axis) >> 1
        line_x = _line(max(column, to_column), x_axis)
        line_y = _line(max(row, to_row), y_axis)
        dx, dy, columns, rows = to_x - from_x, to_y - from_y, abs(to_column - column), abs(to_row - row)
        at_x, at_y = (line_x - from_x) * dy, (line_y - from_y) * dx
        y_on_x, x_on_y = from_y + np.floor(at_x / dx), from_x + np.floor(at_y / dy)
        upright = (rows == 0) | ((columns != 0) & (abs(at_x) <= abs(at_y)))
        pairs[4 * k], pairs[4 * k + 1] = pick(upright, line_x, x_on_y), pick(upright, y_on_x, line_y)
        pairs[4 * k + 2], pairs[4 * k + 3] = pick(upright, x_on_y, line_x), pick(upright, line_y, y_on_x)
        solved[k] = pick(((columns | rows) == 1) & (abs(dx * dy) < EXACT_IN_DOUBLE), columns + rows, 0)

    count, step_lines = carried, steps[LINE, start:stop]
    for k in range(len(step_lines)):
        crossings, line = solved[k], step_lines[k]
        if crossings:  # a second crossing that is not there is written over by the next step
            copy_vector(found.places, 2 * count, pairs, 4 * k, 4)
            found.lines[np.uint64(count)] = found.lines[np.uint64(count + 1)] = line
            count += crossings
        else:
            count = walk_step(steps, np.uint64(start + k), x_axis, y_axis, found, count)
            if count >= TARGET_CROSSINGS:
                return start + k + 1, count
    return stop, count
