"""The CPU back end: each thread sums tracks into a table of its own, and the tables are merged.

A thread runs scan -> crossings -> chords, in blocks small enough to stay in the first-level cache.
"""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpuflow.compute.cpu.batches import line_batches
from gpuflow.compute.cpu.chords import CROSSINGS, TRACKS_WITH_CHORD, add_chords, turn_bytes
from gpuflow.compute.cpu.crossings import Crossings, cross_steps, empty_crossings
from gpuflow.compute.cpu.intrinsics import copy_vector
from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.scan import MAX_STEPS, list_steps
from gpuflow.compute.cpu.table import (
    SumTable,
    empty_table,
    grow_table,
    has_room,
    max_bundles_in_memory,
    merge_tables,
)
from gpuflow.compute.cpu.threads import in_threads, threads_for, work_queues
from gpuflow.model import keys
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.grid import Axis, Grid
from gpuflow.model.selection import Selection
from gpuflow.model.summary import Sums
from gpuflow.model.tracks import Tracks

POINTS_PER_RECORD = 16
"""The first guess at a table's size, which spares a large input the copying of many small tables."""
BATCHES_PER_THREAD = 24
MAX_CACHED_CELLS = 10_000
MAX_POINTS_PER_BATCH = 500_000
"""Batches are limited because work can be cancelled only between them."""


@kernel
def run_pipeline(
    x: Ints32,
    y: Ints32,
    lines: Ints,
    x_axis: Axis,
    y_axis: Axis,
    turns: Ints32,
    table: SumTable,
    steps: Ints32,
    found: Crossings,
    progress: Ints,
    state: Ints,
) -> bool:
    """Sums `lines`. Returns False if the table must grow first: the last four arguments say how to go on."""
    line, skipped, step, listed, crossing, crossings = progress
    while True:
        if crossing < crossings - 1:
            if not has_room(table):
                break
            stop = min(crossing + CROSSINGS, crossings)
            places, block = found.places[2 * crossing :], found.lines[crossing:stop]
            add_chords(places, block, lines, (x_axis, y_axis), turns, table, state)
            crossing = stop - 1
        elif step < listed:
            copy_vector(found.places, 0, found.places, 2 * crossing, 2)  # it starts the next chord
            found.lines[0] = found.lines[crossing]
            step, crossings = cross_steps(steps, step, listed, x_axis, y_axis, found, min(crossings, 1))
            crossing = 0
        elif line < len(lines):
            line, skipped, listed = list_steps(x, y, lines, line, skipped, x_axis, y_axis, steps)
            step = 0
        else:
            return True
    progress[0], progress[1], progress[2] = line, skipped, step
    progress[3], progress[4], progress[5] = listed, crossing, crossings
    return False


def sum_lines(
    tracks: Tracks, grid: Grid, directed: bool, threads: int, batches: Iterable[Ints]
) -> tuple[SumTable, int]:
    """Returns the bundles of these batches of lines, and how many tracks had a chord."""
    likely_records = min(grid.max_bundles(directed), tracks.points // threads // POINTS_PER_RECORD)
    table, rules = empty_table(directed, likely_records), (*grid.axes, turn_bytes(keys.turns(directed)))
    steps, found = np.empty((5, MAX_STEPS), np.int32), empty_crossings(*grid.axes)
    tracks_with_chord = 0
    for lines in batches:
        progress, state = np.zeros(6, np.int64), np.zeros(4, np.int64)
        while not run_pipeline(tracks.x, tracks.y, lines, *rules, table, steps, found, progress, state):
            table = grow_table(table, max_bundles_in_memory() // threads)
        tracks_with_chord += int(state[TRACKS_WITH_CHORD])
    return table, tracks_with_chord


@dataclass(frozen=True)
class CpuBackend:
    """The back end that runs Numba kernels in threads."""

    reason: str = "asked for"
    threads: int | None = None
    """The number of threads. None takes all cores, or fewer for a small input."""
    name = "cpu"

    def sum_flows(
        self, tracks: Tracks, grid: Grid, directed: bool, selection: Selection | None = None
    ) -> Sums:
        selection = Selection.whole(tracks) if selection is None else selection
        threads = self.threads or threads_for(selection.points)
        batches = max(threads * BATCHES_PER_THREAD, selection.points // MAX_POINTS_PER_BATCH)
        box = grid.box if grid.columns * grid.rows > MAX_CACHED_CELLS else None
        queues = work_queues(line_batches(selection, box, batches), threads)
        results = in_threads(partial(sum_lines, tracks, grid, directed, threads), queues)
        tables, tracks_with_chord = [table for table, _ in results], sum(count for _, count in results)
        del results
        return Sums(*merge_tables(tables, keys.turns(directed).key_gap.shape[1]), tracks_with_chord)

    def share_buffers(self, tracks: Tracks, gl_buffers: Callable[[], tuple[int, int]]) -> Callable[[], None]:
        return lambda: None

    def mapped_buffers(self, tracks: Tracks) -> AbstractContextManager[object]:
        return nullcontext()
