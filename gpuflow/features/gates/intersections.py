"""The kernel that finds the steps that cross gates.

A fix that lies exactly on a gate keeps the side that it came from. So a track that touches a gate and turns
back counts nothing, and one that waits on it counts once, when it leaves.
"""

from functools import partial
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.jit import collect_rows, inlined, kernel
from gpuflow.compute.cpu.threads import in_threads, threads_for, work_queues
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32, Points
from gpuflow.model.tracks import Tracks

_STEPS_PER_BLOCK = 64
"""A piece of a gate is tested against the box around so many steps before it is tested against each."""
_POINTS_PER_BATCH = 1 << 20


class Intersections(NamedTuple):
    """A row for each time that a step crosses a straight piece of a gate."""

    fix: Ints
    """The step's first fix."""
    piece: Ints
    share: Floats
    """How far along the step it is, from 0 up to 1."""
    is_left_to_right: Bools


@inlined
def _leftness(pieces: Floats, piece: int, x: float, y: float) -> float:
    x0, y0 = pieces[piece, 0], pieces[piece, 1]
    return float((pieces[piece, 2] - x0) * (y - y0) - (pieces[piece, 3] - y0) * (x - x0))


@inlined
def _is_between_ends(pieces: Floats, piece: int, x: float, y: float, dx: float, dy: float) -> bool:
    """A step through a corner meets just one of the pieces there, and the same one in both directions."""
    if dx < 0 or (dx == 0 and dy < 0):
        dx, dy = -dx, -dy
    has_start_left = dx * (pieces[piece, 1] - y) - dy * (pieces[piece, 0] - x) > 0
    return bool(has_start_left != (dx * (pieces[piece, 3] - y) - dy * (pieces[piece, 2] - x) > 0))


@kernel
def _intersect(
    x: Ints32,
    y: Ints32,
    runs: Ints,
    pieces: Floats,
    fixes: Ints,
    crossed: Ints,
    shares: Floats,
    is_left_to_right: Bools,
) -> int:
    """Each of `runs` is the first fix of a line, and the first and last fix of the part to test."""
    count = 0
    for run in range(len(runs)):
        for low in range(runs[run, 1], runs[run, 2], _STEPS_PER_BLOCK):
            high = min(low + _STEPS_PER_BLOCK, runs[run, 2])
            x0, y0, x1, y1 = x[high], y[high], x[high], y[high]
            for at in range(np.uint64(low), np.uint64(high)):
                x0, y0, x1, y1 = min(x0, x[at]), min(y0, y[at]), max(x1, x[at]), max(y1, y[at])
            for piece in range(len(pieces)):
                a_x, a_y, b_x, b_y = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2], pieces[piece, 3]
                if max(a_x, b_x) < x0 or min(a_x, b_x) > x1 or max(a_y, b_y) < y0 or min(a_y, b_y) > y1:
                    continue
                most = _leftness(pieces, piece, x0 if b_y > a_y else x1, y1 if b_x > a_x else y0)
                least = _leftness(pieces, piece, x1 if b_y > a_y else x0, y0 if b_x > a_x else y1)
                if least > 0 or most < 0:
                    continue
                after = _leftness(pieces, piece, x[low], y[low])
                for fix in range(low, high):
                    before, after = (
                        after,
                        _leftness(pieces, piece, x[np.uint64(fix + 1)], y[np.uint64(fix + 1)]),
                    )
                    if before * after > 0 or after == 0:
                        continue
                    came_from, back = before, fix
                    while came_from == 0 and back > runs[run, 0]:
                        back -= 1
                        came_from = _leftness(pieces, piece, x[back], y[back])
                    dx, dy = float(x[fix + 1]) - x[fix], float(y[fix + 1]) - y[fix]
                    if came_from * after < 0 and _is_between_ends(pieces, piece, x[fix], y[fix], dx, dy):
                        if count < len(fixes):
                            fixes[count], crossed[count] = fix, piece
                            shares[count], is_left_to_right[count] = before / (before - after), after < 0
                        count += 1
    return count


def intersect_lines(tracks: Tracks, pieces: Points) -> Intersections:
    """Finds where the steps of all lines cross `pieces`, which are [piece, end] in fixed-point units."""
    lines = tracks.line_offsets
    # Long lines are cut, so that one track can be shared among threads and cancelled.
    cuts = np.append(np.arange(0, tracks.points, _POINTS_PER_BATCH), tracks.points)

    def batch(low: int, high: int) -> tuple[int, Intersections]:
        ends = lines[np.searchsorted(lines, low, "right") - 1 : np.searchsorted(lines, high) + 1]
        runs = np.column_stack([ends[:-1], np.maximum(ends[:-1], low), np.minimum(ends[1:] - 1, high)])
        return low, _intersections(tracks, runs, pieces)

    queues = work_queues(list(pairwise(cuts.tolist())), threads_for(tracks.points))
    parts = dict(chain(*in_threads(lambda queue: [batch(*each) for each in queue], queues)))
    return Intersections._make(map(np.concatenate, zip(*map(parts.__getitem__, sorted(parts)), strict=True)))


def intersect_breaks(tracks: Tracks, pieces: Points) -> Intersections:
    """Finds where the straight way over each break in a track would cross `pieces`."""
    return _intersections(tracks, tracks.breaks[:, None] + np.array([-1, -1, 0]), pieces)


def _intersections(tracks: Tracks, runs: Ints, pieces: Points) -> Intersections:
    x, y, ends = map(np.ascontiguousarray, (tracks.x, tracks.y, pieces))
    find = partial(_intersect, x, y, runs, ends.view(np.float64))
    return Intersections(
        *collect_rows(find, _POINTS_PER_BATCH // 8, np.int64, np.int64, np.float64, np.bool_)
    )
