"""From successive crossings to the sums of bundles and their turns.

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
from gpuflow.model.grid import RING, Axis
from gpuflow.model.keys import KINDS, Turns
from gpuflow.model.summary import X0, X1, Y0, Y1

NO_CHORD, SAME_PLACE = 0, -1
"""In place of a kind."""
LAST_KIND, LAST_WORD, LAST_TRACK, TRACKS_WITH_CHORD = range(4)
"""The entries of the state that `add_chords` carries from call to call."""
CROSSINGS = HEADROOM + 1
END_VALUES = 4 * CROSSINGS


def turn_bytes(turns: Turns) -> Ints32:
    """[kind * KINDS + next kind] -> the byte that counts the turn: in the second chord's record if it
    is 0 or more, else its complement in the first's."""
    place = FIRST_TURN_BYTE + turns.counter
    return np.where(turns.on_second, place, ~place).astype(np.int32).ravel()


@inlined
def _position_range(axis: Axis) -> tuple[np.int32, np.int32]:
    """The positions that are on the grid, cut to those that int32 can hold."""
    first, last = max(axis.lines[RING], -(2**31)), min(axis.lines[-1 - RING] - 1, 2**31 - 1)
    return (np.int32(first), np.int32(last)) if first <= last else (np.int32(1), np.int32(0))


@inlined
def _middle(a: np.int32, b: np.int32) -> np.int32:
    """Rounded down, without a 33rd bit."""
    return np.int32((a & b) + (np.int32(a ^ b) >> 1))


@inlined
def _classify(
    places: Ints32,
    line: Ints32,
    x_axis: Axis,
    y_axis: Axis,
    i0: Ints32,
    j0: Ints32,
    kinds: Ints32,
    ends: Ints32,
) -> None:
    """The chord that starts at each crossing but the last. Vectorised, in 32 bits for twice the lanes."""
    x, y = on_stack(np.int32, CROSSINGS), on_stack(np.int32, CROSSINGS)
    i, j = on_stack(np.int32, CROSSINGS), on_stack(np.int32, CROSSINGS)
    (left, right), (bottom, top) = _position_range(x_axis), _position_range(y_axis)
    for k in range(len(line)):
        x[k], y[k] = places[np.uint64(2 * k)], places[np.uint64(2 * k + 1)]
        i[k] = ((half_cell(x[k], x_axis) + 1) >> 1) - RING
        j[k] = ((half_cell(y[k], y_axis) + 1) >> 1) - RING
    for k in range(len(line) - 1):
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


@stage
def add_chords(
    places: Ints32,
    line: Ints32,
    lines: Ints,
    x_axis: Axis,
    y_axis: Axis,
    turns: Ints32,
    table: SumTable,
    state: Ints,
) -> None:
    """Add the chords between at most CROSSINGS crossings. `turns` is from `turn_bytes`."""
    records, record_bytes, count = table.records, table.record_bytes, len(line) - 1
    i0, j0 = on_stack(np.int32, CROSSINGS), on_stack(np.int32, CROSSINGS)
    kinds, ends = on_stack(np.int32, CROSSINGS), on_stack(np.int32, END_VALUES)
    found, counts = on_stack(np.uint32, CROSSINGS), on_stack(np.int64, CROSSINGS)
    _classify(places, line, x_axis, y_axis, i0, j0, kinds, ends)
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
            table.carries[
                np.int64(byte) // RECORD_BYTES, np.int64(byte) % RECORD_BYTES - FIRST_TURN_BYTE
            ] += 1
        last_kind, last_word = kind, word
    state[LAST_KIND], state[LAST_WORD], state[LAST_TRACK] = last_kind, last_word, track
