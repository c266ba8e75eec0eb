"""The choice of a Grid: the one that a user asks for, or one that makes a readable picture at any zoom."""

import math
from collections.abc import Sequence

import numpy as np

from gpuflow.compute.backend import Backend
from gpuflow.errors import GpuflowError
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.grid import MAX_CELLS, MIN_CELL_UNITS, Grid, GridSize, padded
from gpuflow.model.keys import are_corners
from gpuflow.model.overview import Overview
from gpuflow.model.summary import PASSES, TRACKS, Sums
from gpuflow.model.tracks import Tracks

DEFAULT_GRID = 64
MIN_GRID, MAX_GRID = 24, 192
READABLE_FLOWS = 800
KEPT_SHARE = 0.65
"""The share of its passes on the coarsest grid that a typical bundle keeps on the grid of streams."""
MIN_CELL_PIXELS = 9
STREAM_DETAIL = 1.5
"""Streams keep a few cells apart, so their cells may be this much smaller than those limits allow."""
SNAP_CELLS = 16
"""A grid's edges move by so many cells at a time, so a short pan needs no new summary."""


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


def readable_grid(
    tracks: Tracks, box: Box, pixels: float, backend: Backend, for_streams: bool = False
) -> int:
    """Returns the cells across `box`, which is `pixels` long, that make a readable picture.

    Tracks that keep to streets get a fine grid, and people who cross an open square a coarse one. Two
    trial summaries give the power law by which the bundles change with the grid.
    """
    if box.longer_side < MAX_GRID * MIN_CELL_UNITS:
        return int(min(max(box.longer_side // MIN_CELL_UNITS, 1), MIN_GRID))
    trials = (backend.sum_flows(tracks, Grid.over(box, size), False) for size in (MIN_GRID, 3 * MIN_GRID))
    size = MIN_GRID * (_refinement_for_streams if for_streams else _refinement_for_bundles)(*trials)
    size = min(size, min(pixels / MIN_CELL_PIXELS, MAX_GRID) * (STREAM_DETAIL if for_streams else 1))
    return min(max(8 * round(size / 8), MIN_GRID), int(box.longer_side // MIN_CELL_UNITS))


def stream_grid(sample: Tracks, extent: Box, area: Box, backend: Backend) -> Grid:
    """Returns a grid over `extent` with cells that suit the streams of `area`, as in a first picture."""
    cell = area.longer_side / readable_grid(
        sample, area, MAX_GRID * MIN_CELL_PIXELS, backend, for_streams=True
    )
    cell = min(cell, extent.longer_side / DEFAULT_GRID)
    return Grid.of_squares(extent, max(cell, extent.longer_side / MAX_CELLS, MIN_CELL_UNITS))


def _refinement_for_bundles(*trials: Sums) -> float:
    """Returns how much finer than the first trial a grid is on which READABLE_FLOWS carry the traffic."""
    counts = (sums.totals[TRACKS].astype(np.float64) for sums in trials)
    coarse, fine = (float(each.sum() ** 2 / (each**2).sum()) if len(each) else 1.0 for each in counts)
    return float((READABLE_FLOWS / coarse) ** (1 / max(math.log(fine / coarse, 3), 0.5)))


def _refinement_for_streams(*trials: Sums) -> float:
    """Returns how much finer than the first trial a grid can be before it splits flows into strands."""
    counts = (sums.totals[PASSES, ~are_corners(sums.keys)].astype(np.float64) for sums in trials)
    coarse, fine = (float((each**2).sum() / each.sum()) if len(each) else 1.0 for each in counts)
    return float(KEPT_SHARE ** (-1 / max(math.log(coarse / fine, 3), 0.1)))


def finest_grid(box: Box, pixels: float) -> int:
    """Returns the most cells across `box` that can still be read."""
    size = min(max(pixels // MIN_CELL_PIXELS, MIN_GRID), MAX_GRID)
    return int(max(min(size, box.longer_side // (4 * MIN_CELL_UNITS)), 1))


def grid_covering(base: Grid, halvings: int, wanted: Box, extent: Box) -> Grid:
    """Returns `base`, with its cells halved so many times, over the part of `wanted` that has tracks."""
    finest = math.ceil(math.log2(MIN_CELL_UNITS / min(base.cell_width, base.cell_height)))
    shrink = 2.0 ** max(-halvings, finest)
    width, height = base.cell_width * shrink, base.cell_height * shrink

    def span(origin: float, cell: float, axis: int) -> tuple[float, int]:
        snap = SNAP_CELLS * cell  # The lines stay where they are as `wanted` moves, so flows do not shimmer.
        low = origin + snap * math.floor((wanted[axis] - origin) / snap)
        high = origin + snap * math.ceil((wanted[axis + 2] - origin) / snap)
        low, high = (min(max(end, extent[axis] - 1), extent[axis + 2] + 1) for end in (low, high))
        first, last = math.floor((low - origin) / cell), math.floor((high - origin) / cell)
        excess = max(0, last + 1 - first - MAX_CELLS)
        return origin + (first + excess // 2) * cell, last + 1 - first - excess

    (x0, columns), (y0, rows) = span(base.x0, width, 0), span(base.y0, height, 1)
    return Grid(x0, y0, width, height, columns, rows)
