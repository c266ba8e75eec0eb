"""The chord rule, and the stage that adds the chords between successive crossings to their bundles.

A block of crossings goes through separate loops that are nearly free of branches, so that many cache
misses are under way at once: chords are classified, find their records, and are added to them.
"""

import numpy as np

from gpuflow.compute.cpu.intrinsics import add_vector, on_stack, pick
from gpuflow.compute.cpu.jit import inlined, stage
from gpuflow.compute.cpu.scan import half_cell
from gpuflow.compute.cpu.table import (
    COUNTS,
    FIRST_TURN_BYTE,
    HEADROOM,
    LOW_HALF,
    RECORD_BYTES,
    RECORD_WORDS,
    SEEN,
    SumTable,
    find_records,
)
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.grid import RING, Axes, Axis
from gpuflow.model.keys import KINDS, Turns
from gpuflow.model.summary import X0, X1, Y0, Y1

NO_CHORD, SAME_PLACE = 0, -1
"""The values that stand for the kind of a pair of crossings that makes no chord."""
LAST_KIND, LAST_WORD, LAST_TRACK, TRACKS_WITH_CHORD = range(4)
"""The entries of the state that `add_chords` carries from call to call."""
CROSSINGS = HEADROOM + 1
END_VALUES = 4 * CROSSINGS

Quad = tuple[np.int32, np.int32, np.int32, np.int32]


def turn_bytes(turns: Turns) -> Ints32:
    """Returns the table [kind * KINDS + next kind] -> the byte of a record that counts the turn.

    An entry of 0 or more is in the second chord's record. Any other is the complement of one in the first's.
    """
    place = FIRST_TURN_BYTE + turns.counter
    return np.where(turns.on_second, place, ~place).astype(np.int32).ravel()


@inlined
def _position_range(axis: Axis) -> tuple[np.int32, np.int32]:
    """Returns the first and last position on the grid, cut to those that int32 can hold."""
    first, last = max(axis.lines[RING], -(2**31)), min(axis.lines[-1 - RING] - 1, 2**31 - 1)
    return (np.int32(first), np.int32(last)) if first <= last else (np.int32(1), np.int32(0))


@inlined
def _middle(a: np.int32, b: np.int32) -> np.int32:
    """Returns the mean, rounded down, without a 33rd bit."""
    return np.int32((a & b) + (np.int32(a ^ b) >> 1))


@inlined
def grid_rim(axes: Axes) -> Quad:
    """Returns the first and last x, then y, that are on the grid."""
    return _position_range(axes[0]) + _position_range(axes[1])


@inlined
def locate(x: np.int32, y: np.int32, axes: Axes) -> Quad:
    """Returns a crossing's x and y, and the i and j of the vertex nearest to it."""
    i, j = (half_cell(x, axes[0]) + 1) >> 1, (half_cell(y, axes[1]) + 1) >> 1
    return x, y, np.int32(i - RING), np.int32(j - RING)


@inlined
def classify_chord(start: Quad, end: Quad, rim: Quad) -> tuple[np.int32, np.int32, np.int32, bool]:
    """Returns the kind, i0 and j0 of the chord between located crossings, and whether it runs backward."""
    (from_x, from_y, from_i, from_j), (to_x, to_y, to_i, to_j) = start, end
    way = np.int32(3 * (to_i - from_i) + to_j - from_j)
    backward = pick(way != 0, way < 0, pick(from_x != to_x, to_x < from_x, to_y < from_y))
    middle_x, middle_y = _middle(from_x, to_x), _middle(from_y, to_y)
    inside = (rim[0] <= middle_x) & (middle_x <= rim[1]) & (rim[2] <= middle_y) & (middle_y <= rim[3])
    kind = pick(inside, np.int32((abs(way) + 1) * 2 + backward), np.int32(NO_CHORD))
    kind = pick((from_x != to_x) | (from_y != to_y), kind, np.int32(SAME_PLACE))
    return kind, pick(backward, to_i, from_i), pick(backward, to_j, from_j), backward


@inlined
def _classify(
    places: Ints32, line: Ints32, axes: Axes, i0: Ints32, j0: Ints32, kinds: Ints32, ends: Ints32
) -> None:
    """Classifies the chord from each crossing but the last. Vectorised, in 32 bits for twice the lanes."""
    x, y = on_stack(np.int32, CROSSINGS), on_stack(np.int32, CROSSINGS)
    i, j = on_stack(np.int32, CROSSINGS), on_stack(np.int32, CROSSINGS)
    rim = grid_rim(axes)
    for k in range(len(line)):
        x[k], y[k], i[k], j[k] = locate(places[np.uint64(2 * k)], places[np.uint64(2 * k + 1)], axes)
    for k in range(len(line) - 1):
        from_x, from_y, to_x, to_y = x[k], y[k], x[k + 1], y[k + 1]
        start, end = (from_x, from_y, i[k], j[k]), (to_x, to_y, i[k + 1], j[k + 1])
        kind, i0[k], j0[k], backward = classify_chord(start, end, rim)
        kinds[k] = pick(line[k] == line[k + 1], kind, np.int32(NO_CHORD))
        ends[4 * k + X0], ends[4 * k + Y0] = pick(backward, to_x, from_x), pick(backward, to_y, from_y)
        ends[4 * k + X1], ends[4 * k + Y1] = pick(backward, from_x, to_x), pick(backward, from_y, to_y)


@stage
def add_chords(
    places: Ints32, line: Ints32, lines: Ints, axes: Axes, turns: Ints32, table: SumTable, state: Ints
) -> None:
    """Adds the chords between at most CROSSINGS crossings. `turns` is from `turn_bytes`."""
    records, record_bytes, count = table.records, table.record_bytes, len(line) - 1
    i0, j0 = on_stack(np.int32, CROSSINGS), on_stack(np.int32, CROSSINGS)
    kinds, ends = on_stack(np.int32, CROSSINGS), on_stack(np.int32, END_VALUES)
    found, counts = on_stack(np.uint32, CROSSINGS), on_stack(np.int64, CROSSINGS)
    _classify(places, line, axes, i0, j0, kinds, ends)
    find_records(table, i0, j0, kinds, count, found)
    for k in range(count):
        counts[k] = 1 + ((~kinds[k] & 1) << 32)

    last_kind, last_word, track = state[LAST_KIND], state[LAST_WORD], state[LAST_TRACK]
    for k in range(count):
        kind, word = kinds[k], np.int64(found[k]) * RECORD_WORDS
        if kind <= NO_CHORD:
            last_kind = pick(kind == SAME_PLACE, last_kind, NO_CHORD)
            continue
        if last_kind == NO_CHORD:  # only here can a new track begin
            previous, track = track, lines[np.uint32(line[k]), 2] + 1
            state[TRACKS_WITH_CHORD] += track != previous
        turn = turns[np.uint64(last_kind * KINDS + kind)]
        byte = np.uint64(pick(turn >= 0, 8 * word + turn, 8 * last_word + ~turn))
        passes, seen, turned = records[word + COUNTS] + counts[k], records[word + SEEN], record_bytes[byte]
        add_vector(records, word, ends, 4 * k, 4)
        records[word + COUNTS] = passes
        records[word + SEEN] = (track << 32) + (seen & LOW_HALF) + (seen >> 32 != track)
        record_bytes[byte] = turned + 1
        if turned == 255:
            record, offset = np.int64(byte) // RECORD_BYTES, np.int64(byte) % RECORD_BYTES
            table.carries[record, offset - FIRST_TURN_BYTE] += 1
        last_kind, last_word = kind, word
    state[LAST_KIND], state[LAST_WORD], state[LAST_TRACK] = last_kind, last_word, track
