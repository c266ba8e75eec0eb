"""One thread's bundles. Memory follows the cells that are occupied, not the area of the grid.

    key -> tile of 8 x 8 vertices -> (hashed) page -> entry -> record

Neighbouring bundles share a page, so the index stays in cache, and all that a chord changes is in
its record, which is one cache line:

    | sums of x0, y0, x1, y1: 8 bytes each | passes, forward | tracks, last track | 16 turn bytes |

A turn byte that overflows carries into an array that fine grids hardly ever touch.
"""

from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.intrinsics import prefetch
from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.model.arrays import Bytes, Counters, Ints, Ints32
from gpuflow.model.keys import FIRST_KIND, I_SHIFT, J_SHIFT, KIND_MASK, KINDS, LAST_KIND
from gpuflow.model.summary import FORWARD, PASSES, TRACKS

RECORD_WORDS = 8
COUNTS, SEEN = 4, 5
"""Words of a record that hold two 32-bit numbers each."""
FIRST_TURN_BYTE = 48
LOW_HALF = 2**32 - 1
TILE_MASK = ~(7 << I_SHIFT | 7 << J_SHIFT | KIND_MASK)
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
RECORDS, PAGES = range(2)
"""The entries of `Table.used`."""
ROOM = 512
"""A table is grown when it has fewer free records or pages than this."""
GROWTH = 4


class Table(NamedTuple):
    """Record 0 and page 0 stand for "absent", and stay empty."""

    tiles: Ints
    """Open addressing: rows of (tile, page)."""
    pages: Ints32
    records: Ints
    record_bytes: Bytes
    carries: Ints32
    keys: Ints
    used: Ints
    kind_shift: int
    """1 if keys have no direction, which halves a page."""


@inlined
def tile_slot(tiles: Ints, tile: int) -> np.uint64:
    """The row that holds `tile`, or the empty one where it belongs."""
    capacity = np.uint64(len(tiles))
    slot = ((np.uint64(tile) * GOLDEN >> np.uint64(32)) * capacity) >> np.uint64(32)
    while tiles[slot, 0] != tile and tiles[slot, 1] != 0:
        slot = (slot + np.uint64(1)) & (capacity - np.uint64(1))
    return slot


@inlined
def page_entry(key: int, kind_shift: int) -> np.uint64:
    kind = ((key & KIND_MASK) - FIRST_KIND) >> kind_shift
    return np.uint64(kind << 6 | (key >> I_SHIFT & 7) << 3 | key >> J_SHIFT & 7)


@kernel
def _rehash(old: Ints, new: Ints) -> None:
    for row in range(len(old)):
        if old[row, 1]:
            slot = tile_slot(new, old[row, 0])
            new[slot, 0], new[slot, 1] = old[row, 0], old[row, 1]


@kernel
def add_records(table: Table, keys: Ints, start: int, stop: int, totals: Ints, turns: Counters) -> None:
    """Add what `table` has for keys[start:stop] to the same bundles of `totals` and `turns`."""
    tiles, pages, records, record_bytes, carries, _, _, kind_shift = table
    found = np.empty(stop - start, np.int32)
    for k in range(len(found)):
        key = keys[start + k]
        found[k] = pages[tiles[tile_slot(tiles, key & TILE_MASK), 1], page_entry(key, kind_shift)]
    for k in range(len(found)):
        prefetch(records, found[min(k + 16, len(found) - 1)] * RECORD_WORDS)
        record, bundle = np.uint64(found[k]), np.uint64(start + k)
        if record == 0:
            continue
        passes = records[record, COUNTS] & LOW_HALF
        for word in range(PASSES):
            totals[word, bundle] += records[record, word]
        totals[PASSES, bundle] += passes
        totals[FORWARD, bundle] += records[record, COUNTS] >> 32 & LOW_HALF
        totals[TRACKS, bundle] += records[record, SEEN] & LOW_HALF
        for counter in range(turns.shape[1]):
            turns[bundle, counter] += record_bytes[record, FIRST_TURN_BYTE + counter]
        if passes >= 128:  # a pass makes at most two turns
            for counter in range(turns.shape[1]):
                turns[bundle, counter] += carries[record, counter] << 8


def _with_records(table: Table, capacity: int) -> Table:
    used = table.used[RECORDS]
    spare = np.zeros((capacity + 1) * RECORD_WORDS, np.int64)
    aligned = spare[-spare.ctypes.data % 64 // 8 :]
    records = aligned[: capacity * RECORD_WORDS].reshape(capacity, RECORD_WORDS)
    carries, keys = np.zeros((capacity, KINDS), np.int32), np.empty(capacity, np.int64)
    records[:used], keys[:used] = table.records[:used], table.keys[:used]
    busy = np.flatnonzero(records[:used, COUNTS] & LOW_HALF >= 128)
    carries[busy] = table.carries[busy]
    return table._replace(records=records, record_bytes=records.view(np.uint8), carries=carries, keys=keys)


def _with_pages(table: Table, capacity: int) -> Table:
    used = table.used[PAGES]
    tiles, pages = np.zeros((4 * capacity, 2), np.int64), np.zeros((capacity, table.pages.shape[1]), np.int32)
    pages[:used] = table.pages[:used]
    _rehash(table.tiles, tiles)
    return table._replace(tiles=tiles, pages=pages)


def empty_table(directed: bool) -> Table:
    kind_shift = 0 if directed else 1
    records = np.zeros((1, RECORD_WORDS), np.int64)
    return Table(
        tiles=np.zeros((1, 2), np.int64),
        pages=np.zeros((1, (LAST_KIND + 1 - FIRST_KIND) * 64 >> kind_shift), np.int32),
        records=records,
        record_bytes=records.view(np.uint8),
        carries=np.zeros((1, KINDS), np.int32),
        keys=np.zeros(1, np.int64),
        used=np.ones(2, np.int64),
        kind_shift=kind_shift,
    )


def with_room(table: Table) -> Table:
    if table.used[RECORDS] + ROOM > len(table.records):
        table = _with_records(table, max(GROWTH * len(table.records), 64 * ROOM))
    if table.used[PAGES] + ROOM > len(table.pages):
        table = _with_pages(table, max(GROWTH * len(table.pages), 2 * ROOM))
    return table
