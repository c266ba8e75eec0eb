"""One thread's bundles. Memory follows the cells that are occupied, not the area of the grid.

    key -> tile of 8 x 8 vertices -> (hashed) page -> entry -> record

Neighbouring bundles share a page, so the index stays in cache, and all that a chord changes is in
its record, which is one cache line:

    | sums of x0, y0, x1, y1: 8 bytes each | passes, forward | tracks, last track | 16 turn bytes |

A turn byte that overflows carries into an array that fine grids hardly ever touch.
"""

from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.intrinsics import flags_as_bits, lowest_bit, on_stack, pick, prefetch
from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.model.arrays import Bytes, Counters, Ints, Ints32
from gpuflow.model.keys import FIRST_KIND, I_SHIFT, J_SHIFT, KIND_MASK, KINDS, LAST_KIND
from gpuflow.model.summary import FORWARD, PASSES, TRACKS

RECORD_WORDS, RECORD_BYTES = 8, 64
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
LOOK_AHEAD = 16
MAY_HAVE_CARRIED = 128
"""Passes. Each makes at most two turns."""


class Table(NamedTuple):
    """Record 0 and page 0 stand for "absent"."""

    tiles: Ints
    """Open addressing: rows of (tile, page)."""
    pages: Ints32
    records: Ints
    """Flat, so that the compiler knows the stride."""
    record_bytes: Bytes
    """The same memory."""
    carries: Ints32
    keys: Ints
    used: Ints
    kind_shift: int
    """1 if keys have no direction, which halves a page."""


@inlined
def _home_slot(tiles: Ints, tile: int) -> np.uint64:
    return ((np.uint64(tile) * GOLDEN >> np.uint64(32)) * np.uint32(len(tiles))) >> np.uint64(32)


@inlined
def _tile_slot(tiles: Ints, tile: int) -> np.uint64:
    """The row that holds `tile`, or the empty one where it belongs."""
    slot = _home_slot(tiles, tile)
    while tiles[slot, 0] != tile and tiles[slot, 1] != 0:
        slot = (slot + np.uint64(1)) & np.uint64(len(tiles) - 1)
    return slot


@inlined
def _page_entry(key: int, kind_shift: int) -> np.uint64:
    kind = ((key & KIND_MASK) - FIRST_KIND) >> kind_shift
    return np.uint64(kind << 6 | (key >> I_SHIFT & 7) << 3 | key >> J_SHIFT & 7)


@inlined
def find_records(table: Table, chords: Ints, count: int, found: Counters) -> None:
    """The record of each of at most ROOM chords, made if need be. A key of 0 or less gets record 0.

    All are first looked up in their tile's home slot alone, without a branch. Few are left over.
    """
    tiles, pages, used, kind_shift = table.tiles, table.pages, table.used, table.kind_shift
    slots, entries = on_stack(np.uint32, ROOM), on_stack(np.uint32, ROOM)
    places, missing = on_stack(np.uint64, ROOM), on_stack(np.uint8, ROOM)
    for k in range(count):
        slots[k] = _home_slot(tiles, chords[k] & TILE_MASK)
        entries[k] = _page_entry(chords[k], kind_shift) * np.uint64(chords[k] > 0)
    for k in range(count):
        page = pick(tiles[slots[k], 0] == chords[k] & TILE_MASK, tiles[slots[k], 1], 0)
        places[k] = pick(chords[k] > 0, page, 0) * pages.shape[1] + entries[k]
        prefetch(pages, places[k])
    for k in range(count):
        found[k] = pages[0, places[k]]  # the index runs on into later pages
        prefetch(table.records, found[k] * RECORD_WORDS)
    for k in range(count):
        missing[k] = (found[k] == 0) & (chords[k] > 0)

    for first in range(0, count, 64):
        left_over = flags_as_bits(missing, first, count)
        while left_over:
            at = np.uint64(first + lowest_bit(left_over))
            left_over &= left_over - 1
            slot = _tile_slot(tiles, chords[at] & TILE_MASK)
            if tiles[slot, 1] == 0:
                tiles[slot, 0], tiles[slot, 1] = chords[at] & TILE_MASK, used[PAGES]
                used[PAGES] += 1
            page = np.uint64(tiles[slot, 1])
            if pages[page, entries[at]] == 0:
                pages[page, entries[at]] = used[RECORDS]
                table.keys[np.uint64(used[RECORDS])] = chords[at] >> kind_shift << kind_shift
                used[RECORDS] += 1
            found[at] = pages[page, entries[at]]


@kernel
def _rehash(old: Ints, new: Ints) -> None:
    for row in range(len(old)):
        if old[row, 1]:
            slot = _tile_slot(new, old[row, 0])
            new[slot, 0], new[slot, 1] = old[row, 0], old[row, 1]


def sort_keys(table: Table) -> Ints:
    """Ends the summing: from here on, `keys` is in order, and no longer says which record is which."""
    keys = table.keys[1 : table.used[RECORDS]]
    keys.sort()
    return keys


@kernel
def add_records(table: Table, start: int, stop: int, all_keys: Ints, totals: Ints, turns: Counters) -> None:
    """Add the records of a range of the table's sorted keys to their places among `all_keys`."""
    tiles, pages, records, record_bytes, carries, keys, used, kind_shift = table
    keys = keys[start : min(stop, used[RECORDS])]
    found, bundles = np.zeros(len(keys) + LOOK_AHEAD, np.uint32), np.empty(len(keys), np.uint32)
    bundle = np.uint64(0)
    for bit in range(31, -1, -1):  # a binary search; np.searchsorted would add a second of compiling
        later = bundle + np.uint64(1 << bit)
        bundle = later if later < len(all_keys) and all_keys[later] <= keys[0] else bundle
    for k in range(len(keys)):
        while all_keys[bundle] < keys[k]:
            bundle += np.uint64(1)
        bundles[k] = bundle
        bundle += np.uint64(1)
        page = np.uint64(tiles[_tile_slot(tiles, keys[k] & TILE_MASK), 1])
        found[k] = pages[page, _page_entry(keys[k], kind_shift)]

    for k in range(len(keys)):
        prefetch(records, found[k + LOOK_AHEAD] * RECORD_WORDS)
        record, row, word = found[k], bundles[k], np.int64(found[k]) * RECORD_WORDS
        counts, seen = records[word + COUNTS], records[word + SEEN]
        for column in range(PASSES):
            totals[column, row] += records[word + column]
        totals[PASSES, row] += counts & LOW_HALF
        totals[FORWARD, row] += counts >> 32 & LOW_HALF
        totals[TRACKS, row] += seen & LOW_HALF
        for counter in range(turns.shape[1]):
            turns[row, counter] += record_bytes[np.uint64(8 * word + FIRST_TURN_BYTE + counter)]
        if counts & LOW_HALF >= MAY_HAVE_CARRIED:
            for counter in range(turns.shape[1]):
                turns[row, counter] += carries[record, counter] << 8


def _with_records(table: Table, capacity: int) -> Table:
    used, words = table.used[RECORDS], table.used[RECORDS] * RECORD_WORDS
    spare = np.zeros((capacity + 1) * RECORD_WORDS, np.int64)
    aligned = spare[-spare.ctypes.data % 64 // 8 :]
    records = aligned[: capacity * RECORD_WORDS]
    carries, keys = np.zeros((capacity, KINDS), np.int32), np.empty(capacity, np.int64)
    records[:words], keys[:used] = table.records[:words], table.keys[:used]
    busy = np.flatnonzero(records[COUNTS:words:RECORD_WORDS] & LOW_HALF >= MAY_HAVE_CARRIED)
    carries[busy] = table.carries[busy]
    return table._replace(records=records, record_bytes=records.view(np.uint8), carries=carries, keys=keys)


def _with_pages(table: Table, capacity: int) -> Table:
    used = table.used[PAGES]
    tiles, pages = np.zeros((8 * capacity, 2), np.int64), np.zeros((capacity, table.pages.shape[1]), np.int32)
    pages[:used] = table.pages[:used]
    _rehash(table.tiles, tiles)
    return table._replace(tiles=tiles, pages=pages)


def empty_table(directed: bool) -> Table:
    kind_shift = 0 if directed else 1
    records = np.zeros(RECORD_WORDS, np.int64)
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
    if table.used[RECORDS] + ROOM > len(table.keys):
        table = _with_records(table, max(GROWTH * len(table.keys), 64 * ROOM))
    if table.used[PAGES] + ROOM > len(table.pages):
        table = _with_pages(table, max(GROWTH * len(table.pages), 2 * ROOM))
    return table
