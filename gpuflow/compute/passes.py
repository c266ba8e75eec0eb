"""The chords of a summary one by one, for what its sums cannot tell: whose they are, when, and how fast."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.crossings import Crossings, empty_crossings, walk_step
from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.compute.cpu.scan import FROM_X, FROM_Y, LINE, TO_X, TO_Y, half_cell
from gpuflow.compute.cpu.threads import even_cuts
from gpuflow.model.arrays import Floats, Ints, Ints32
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.grid import RING, Axis, Grid
from gpuflow.model.keys import I_SHIFT, J_SHIFT
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks

POINTS_PER_BATCH = 1 << 18
_NO_CHORD = 0


class Passes(NamedTuple):
    """A row for each chord, in the order of the tracks."""

    keys: Ints
    """With the chord's direction. See `model.keys`."""
    runs: Ints
    """The row of the selection's runs that it belongs to."""
    places: Floats
    """[chord, 2]: where it starts and ends, as a point's index plus the share of the next step."""

    def bundle_keys(self, directed: bool) -> Ints:
        return self.keys if directed else self.keys & -2


@inlined
def _vertex(position: int, axis: Axis) -> int:
    return int((half_cell(position, axis) + 1) >> 1) - RING


@inlined
def _key(from_x: int, from_y: int, to_x: int, to_y: int, x_axis: Axis, y_axis: Axis) -> int:
    if not (
        x_axis.lines[RING] <= (from_x + to_x) >> 1 < x_axis.lines[-1 - RING]
        and y_axis.lines[RING] <= (from_y + to_y) >> 1 < y_axis.lines[-1 - RING]
    ):
        return _NO_CHORD
    from_i, from_j = _vertex(from_x, x_axis), _vertex(from_y, y_axis)
    to_i, to_j = _vertex(to_x, x_axis), _vertex(to_y, y_axis)
    way = 3 * (to_i - from_i) + to_j - from_j
    backward = (way if way != 0 else to_x - from_x if to_x != from_x else to_y - from_y) < 0
    i0, j0 = (to_i, to_j) if backward else (from_i, from_j)
    return (i0 << I_SHIFT) + (j0 << J_SHIFT) + 2 * (abs(way) + 1) + backward


@kernel
def _list_passes(
    x: Ints32, y: Ints32, runs: Ints, x_axis: Axis, y_axis: Axis, step: Ints32, found: Crossings, out: Passes
) -> int:
    """Returns how many there are, even if they do not all fit."""
    count = 0
    for run in range(len(runs)):
        last_x, last_y, last_place = 0, 0, -1.0
        column, row = half_cell(x[runs[run, 0]], x_axis) >> 1, half_cell(y[runs[run, 0]], y_axis) >> 1
        for point in range(runs[run, 0], runs[run, 1] - 1):
            from_column, from_row = column, row
            column, row = half_cell(x[point + 1], x_axis) >> 1, half_cell(y[point + 1], y_axis) >> 1
            if column == from_column and row == from_row:
                continue
            step[FROM_X, 0], step[FROM_Y, 0] = x[point], y[point]
            step[TO_X, 0], step[TO_Y, 0] = x[point + 1], y[point + 1]
            dx, dy = float(x[point + 1] - x[point]), float(y[point + 1] - y[point])
            for crossing in range(walk_step(step, np.uint64(0), x_axis, y_axis, found, 0)):
                at_x, at_y = found.places[2 * crossing], found.places[2 * crossing + 1]
                share = ((at_x - x[point]) * dx + (at_y - y[point]) * dy) / (dx * dx + dy * dy)
                place = point + min(max(share, 0.0), 1.0)
                moved = last_place >= 0 and (at_x != last_x or at_y != last_y)
                key = _key(last_x, last_y, at_x, at_y, x_axis, y_axis) if moved else _NO_CHORD
                if key != _NO_CHORD and count < len(out.keys):
                    out.keys[count], out.runs[count] = key, run
                    out.places[count, 0], out.places[count, 1] = last_place, place
                count += key != _NO_CHORD
                last_x, last_y, last_place = at_x, at_y, place
    return count


def list_passes(selection: Selection, grid: Grid) -> Passes:
    tracks, room = selection.tracks, selection.points + 1024
    scratch = np.zeros((LINE + 1, 1), np.int32), empty_crossings(*grid.axes)
    while True:
        passes = Passes(np.empty(room, np.int64), np.empty(room, np.int64), np.empty((room, 2)))
        count = _list_passes(tracks.x, tracks.y, selection.runs, *grid.axes, *scratch, passes)
        if count <= room:
            return Passes(passes.keys[:count], passes.runs[:count], passes.places[:count])
        room = count


def pass_batches(selection: Selection) -> Iterator[Selection]:
    """Small enough for their passes to be listed at once."""
    cuts = even_cuts(selection.points_before, selection.points // POINTS_PER_BATCH + 1)
    return (selection.of_runs(slice(first, stop)) for first, stop in pairwise(cuts))


@kernel
def _measure(x: Ints32, y: Ints32, time: Ints, places: Floats, lengths: Floats, seconds: Floats) -> None:
    for row in range(len(places)):
        start, stop = places[row, 0], places[row, 1]
        length = micros = 0.0
        for point in range(int(start), math.ceil(stop)):
            share = min(stop, point + 1) - max(start, point)
            dx, dy = float(x[point + 1] - x[point]), float(y[point + 1] - y[point])
            length += share * math.sqrt(dx * dx + dy * dy)
            timed = time[point] != NO_TIME and time[point + 1] != NO_TIME
            micros += share * (time[point + 1] - time[point]) if timed else math.nan
        lengths[row], seconds[row] = length, micros / MICROS


def lengths_and_seconds(tracks: Tracks, places: Floats) -> tuple[Floats, Floats]:
    """Along the track between each pair of places: metres or planar units, and seconds or NaN."""
    assert tracks.time is not None
    lengths, seconds = np.empty((2, len(places)))
    _measure(tracks.x, tracks.y, tracks.time, places, lengths, seconds)
    return lengths * tracks.frame.ground_resolutions(tracks.y[places[:, 0].astype(np.int64)]), seconds


def times_at(tracks: Tracks, places: Floats) -> Ints:
    """NO_TIME beside a fix that has none."""
    assert tracks.time is not None
    before, after = (tracks.time[rounded(places).astype(np.int64)] for rounded in (np.floor, np.ceil))
    timed = (before != NO_TIME) & (after != NO_TIME)
    later = np.rint(np.where(timed, after - before, 0) * (places % 1)).astype(np.int64)
    return np.where(timed, before + later, NO_TIME)
