"""The grid on which tracks are summarised."""

import math
import operator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Ints
from gpuflow.model.box import Box

MAX_CELLS = 65536
"""The most cells on either side of a grid."""
MIN_CELL_UNITS = 4
MAX_REACH_UNITS = 2.0**47
"""The furthest that a grid may reach. It keeps the rounding error of a line under half a fixed-point unit."""
RING = 2
"""The cells added on each side. A first-ring chord can lie on the grid's rim; the second is all beyond."""

PADDING = 0.005
MIN_SIDE_UNITS = 1024
GridSize = int | str | tuple[int, int]


class Axis(NamedTuple):
    """One direction of a grid, ring included, in the form that kernels use.

    A position p lies in half cell `int(clamp((p - shift) * scale, 0, last_half))`. Half cell h is in
    cell h >> 1 and is nearest to vertex (h + 1) >> 1. No back end can fuse that arithmetic, so all
    get the same bits.
    """

    shift: float
    scale: float
    last_half: float
    lines: Ints
    """lines[k] is the first position in cell k."""


Axes = tuple[Axis, Axis]


def _axis(start: float, cell: float, count: int) -> Axis:
    # The half unit rounds the lines as positions were rounded: a fix given on a line stays on it.
    shift, scale = start - RING * cell - 0.5, 2 / cell
    halves = 2 * np.arange(count + 2 * RING + 1)
    lines = np.rint(shift + halves / scale)
    lines += (lines - shift) * scale < halves
    return Axis(shift, scale, float(halves[-1] - 1), lines.astype(np.int64))


@dataclass(frozen=True)
class Grid:
    """Rows and columns of equal cells, in fixed-point units. A cell owns its lower and left edges."""

    x0: float
    y0: float
    cell_width: float
    cell_height: float
    columns: int
    rows: int

    def __post_init__(self) -> None:
        if min(self.cell_width, self.cell_height) < MIN_CELL_UNITS:
            raise GpuflowError(
                "The cells are finer than the stored positions. Use a smaller --grid, a larger --cell "
                "or wider --bounds."
            )
        if max(map(abs, self.box.grown(RING * max(self.cell_width, self.cell_height)))) > MAX_REACH_UNITS:
            raise GpuflowError(
                "The grid reaches thousands of times further than the tracks do. Give --bounds and "
                "--cell in the input's coordinates."
            )

    @classmethod
    def over(cls, box: Box, size: GridSize) -> "Grid":
        """Returns a grid of N square cells along the longer side of `box`, or NxM rectangles that fill it."""
        counts = parse_grid_size(size)
        if len(counts) == 1:
            return cls.of_squares(box, box.longer_side / counts[0])
        columns, rows = counts
        return cls(box.x0, box.y0, box.width / columns, box.height / rows, columns, rows)

    @classmethod
    def of_squares(cls, box: Box, side: float) -> "Grid":
        """Returns a grid of as many squares as it takes to cover `box`, from its lower left corner."""
        if not box.longer_side <= side * MAX_CELLS * (1 + 1e-12):
            raise GpuflowError(
                f"Cells of this size make a grid of more than {MAX_CELLS:,} cells a side, which is the "
                "limit. Use a larger --cell or smaller --bounds."
            )
        columns, rows = (max(1, math.ceil(length / side - 1e-7)) for length in (box.width, box.height))
        return cls(box.x0, box.y0, side, side, columns, rows)

    @property
    def box(self) -> Box:
        x1, y1 = self.x0 + self.columns * self.cell_width, self.y0 + self.rows * self.cell_height
        return Box(self.x0, self.y0, x1, y1)

    @property
    def reach(self) -> Box:
        """The box that a step must touch to add to a summary."""
        return self.box.grown(max(self.cell_width, self.cell_height))

    def scaled(self, factor: float) -> "Grid":
        """Returns the grid scaled about the origin."""
        lengths = self.x0, self.y0, self.cell_width, self.cell_height
        x0, y0, width, height = (factor * each for each in lengths)
        return Grid(x0, y0, width, height, self.columns, self.rows)

    def max_bundles(self, directed: bool) -> int:
        """Returns how many bundles there can be, given that five patterns start at each vertex."""
        return (self.columns + 1) * (self.rows + 1) * (10 if directed else 5)

    @cached_property
    def axes(self) -> Axes:
        return _axis(self.x0, self.cell_width, self.columns), _axis(self.y0, self.cell_height, self.rows)


def parse_grid_size(size: GridSize) -> tuple[int, ...]:
    """Returns (N,) or (N, M), from a number, a pair or text such as `64x48`."""
    try:
        if isinstance(size, str):
            counts = tuple(int(part) for part in size.lower().split("x"))
        else:
            counts = tuple(map(operator.index, size if isinstance(size, tuple | list) else [size]))
    except (TypeError, ValueError):
        counts = ()
    if len(counts) not in (1, 2) or min(counts) < 1:
        raise GpuflowError(f"--grid must be a number of cells, such as 64 or 64x48, not {size!r}.")
    if max(counts) > MAX_CELLS:
        raise GpuflowError(
            f"--grid {size} is past the limit of {MAX_CELLS:,} cells a side. Use a smaller one."
        )
    return counts


def padded(extent: Box) -> Box:
    """Returns a box with nothing of `extent` on its rim, and with an area even if `extent` has none."""
    return extent.grown(max(extent.longer_side * PADDING, (MIN_SIDE_UNITS - extent.longer_side) / 2))
