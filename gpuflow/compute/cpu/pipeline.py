"""One thread's work: scan -> crossings -> chords, in blocks small enough to stay in the first-level cache."""

from collections.abc import Iterable

import numpy as np

from gpuflow.compute.cpu.chords import CROSSINGS, TRACKS_WITH_CHORD, add_chords, turn_bytes
from gpuflow.compute.cpu.crossings import Crossings, cross_steps, room_for_crossings
from gpuflow.compute.cpu.intrinsics import copy_vector
from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.scan import MOST_STEPS, list_steps
from gpuflow.compute.cpu.table import Table, bundles_that_fit, empty_table, has_room, with_room
from gpuflow.model import keys
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.grid import Axis, Grid
from gpuflow.model.tracks import Tracks

POINTS_A_LIKELY_RECORD = 16
"""A first guess, which spares a large input the copying of many small tables."""


@kernel
def run_pipeline(
    x: Ints32,
    y: Ints32,
    lines: Ints,
    x_axis: Axis,
    y_axis: Axis,
    turns: Ints32,
    table: Table,
    steps: Ints32,
    found: Crossings,
    progress: Ints,
    state: Ints,
) -> bool:
    """True when done. False when the table must grow: the last four arguments then say how to go on."""
    line, skipped, step, listed, crossing, crossings = progress
    while True:
        if crossing < crossings - 1:
            if not has_room(table):
                break
            stop = min(crossing + CROSSINGS, crossings)
            places, block = found.places[2 * crossing :], found.lines[crossing:stop]
            add_chords(places, block, lines, x_axis, y_axis, turns, table, state)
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
) -> tuple[Table, int]:
    """The bundles of these batches of lines, and how many tracks had a chord."""
    likely_records = min(grid.most_bundles(directed), tracks.points // threads // POINTS_A_LIKELY_RECORD)
    table, rules = empty_table(directed, likely_records), (*grid.axes, turn_bytes(keys.turns(directed)))
    steps, found = np.empty((5, MOST_STEPS), np.int32), room_for_crossings(*grid.axes)
    tracks_with_chord = 0
    for lines in batches:
        progress, state = np.zeros(6, np.int64), np.zeros(4, np.int64)
        while not run_pipeline(tracks.x, tracks.y, lines, *rules, table, steps, found, progress, state):
            table = with_room(table, bundles_that_fit() // threads)
        tracks_with_chord += int(state[TRACKS_WITH_CHORD])
    return table, tracks_with_chord
