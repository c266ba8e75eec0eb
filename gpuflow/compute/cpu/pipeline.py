"""One thread's work: scan -> crossings -> chords, in blocks small enough to stay in the first-level cache."""

from collections.abc import Iterable

import numpy as np

from gpuflow.compute.cpu.chords import CROSSINGS, TRACKS_WITH_CHORD, add_chords
from gpuflow.compute.cpu.crossings import cross_steps, crossings_array
from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.scan import MOST_STEPS, list_steps
from gpuflow.compute.cpu.table import PAGES, RECORDS, ROOM, Table, empty_table, with_room
from gpuflow.model import keys
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.grid import Axis, Grid
from gpuflow.model.tracks import Tracks


@kernel
def run_pipeline(
    x: Ints32,
    y: Ints32,
    lines: Ints,
    x_axis: Axis,
    y_axis: Axis,
    counters: Ints,
    on_second: Ints,
    table: Table,
    steps: Ints32,
    found: Ints32,
    progress: Ints,
    state: Ints,
) -> bool:
    """True when done. False when the table must grow: the last four arguments then say how to go on."""
    line, skipped, step, listed, crossing, crossings = progress
    while True:
        if crossing < crossings - 1:
            if table.used[RECORDS] + ROOM > len(table.keys) or table.used[PAGES] + ROOM > len(table.pages):
                break
            stop = min(crossing + CROSSINGS, crossings)
            block = found[0, crossing:stop], found[1, crossing:stop], found[2, crossing:stop]
            add_chords(block[0], block[1], block[2], lines, x_axis, y_axis, counters, on_second, table, state)
            crossing = stop - 1
        elif step < listed:
            for row in range(3):  # the last crossing starts the next chord
                found[row, 0] = found[row, crossing]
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


def sum_lines(tracks: Tracks, grid: Grid, directed: bool, batches: Iterable[Ints]) -> tuple[Table, int]:
    """The bundles of these batches of lines, and how many tracks had a chord."""
    turns, table = keys.turns(directed), empty_table(directed)
    rules = *grid.axes, turns.counter.ravel(), turns.on_second.ravel()
    steps, found = np.empty((5, MOST_STEPS), np.int32), crossings_array(*grid.axes)
    tracks_with_chord = 0
    for lines in batches:
        progress, state = np.zeros(6, np.int64), np.zeros(4, np.int64)
        while not run_pipeline(tracks.x, tracks.y, lines, *rules, table, steps, found, progress, state):
            table = with_room(table)
        tracks_with_chord += int(state[TRACKS_WITH_CHORD])
    return table, tracks_with_chord
