"""From successive crossings to the sums of bundles and their turns.

A block of crossings goes through separate loops that are nearly free of branches, so that many cache
misses are under way at once: chords get their keys, keys find their records, records are updated.
"""

import numpy as np

from gpuflow.compute.cpu.intrinsics import add_four, on_stack, pick
from gpuflow.compute.cpu.jit import inlined, stage
from gpuflow.compute.cpu.scan import half_cell
from gpuflow.compute.cpu.table import (
    COUNTS,
    FIRST_TURN_BYTE,
    LOW_HALF,
    RECORD_BYTES,
    RECORD_WORDS,
    ROOM,
    SEEN,
    Table,
    find_records,
)
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.grid import RING, Axis
from gpuflow.model.keys import I_SHIFT, J_SHIFT, KIND_MASK, KINDS
from gpuflow.model.summary import X0, X1, Y0, Y1

NO_CHORD, SAME_PLACE = 0, -1
"""In place of a key."""
LAST_KIND, LAST_WORD, LAST_TRACK, TRACKS_WITH_CHORD = range(4)
"""The entries of the state that `add_chords` carries from call to call."""
CROSSINGS = ROOM + 1
END_VALUES = 4 * CROSSINGS


@inlined
def _first_and_last(axis: Axis) -> tuple[np.int32, np.int32]:
    """The positions that are on the grid, cut to those that int32 can hold."""
    first, last = max(axis.lines[RING], -(2**31)), min(axis.lines[-1 - RING] - 1, 2**31 - 1)
    return (np.int32(first), np.int32(last)) if first <= last else (np.int32(1), np.int32(0))


@inlined
def _middle(a: np.int32, b: np.int32) -> np.int32:
    """Rounded down, without a 33rd bit."""
    return np.int32((a & b) + (np.int32(a ^ b) >> 1))


@inlined
def _classify(
    x: Ints32, y: Ints32, line: Ints32, x_axis: Axis, y_axis: Axis, chords: Ints, ends: Ints32
) -> None:
    """For each crossing but the last, the key and the ends of the chord that starts there. Vectorised."""
    i, j = on_stack(np.int32, CROSSINGS), on_stack(np.int32, CROSSINGS)
    i0, j0, kinds = (
        on_stack(np.int32, CROSSINGS),
        on_stack(np.int32, CROSSINGS),
        on_stack(np.int32, CROSSINGS),
    )
    (left, right), (bottom, top) = _first_and_last(x_axis), _first_and_last(y_axis)
    for k in range(len(x)):
        i[k] = ((half_cell(x[k], x_axis) + 1) >> 1) - RING
        j[k] = ((half_cell(y[k], y_axis) + 1) >> 1) - RING
    for k in range(len(x) - 1):  # in 32 bits, for twice as many chords at a time
        from_x, from_y, to_x, to_y = x[k], y[k], x[k + 1], y[k + 1]
        way = np.int32(3 * (i[k + 1] - i[k]) + j[k + 1] - j[k])
        backward = pick(way != 0, way < 0, pick(from_x != to_x, to_x < from_x, to_y < from_y))
        middle_x, middle_y = _middle(from_x, to_x), _middle(from_y, to_y)
        inside = (left <= middle_x) & (middle_x <= right) & (bottom <= middle_y) & (middle_y <= top)
        kind = pick(inside, np.int32((abs(way) + 1) * 2 + backward), np.int32(NO_CHORD))
        kind = pick((from_x != to_x) | (from_y != to_y), kind, np.int32(SAME_PLACE))
        kinds[k] = pick(line[k] == line[k + 1], kind, np.int32(NO_CHORD))
        i0[k], j0[k] = pick(backward, i[k + 1], i[k]), pick(backward, j[k + 1], j[k])
        ends[4 * k + X0], ends[4 * k + Y0] = pick(backward, to_x, from_x), pick(backward, to_y, from_y)
        ends[4 * k + X1], ends[4 * k + Y1] = pick(backward, from_x, to_x), pick(backward, from_y, to_y)
    for k in range(len(x) - 1):
        chords[k] = pick(kinds[k] > 0, (i0[k] << I_SHIFT) + (j0[k] << J_SHIFT), 0) + kinds[k]


@stage
def add_chords(
    x: Ints32,
    y: Ints32,
    line: Ints32,
    lines: Ints,
    x_axis: Axis,
    y_axis: Axis,
    counters: Ints,
    on_second: Ints,
    table: Table,
    state: Ints,
) -> None:
    """Add the chords between at most CROSSINGS crossings. `counters` and `on_second` are those of `Turns`."""
    records, record_bytes, count = table.records, table.record_bytes, len(x) - 1
    chords, ends = on_stack(np.int64, CROSSINGS), on_stack(np.int32, END_VALUES)
    chord_records = on_stack(np.uint32, CROSSINGS)
    _classify(x, y, line, x_axis, y_axis, chords, ends)
    find_records(table, chords, count, chord_records)

    last_kind, last_word, track = state[LAST_KIND], state[LAST_WORD], state[LAST_TRACK]
    for k in range(count):
        chord, word = chords[k], np.int64(chord_records[k]) * RECORD_WORDS
        if chord <= NO_CHORD:
            last_kind = pick(chord == SAME_PLACE, last_kind, NO_CHORD)
            continue
        if last_kind == NO_CHORD:  # only here can a new track begin
            previous, track = track, (lines[np.uint32(line[k]), 2] + 1) << 32
            state[TRACKS_WITH_CHORD] += track != previous
        turn = np.uint64(last_kind * KINDS + (chord & KIND_MASK))
        byte = np.uint64(8 * pick(on_second[turn] != 0, word, last_word) + FIRST_TURN_BYTE + counters[turn])
        counts, seen, turns = records[word + COUNTS], records[word + SEEN], record_bytes[byte]
        add_four(records, word, ends, 4 * k)
        records[word + COUNTS] = counts + 1 + ((~chord & 1) << 32)
        records[word + SEEN] = pick(seen ^ track > LOW_HALF, track + (seen & LOW_HALF) + 1, seen)
        record_bytes[byte] = turns + 1
        if turns == 255:
            table.carries[np.int64(byte) // RECORD_BYTES, counters[turn]] += 1
        last_kind, last_word = chord & KIND_MASK, word
    state[LAST_KIND], state[LAST_WORD], state[LAST_TRACK] = last_kind, last_word, track
