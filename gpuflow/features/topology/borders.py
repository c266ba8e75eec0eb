"""A spatial index of the regions' borders, and the kernel that follows tracks across them.

Borders and fixes are in whole fixed-point units, so the side of a border on which a fix lies is exact. A fix
on a border counts as lying just to the right of it, or else above it, so there are no special cases.

A place's *state* is the sum of the codes of the regions that hold it. Crossing an edge adds or takes away
the code of its region.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from gpuflow.compute.cpu.jit import collect_rows, inlined, kernel, stage
from gpuflow.compute.cpu.threads import even_cuts, in_threads, threads_for
from gpuflow.errors import GpuflowError
from gpuflow.io.plans.geometry import MAX_COORDINATE_UNITS, Shapes, ring_edges
from gpuflow.model.arrays import Floats, Ints, Ints32, offsets_of

MAX_VISITS = 200_000_000
_CODE_BASE = 1 << 32
"""A region's code is this plus its number."""
_MAX_GRID_LINES = 400
_ROUNDING_UNITS = 1.5
"""The widest gap that rounding opens between regions, and the furthest that it moves a corner."""


class BorderIndex(NamedTuple):
    """A grid of region edges, finest where corners are dense. Its outer cells reach past all fixes."""

    edges: Ints
    """The edges, as rows of x0, y0, x1, y1 and the code of the region on the left."""
    xs: Ints
    ys: Ints
    offsets: Ints
    """Cell k is touched by the edges members[offsets[k]:offsets[k + 1]]."""
    members: Ints32
    states: Ints
    """The state at the lower left corner of each cell."""
    last_code: int


class RegionEntries(NamedTuple):
    """A row each time a line starts or enters a region, `share` of the way from `point` to the next."""

    line: Ints
    region: Ints
    point: Ints
    share: Floats


def index_borders(shapes: Shapes) -> BorderIndex:
    """Indexes shapes that are valid, have whole coordinates, and overlap by no more than rounding."""
    starts, ends, region = ring_edges(shapely.orient_polygons(shapes))
    columns = starts.real, starts.imag, ends.real, ends.imag, region + _CODE_BASE
    edges = np.column_stack(columns).astype(np.int64)
    xs, ys = _grid_lines(starts.real), _grid_lines(starts.imag)
    cells = (len(xs) - 1) * (len(ys) - 1)
    offsets = np.zeros(cells + 1, np.int64)
    _bin_edges(edges, xs, ys, offsets[1:], np.empty(0, np.int32))
    np.cumsum(offsets, out=offsets)
    members = np.empty(offsets[-1], np.int32)
    _bin_edges(edges, xs, ys, offsets[:-1].copy(), members)
    states = np.zeros(cells, np.int64)
    borders = BorderIndex(edges, xs, ys, offsets, members, states, _CODE_BASE + len(shapes) - 1)
    _find_states(borders)
    return borders


def find_entries(borders: BorderIndex, x: Ints32, y: Ints32, starts: Ints, ends: Ints) -> RegionEntries:
    """Finds where lines enter regions. Line k runs over the points from starts[k] up to ends[k]."""
    offsets = offsets_of(ends - starts)

    def trace(lines: tuple[int, int]) -> list[Ints | Floats]:
        def write(*columns: Any) -> int:
            found, capacity = RegionEntries(*columns), len(columns[0])
            seen, hits = np.full(len(borders.edges), -1), np.empty((len(borders.edges), 3))
            count = _trace_entries(borders, x, y, starts, ends, *lines, seen, hits, found)
            if count < 0 and capacity >= MAX_VISITS:
                raise GpuflowError(f"There are over {MAX_VISITS:,} visits. Use fewer tracks or regions.")
            return count if count >= 0 else min(4 * capacity, MAX_VISITS)

        points = int(offsets[lines[1]] - offsets[lines[0]])
        return collect_rows(write, points + 1024, np.int64, np.int64, np.int64, np.float64)

    parts = in_threads(trace, list(pairwise(even_cuts(offsets, threads_for(int(offsets[-1]))))))
    return RegionEntries(*map(np.concatenate, zip(*parts, strict=True)))


def _grid_lines(corners: Floats) -> Ints:
    count = min(2 * math.isqrt(len(corners)), _MAX_GRID_LINES)
    inner = np.empty(0)
    if count:
        quantiles = np.quantile(corners, np.linspace(0, 1, count))
        inner = np.append(quantiles, np.linspace(corners.min() - 2, corners.max() + 2, count))
    return np.unique(np.append(inner, [-2 * MAX_COORDINATE_UNITS, 2 * MAX_COORDINATE_UNITS]).astype(np.int64))


@inlined
def _int64(number: float) -> int:
    """Widens a number to 64 bits. Numba's int() would leave an int32 as it is."""
    return np.int64(number)  # type: ignore[return-value]


@inlined
def _cross(ax: int, ay: int, bx: int, by: int) -> float:
    """The cross product, with an exact sign: 64 bits hold a small one even if its two products wrap round."""
    rough = float(ax) * float(by) - float(ay) * float(bx)
    return rough if abs(rough) > 2.0**62 else float(ax * by - ay * bx)


@stage
def _crossing(edges: Ints, edge: int, px: int, py: int, qx: int, qy: int) -> tuple[int, float, float]:
    """Returns an edge's change of state from p to q, its share of the way, and that share's tolerance."""
    ax, ay = edges[edge, 0], edges[edge, 1]
    ex, ey = edges[edge, 2] - ax, edges[edge, 3] - ay
    at_p, at_q = _cross(ex, ey, px - ax, py - ay), _cross(ex, ey, qx - ax, qy - ay)
    tie_is_left = ey < 0 or (ey == 0 and ex > 0)
    ends_on_left = at_q > 0 or (at_q == 0 and tie_is_left)
    if ends_on_left == (at_p > 0 or (at_p == 0 and tie_is_left)):
        return 0, 0.0, 0.0
    dx, dy = qx - px, qy - py
    at_a, at_b = _cross(dx, dy, ax - px, ay - py), _cross(dx, dy, ax + ex - px, ay + ey - py)
    tie_is_left = dy > 0 or (dy == 0 and dx < 0)
    if (at_a > 0 or (at_a == 0 and tie_is_left)) == (at_b > 0 or (at_b == 0 and tie_is_left)):
        return 0, 0.0, 0.0
    slack = _ROUNDING_UNITS * math.sqrt(float(ex) * ex + float(ey) * ey) / abs(at_p - at_q)
    return edges[edge, 4] if ends_on_left else -edges[edge, 4], at_p / (at_p - at_q), min(slack, 0.5)


@stage
def _bisect(lines: Ints, value: float) -> int:
    low, high = 0, len(lines) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if lines[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@stage
def _column_range(xs: Ints, ys: Ints, row: int, ax: int, ay: int, bx: int, by: int) -> tuple[int, int]:
    """The first and last cell of a row that come within one fixed-point unit of the segment from a to b."""
    x0, x1 = float(ax), float(bx)
    if ay != by:
        x0 = ax + (bx - ax) * min(max((ys[row] - 1 - ay) / (by - ay), 0.0), 1.0)
        x1 = ax + (bx - ax) * min(max((ys[row + 1] + 1 - ay) / (by - ay), 0.0), 1.0)
    return _bisect(xs, min(x0, x1) - 1), _bisect(xs, max(x0, x1) + 1)


@kernel
def _bin_edges(edges: Ints, xs: Ints, ys: Ints, cursors: Ints, members: Ints32) -> None:
    """Lists the edges that touch each cell. If `members` is empty, it only counts them."""
    for edge in range(len(edges)):
        ax, ay, bx, by = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
        for row in range(_bisect(ys, min(ay, by) - 1.0), _bisect(ys, max(ay, by) + 1.0) + 1):
            first, last = _column_range(xs, ys, row, ax, ay, bx, by)
            for cell in range(row * (len(xs) - 1) + first, row * (len(xs) - 1) + last + 1):
                if len(members):
                    members[cursors[cell]] = edge
                cursors[cell] += 1


@stage
def _state_at(borders: BorderIndex, row: int, column: int, x: int, y: int) -> int:
    """The state of a place in a cell or on its rim."""
    cell = row * (len(borders.xs) - 1) + column
    state: int = borders.states[cell]
    for member in range(borders.offsets[cell], borders.offsets[cell + 1]):
        edge = _int64(borders.members[member])
        state += _crossing(borders.edges, edge, borders.xs[column], borders.ys[row], x, y)[0]
    return state


@kernel
def _find_states(borders: BorderIndex) -> None:
    for row in range(len(borders.ys) - 1):
        for column in range(len(borders.xs) - 2):
            state = _state_at(borders, row, column, borders.xs[column + 1], borders.ys[row])
            borders.states[row * (len(borders.xs) - 1) + column + 1] = state


@stage
def _hits_of_step(
    borders: BorderIndex, px: int, py: int, qx: int, qy: int, step: int, seen: Ints, hits: Floats
) -> int:
    """Fills `hits` with rows of share, slack and change of state, in order. Returns how many."""
    xs, ys, count = borders.xs, borders.ys, 0
    first_row, last_row = _bisect(ys, float(py)), _bisect(ys, float(qy))
    for rows_on in range(abs(last_row - first_row) + 1):
        row = first_row + (rows_on if py <= qy else -rows_on)
        first, last = _column_range(xs, ys, row, px, py, qx, qy)
        for cells_on in range(last - first + 1):
            cell = row * (len(xs) - 1) + (first + cells_on if px <= qx else last - cells_on)
            for member in range(borders.offsets[cell], borders.offsets[cell + 1]):
                edge = _int64(borders.members[member])
                if seen[edge] == step:
                    continue
                seen[edge] = step
                change, share, slack = _crossing(borders.edges, edge, px, py, qx, qy)
                if change == 0:
                    continue
                place = count  # Cells come in the order of travel, so hits are nearly sorted.
                while place > 0 and hits[place - 1, 0] > share:
                    for field in range(3):
                        hits[place, field] = hits[place - 1, field]
                    place -= 1
                hits[place, 0], hits[place, 1], hits[place, 2] = share, slack, change
                count += 1
    return count


@inlined
def _region_of(state: int, last_code: int, otherwise: int) -> int:
    """The region of a state, or `otherwise` in a sliver where rounding makes two regions overlap."""
    if _CODE_BASE < state <= last_code:
        return state - _CODE_BASE
    return 0 if state == 0 else otherwise


@kernel
def _trace_entries(
    borders: BorderIndex,
    x: Ints32,
    y: Ints32,
    starts: Ints,
    ends: Ints,
    first_line: int,
    end_line: int,
    seen: Ints,
    hits: Floats,
    found: RegionEntries,
) -> int:
    """Fills `found` with the entries of some lines. Returns how many, or -1 if they do not fit."""
    xs, ys, last = borders.xs, borders.ys, -1
    for line in range(first_line, end_line):
        qx, qy = _int64(x[starts[line]]), _int64(y[starts[line]])
        row, column = _bisect(ys, float(qy)), _bisect(xs, float(qx))
        state = _state_at(borders, row, column, qx, qy)
        first = last = last + 1
        if last == len(found.line):
            return -1
        found.line[last], found.region[last] = line, _region_of(state, borders.last_code, 0)
        found.point[last], found.share[last] = starts[line], 0.0
        entry_slack = 1.0
        for point in range(starts[line], ends[line] - 1):
            px, py, qx, qy = qx, qy, _int64(x[point + 1]), _int64(y[point + 1])
            cell = row * (len(xs) - 1) + column
            if not (xs[column] <= qx < xs[column + 1] and ys[row] <= qy < ys[row + 1]):
                row, column = _bisect(ys, float(qy)), _bisect(xs, float(qx))
            elif borders.offsets[cell] == borders.offsets[cell + 1]:
                continue
            for hit in range(_hits_of_step(borders, px, py, qx, qy, point, seen, hits)):
                share, slack = hits[hit, 0], hits[hit, 1]
                state += _int64(hits[hit, 2])
                region = _region_of(state, borders.last_code, found.region[last])
                if region == found.region[last]:
                    continue
                if (point - found.point[last]) + (share - found.share[last]) > min(slack, entry_slack):
                    last += 1
                    if last == len(found.line):
                        return -1
                    found.line[last], found.point[last], found.share[last] = line, point, share
                    entry_slack = slack
                elif last > first and found.region[last - 1] == region:  # It only touched the other region.
                    last, entry_slack = last - 1, 0.0
                found.region[last] = region
        if last > first and (ends[line] - 1 - found.point[last]) - found.share[last] <= entry_slack:
            last -= 1
    return last + 1
