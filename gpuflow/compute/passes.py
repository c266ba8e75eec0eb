"""The chords of a summary one by one, for what its sums cannot tell: whose they are, when, and how fast."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.chords import NO_CHORD, classify_chord, grid_rim, locate
from gpuflow.compute.cpu.crossings import Crossings, empty_crossings, walk_step
from gpuflow.compute.cpu.jit import collect_rows, kernel
from gpuflow.compute.cpu.scan import FROM_X, FROM_Y, LINE, TO_X, TO_Y, half_cell
from gpuflow.compute.cpu.threads import even_cuts
from gpuflow.model.arrays import Floats, Ints, Ints32
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.grid import Axes, Grid
from gpuflow.model.keys import I_SHIFT, J_SHIFT
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks

POINTS_PER_BATCH = 1 << 18


class Passes(NamedTuple):
    """The chords of a selection, with a row for each, in the order of the tracks."""

    keys: Ints
    """Each chord's key, direction included. See `model.keys`."""
    runs: Ints
    """The row of the selection's runs to which each chord belongs."""
    places: Floats
    """[chord, 2]: where each chord starts and ends, as a point's index plus the share of the next step."""

    def bundle_keys(self, directed: bool) -> Ints:
        return self.keys if directed else self.keys & -2


@kernel
def _list_passes(
    x: Ints32, y: Ints32, runs: Ints, axes: Axes, step: Ints32, found: Crossings, out: Passes
) -> int:
    """Writes the chords that fit into `out`, and returns the count of all."""
    count, rim, (x_axis, y_axis) = 0, grid_rim(axes), axes
    for run in range(len(runs)):
        last, last_place = locate(np.int32(0), np.int32(0), axes), -1.0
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
                here, place = locate(at_x, at_y, axes), point + min(max(share, 0.0), 1.0)
                kind, i0, j0, _ = classify_chord(last, here, rim)
                if last_place >= 0 and kind > NO_CHORD:
                    if count < len(out.keys):
                        out.keys[count], out.runs[count] = (i0 << I_SHIFT) + (j0 << J_SHIFT) + kind, run
                        out.places[count, 0], out.places[count, 1] = last_place, place
                    count += 1
                last, last_place = here, place
    return count


def list_passes(selection: Selection, grid: Grid) -> Passes:
    scratch = np.zeros((LINE + 1, 1), np.int32), empty_crossings(*grid.axes)
    run = partial(_list_passes, selection.tracks.x, selection.tracks.y, selection.runs, grid.axes, *scratch)
    capacity, types = selection.points + 1024, (np.int64, np.int64, (np.float64, 2))
    return Passes(*collect_rows(lambda *columns: run(Passes(*columns)), capacity, *types))


def pass_batches(selection: Selection) -> Iterator[Selection]:
    """Splits a selection into batches that are small enough for their passes to be listed at once."""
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
    """Returns the metres (or planar units) and seconds (or NaN) of track between each pair of places."""
    assert tracks.time is not None
    lengths, seconds = np.empty((2, len(places)))
    _measure(tracks.x, tracks.y, tracks.time, places, lengths, seconds)
    return lengths * tracks.frame.ground_resolutions(tracks.y[places[:, 0].astype(np.int64)]), seconds


def times_at(tracks: Tracks, places: Floats) -> Ints:
    """Returns the interpolated time at each place, or NO_TIME beside a fix that has none."""
    assert tracks.time is not None
    before, after = (tracks.time[rounded(places).astype(np.int64)] for rounded in (np.floor, np.ceil))
    timed = (before != NO_TIME) & (after != NO_TIME)
    later = np.rint(np.where(timed, after - before, 0) * (places % 1)).astype(np.int64)
    return np.where(timed, before + later, NO_TIME)
