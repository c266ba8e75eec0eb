"""From successive crossings to the sums of bundles and their turns.

Each block of crossings goes through three loops, so that none waits on another: chords get their
keys (vectorised), keys find their records (which starts to load them), and the records are updated.
"""

import numpy as np

from gpuflow.compute.cpu.crossings import half_cell
from gpuflow.compute.cpu.intrinsics import pick, prefetch
from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.compute.cpu.table import (
    COUNTS,
    FIRST_TURN_BYTE,
    LOW_HALF,
    PAGES,
    RECORD_WORDS,
    RECORDS,
    ROOM,
    SEEN,
    TILE_MASK,
    Table,
    page_entry,
    tile_slot,
)
from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.grid import RING, Axis
from gpuflow.model.keys import I_SHIFT, J_SHIFT, KIND_MASK, KINDS
from gpuflow.model.summary import X0, X1, Y0, Y1

NO_CHORD, SAME_PLACE = 0, -1
LOOK_AHEAD = 16
LAST_KIND, LAST_RECORD, LAST_TRACK, TRACKS_WITH_CHORD = range(4)
"""The entries of the state that `add_chords` carries from call to call."""


@inlined
def _classify(
    x: Ints32, y: Ints32, line: Ints32, x_axis: Axis, y_axis: Axis, i: Ints32, j: Ints32, chords: Ints
) -> None:
    """For each crossing but the last, the key of the chord that starts there."""
    left, right = 2 * x_axis.lines[RING], 2 * x_axis.lines[-1 - RING]
    bottom, top = 2 * y_axis.lines[RING], 2 * y_axis.lines[-1 - RING]
    for k in range(len(x)):
        i[k] = ((half_cell(x[k], x_axis.shift, x_axis.scale, x_axis.last_half) + 1) >> 1) - RING
        j[k] = ((half_cell(y[k], y_axis.shift, y_axis.scale, y_axis.last_half) + 1) >> 1) - RING
    for k in range(len(x) - 1):
        from_i, from_j, to_i, to_j = i[k], j[k], i[k + 1], j[k + 1]
        way = 3 * (to_i - from_i) + to_j - from_j
        dx, dy = x[k + 1] - x[k], y[k + 1] - y[k]
        backward = pick(way != 0, way, pick(dx != 0, dx, dy)) < 0
        i0, j0 = pick(backward, to_i, from_i), pick(backward, to_j, from_j)
        key = (i0 << I_SHIFT) + (j0 << J_SHIFT) + ((abs(way) + 1) << 1) + backward
        twice_x, twice_y = x[k] + x[k + 1], y[k] + y[k + 1]
        inside = (left <= twice_x) & (twice_x < right) & (bottom <= twice_y) & (twice_y < top)
        key = pick((dx | dy) != 0, pick(inside, key, NO_CHORD), SAME_PLACE)
        chords[k] = pick(line[k] == line[k + 1], key, NO_CHORD)


@kernel
def add_chords(
    found: Ints32,
    start: int,
    count: int,
    lines: Ints,
    x_axis: Axis,
    y_axis: Axis,
    counters: Ints,
    on_second: Ints,
    table: Table,
    state: Ints,
) -> int:
    """Add the chords between the crossings from `start` to `count`, as far as the table has room.

    Returns the crossing at which to go on. `counters` and `on_second` are those of `Turns`, flat.
    """
    tiles, pages, records, record_bytes, carries, keys, used, kind_shift = table
    i, j = np.empty(ROOM + 1, np.int32), np.empty(ROOM + 1, np.int32)
    chords, chord_records = np.empty(ROOM, np.int64), np.zeros(ROOM + LOOK_AHEAD, np.int32)
    last_kind, last_record, last_track = state[LAST_KIND], state[LAST_RECORD], state[LAST_TRACK]
    new_tracks = 0

    while start < count - 1 and used[RECORDS] + ROOM <= len(records) and used[PAGES] + ROOM <= len(pages):
        stop = min(start + ROOM + 1, count)
        x, y, line = found[0, start:stop], found[1, start:stop], found[2, start:stop]
        start = stop - 1
        _classify(x, y, line, x_axis, y_axis, i, j, chords)

        for k in range(len(x) - 1):
            chord = chords[k]
            if chord <= NO_CHORD:
                continue
            slot = tile_slot(tiles, chord & TILE_MASK)
            if tiles[slot, 1] == 0:
                tiles[slot, 0], tiles[slot, 1] = chord & TILE_MASK, used[PAGES]
                used[PAGES] += 1
            page, entry = np.uint64(tiles[slot, 1]), page_entry(chord, kind_shift)
            if pages[page, entry] == 0:
                pages[page, entry] = used[RECORDS]
                keys[used[RECORDS]] = chord >> kind_shift << kind_shift
                used[RECORDS] += 1
            chord_records[k] = pages[page, entry]
            if k < LOOK_AHEAD:
                prefetch(records, chord_records[k] * RECORD_WORDS)

        for k in range(len(x) - 1):
            prefetch(records, chord_records[k + LOOK_AHEAD] * RECORD_WORDS)
            chord = chords[k]
            if chord <= NO_CHORD:
                last_kind = pick(chord == SAME_PLACE, last_kind, NO_CHORD)
                continue
            record, kind, backward = np.uint32(chord_records[k]), chord & KIND_MASK, chord & 1
            end0, end1 = np.uint64(k + backward), np.uint64(k + 1 - backward)
            track, seen = lines[np.uint32(line[k]), 2] + 1, records[record, SEEN]
            records[record, X0] += x[end0]
            records[record, Y0] += y[end0]
            records[record, X1] += x[end1]
            records[record, Y1] += y[end1]
            records[record, COUNTS] += 1 + ((1 - backward) << 32)
            records[record, SEEN] = (track << 32) + (seen & LOW_HALF) + (seen >> 32 != track)
            new_tracks += track != last_track

            turn = np.uint64(last_kind * KINDS + kind)
            owner = np.uint32(pick(on_second[turn] != 0, record, last_record))
            byte = np.uint64(FIRST_TURN_BYTE + counters[turn])
            record_bytes[owner, byte] += 1
            if record_bytes[owner, byte] == 0:
                carries[owner, counters[turn]] += 1
            last_kind, last_record, last_track = kind, record, track

    state[LAST_KIND], state[LAST_RECORD], state[LAST_TRACK] = last_kind, last_record, last_track
    state[TRACKS_WITH_CHORD] += new_tracks
    return start
