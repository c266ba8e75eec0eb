"""The peaks of a density grid, and the points that belong to each."""

import numpy as np

from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.box import Box

PROMINENCE = 3.0
"""A peak stands alone if it is this many times as dense as the pass to any higher one."""
CHANCE = 2.0
"""The most by which chance parts the square roots of two counts."""
MARGIN_CELLS = 2


def hills(places: Points, view: Box, cells: int) -> list[tuple[complex, Ints]]:
    """Each peak on a grid of `cells` across the view, with the indices of the places on its slopes."""
    side = view.longer_side / cells
    corner = complex(view.x0, view.y0) - MARGIN_CELLS * side * (1 + 1j)
    columns, rows = (int(length / side) + 2 * MARGIN_CELLS + 1 for length in (view.width, view.height))
    on_grid = (places - corner) / side
    inside = np.flatnonzero(Box(0, 0, columns - 0.5, rows - 0.5).holds(on_grid.real, on_grid.imag))
    cell = on_grid.imag[inside].astype(np.int64) * columns + on_grid.real[inside].astype(np.int64)
    counts = np.bincount(cell, minlength=rows * columns).reshape(rows, columns)
    density = _blur(rows) @ counts @ _blur(columns)
    peak = _without_shoulders(_climb(density), density)[cell]
    order = np.argsort(peak.astype(np.uint16), kind="stable")
    peaks, starts = np.unique(peak[order], return_index=True)
    tops = corner + side * (peaks % columns + 0.5 + 1j * (peaks // columns + 0.5))
    return list(zip(tops.tolist(), np.split(inside[order], starts[1:]), strict=True))


def _blur(size: int) -> Floats:
    """A Gaussian one cell wide. Its top is 1, so that a density is still a count of points."""
    cells = np.arange(size)
    return np.asarray(np.exp(-0.5 * np.minimum((cells[:, None] - cells) ** 2, 200)))


def _climb(density: Floats) -> Ints:
    """For each cell, the cell in which the steepest way up from it ends."""
    rows, columns = density.shape
    around = np.lib.stride_tricks.sliding_window_view(np.pad(density, 1, constant_values=-1), (3, 3))
    up, right = np.divmod(around.reshape(rows * columns, 9).argmax(axis=1), 3)
    top = np.arange(rows * columns) + (up - 1) * columns + right - 1
    while (top != top[top]).any():
        top = top[top]
    return np.asarray(top)


def _without_shoulders(top: Ints, density: Floats) -> Ints:
    """`top`, with each peak that does not stand alone given to the higher one beyond its highest pass."""
    cells, heights = np.arange(density.size).reshape(density.shape), density.ravel()
    here = np.r_[cells[:, :-1].ravel(), cells[:-1].ravel()]
    there = np.r_[cells[:, 1:].ravel(), cells[1:].ravel()]
    on_border = top[here] != top[there]
    here, there = here[on_border], there[on_border]
    passes = np.minimum(heights[here], heights[there])
    order = np.argsort(-passes)
    _, highest = np.unique((top[here] * density.size + top[there])[order], return_index=True)
    owner = np.arange(density.size)
    for border in order[np.sort(highest)]:
        low, high = _root(owner, top[here[border]]), _root(owner, top[there[border]])
        if heights[low] > heights[high]:
            low, high = high, low
        peak, saddle = heights[low], passes[border]
        if peak < PROMINENCE * saddle or peak**0.5 - saddle**0.5 < CHANCE:
            owner[low] = high
    while (owner != owner[owner]).any():
        owner = owner[owner]
    return np.asarray(owner[top])


def _root(owner: Ints, peak: int) -> int:
    while owner[peak] != peak:
        peak = owner[peak]
    return peak
