"""The batches in which tracks are summed, and their order.

Along a Z-order curve, successive tracks are neighbours, so the sums that they touch are still in
cache, and each thread keeps mostly to its own part of the grid.
"""

from itertools import pairwise

import numpy as np

from gpuflow.compute.cpu.threads import even_cuts
from gpuflow.model.arrays import Ints, offsets_of
from gpuflow.model.box import Box
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks

CURVE_SIDE = 256
SPREAD_BITS = np.array([int(f"{value:b}", 4) for value in range(CURVE_SIDE)], np.uint16)
"""A table of each number with zeros put between its bits."""


def _lines_along_curve(tracks: Tracks, line_tracks: Ints, box: Box) -> Ints:
    """Returns the order of the lines along the curve, by the middle point of each line's track."""
    middles, scale = (tracks.offsets[:-1] + tracks.offsets[1:]) >> 1, CURVE_SIDE / box.longer_side
    column, row = (
        SPREAD_BITS[np.clip((positions[middles] - start) * scale, 0, CURVE_SIDE - 1).astype(np.intp)]
        for positions, start in ((tracks.x, float(box.x0)), (tracks.y, float(box.y0)))
    )
    return np.argsort((2 * column + row)[line_tracks], kind="stable")


def line_batches(selection: Selection, box: Box | None, batches: int) -> list[Ints]:
    """Returns rows of (first point, end, track) in batches of like size. A track's lines stay together.

    With a `box`, they are ordered along a curve through it.
    """
    lines = selection.runs
    if not len(lines):
        return []
    if box is not None:
        lines = lines.take(_lines_along_curve(selection.tracks, lines[:, 2], box), axis=0)
    points_before = offsets_of(lines[:, 1] - lines[:, 0])
    track_starts = np.flatnonzero(np.diff(lines[:, 2], prepend=-1, append=-1))
    cuts = track_starts[even_cuts(points_before[track_starts], batches)]
    return [lines[start:stop] for start, stop in pairwise(cuts)]
