"""The Grid that a user asks for by a size, a cell and bounds."""

import math
from collections.abc import Sequence

from gpuflow.errors import GpuflowError
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.grid import Grid, GridSize, padded
from gpuflow.model.overview import Overview
from gpuflow.model.tracks import Tracks

DEFAULT_GRID = 64


def grid_over(box: Box, frame: Frame, size: GridSize | None, cell: float | None) -> Grid:
    """Returns a grid over `box`. `cell` is a side in planar units, or in metres at the centre's latitude."""
    if cell is None:
        return Grid.over(box, DEFAULT_GRID if size is None else size)
    if size is not None:
        raise GpuflowError("--grid and --cell both set the size of a cell. Give one of them.")
    if not (cell > 0 and math.isfinite(cell)):
        raise GpuflowError(f"--cell must be a length greater than 0, not {cell}.")
    return Grid.of_squares(box, cell / frame.ground_resolution(box.centre[1]))


def requested_grid(
    tracks: Tracks | Overview, size: GridSize | None, cell: float | None, bounds: str | Sequence[float] | None
) -> Grid:
    """Returns the grid over `bounds`, which are in the input's coordinates, or else over all the tracks."""
    if bounds is None:
        return grid_over(padded(tracks.extent), tracks.frame, size, cell)
    box = tracks.frame.box_to_fixed(Box.parse(bounds, "--bounds"), "--bounds")
    return grid_over(box, tracks.frame, size, cell)
