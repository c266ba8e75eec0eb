"""The sparse table of one thread's bundles, and the merging of tables. Memory follows the occupied cells.

    bundle -> its tile of 8 x 8 vertices -> (hashed) page -> entry -> record

Neighbouring bundles share a page, so the index stays in cache, and all that a chord changes is in
its record, which is one cache line:

    | sums of x0, y0, x1, y1: 8 bytes each | passes, forward | tracks, last track | 16 turn bytes |

A turn byte that overflows carries into an array that fine grids hardly ever touch.
"""

import os
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.intrinsics import add_vector, flags_as_bits, lowest_bit, on_stack, pick, prefetch
from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.compute.cpu.threads import in_threads, threads_for, work_queues
from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bytes, Counters, Ints, Ints32
from gpuflow.model.keys import FIRST_KIND, I_SHIFT, J_MASK, J_SHIFT, KIND_MASK, KINDS, LAST_KIND
from gpuflow.model.summary import FORWARD, PASSES, TOTALS, TRACKS, Sums

RECORD_WORDS, RECORD_BYTES = 8, 64
COUNTS, SEEN = 4, 5
"""The words of a record that hold two 32-bit numbers each."""
FIRST_TURN_BYTE = 48
LOW_HALF = 2**32 - 1
MIN_CARRY_PASSES = 128
"""The fewest passes at which a turn byte can have carried, since a pass makes at most two turns."""
RECORDS, PAGES = range(2)
"""The entries of `SumTable.used`."""
HEADROOM = 512
"""A table is grown when it has fewer free records or pages than this."""
GROWTH = 4
SLOTS_PER_PAGE = 8
PAGE_ENTRIES = 64 * (LAST_KIND + 1 - FIRST_KIND)
BYTES_PER_BUNDLE = 400
"""The memory of a bundle's record, index, sums, columns and links, with some to spare."""
GOLDEN_RATIO = 0x9E3779B1


class SumTable(NamedTuple):
    """One thread's sums. Record 0 and page 0 mean "absent". Arrays are flat, so their strides are known."""

    slots: Ints
    """The hash index, by open addressing: a tile in the high half, its page's first entry in the low half."""
    entries: Counters
    records: Ints
    record_bytes: Bytes
    """A view of `records` as bytes."""
    carries: Ints32
    keys: Ints
    used: Ints
    kind_shift: int
    """The low bits that a kind loses: 1 if bundles have no direction, which halves a page."""


@inlined
def tile_of(i0: int, j0: int) -> np.uint32:
    """Returns the number of a vertex's tile, which is never 0."""
    return np.uint32((i0 >> 3 << 14) + (j0 >> 3) + 1)


@inlined
def entry_in_page(i0: int, j0: int, kind: int, kind_shift: int) -> np.uint32:
    return np.uint32(np.int32(kind - FIRST_KIND) >> (kind_shift & 1) << 6 | (i0 & 7) << 3 | j0 & 7)


@inlined
def _home_slot(slots: Ints, tile: np.uint32) -> np.uint32:
    return np.uint32(np.uint32(tile * GOLDEN_RATIO) * np.uint32(len(slots)) >> np.uint64(32))


@inlined
def find_slot(slots: Ints, tile: np.uint32) -> np.uint32:
    """Returns the slot that holds `tile`, or the empty one where it belongs."""
    slot = _home_slot(slots, tile)
    while slots[slot] >> 32 != tile and slots[slot] != 0:
        slot = np.uint32((slot + 1) & (len(slots) - 1))
    return slot


@inlined
def find_records(table: SumTable, i0: Ints32, j0: Ints32, kinds: Ints32, count: int, found: Counters) -> None:
    """Finds or makes the record of each of at most HEADROOM chords. A kind of 0 or less gets record 0.

    All are first looked up in their tile's home slot alone, without a branch. Few are left over.
    """
    slots, entries, used, kind_shift = table.slots, table.entries, table.used, table.kind_shift
    tiles, homes = on_stack(np.uint32, HEADROOM), on_stack(np.uint32, HEADROOM)
    in_page, places = on_stack(np.uint32, HEADROOM), on_stack(np.uint32, HEADROOM)
    missing = on_stack(np.uint8, HEADROOM)
    for k in range(count):
        tiles[k] = pick(kinds[k] > 0, tile_of(i0[k], j0[k]), np.uint32(0))
        in_page[k] = pick(kinds[k] > 0, entry_in_page(i0[k], j0[k], kinds[k], kind_shift), np.uint32(0))
        homes[k] = _home_slot(slots, tiles[k])
    for k in range(count):
        page = slots[homes[k]] ^ np.int64(tiles[k]) << 32
        places[k] = pick(page <= LOW_HALF, page, 0) + in_page[k]
        prefetch(entries, places[k])
    for k in range(count):
        found[k] = entries[places[k]]
        prefetch(table.records, found[k] * RECORD_WORDS)
    for k in range(count):
        missing[k] = (found[k] == 0) & (kinds[k] > 0)

    for first in range(0, count, 64):
        left_over = flags_as_bits(missing, first, count)
        while left_over:
            at = np.uint64(first + lowest_bit(left_over))
            left_over &= left_over - 1
            slot = find_slot(slots, tiles[at])
            if slots[slot] == 0:
                slots[slot] = (np.int64(tiles[at]) << 32) + used[PAGES] * (PAGE_ENTRIES >> kind_shift)
                used[PAGES] += 1
            place = np.uint32((slots[slot] & LOW_HALF) + in_page[at])
            if entries[place] == 0:
                entries[place] = used[RECORDS]
                key = (i0[at] << I_SHIFT) + (j0[at] << J_SHIFT) + (kinds[at] >> kind_shift << kind_shift)
                table.keys[np.uint64(used[RECORDS])] = key
                used[RECORDS] += 1
            found[at] = entries[place]


@inlined
def has_room(table: SumTable) -> bool:
    pages = len(table.slots) // SLOTS_PER_PAGE
    return bool(table.used[RECORDS] + HEADROOM <= len(table.keys) and table.used[PAGES] + HEADROOM <= pages)


@kernel
def _rehash(old: Ints, new: Ints) -> None:
    for slot in range(len(old)):
        if old[slot]:
            new[find_slot(new, np.uint32(old[slot] >> 32))] = old[slot]


def _with_records(table: SumTable, capacity: int) -> SumTable:
    used, words = table.used[RECORDS], table.used[RECORDS] * RECORD_WORDS
    spare = np.zeros((capacity + 1) * RECORD_WORDS, np.int64)
    records = spare[-spare.ctypes.data % RECORD_BYTES // 8 :][: capacity * RECORD_WORDS]  # on a cache line
    carries, keys = np.zeros((capacity, KINDS), np.int32), np.empty(capacity, np.int64)
    records[:words], keys[:used] = table.records[:words], table.keys[:used]
    busy = np.flatnonzero(records[COUNTS:words:RECORD_WORDS] & LOW_HALF >= MIN_CARRY_PASSES)
    carries[busy] = table.carries[busy]
    return table._replace(records=records, record_bytes=records.view(np.uint8), carries=carries, keys=keys)


def _with_pages(table: SumTable, capacity: int) -> SumTable:
    page_entries = PAGE_ENTRIES >> table.kind_shift
    if capacity * page_entries > LOW_HALF:
        raise MemoryError("The summary's index would pass 16 GB.")
    slots = np.zeros(capacity * SLOTS_PER_PAGE, np.int64)
    entries = np.zeros(capacity * page_entries, np.uint32)
    used = table.used[PAGES] * page_entries
    entries[:used] = table.entries[:used]
    _rehash(table.slots, slots)
    return table._replace(slots=slots, entries=entries)


def empty_table(directed: bool, likely_records: int) -> SumTable:
    records = np.zeros(RECORD_WORDS, np.int64)
    table = SumTable(
        slots=np.zeros(SLOTS_PER_PAGE, np.int64),
        entries=np.zeros(PAGE_ENTRIES, np.uint32),
        records=records,
        record_bytes=records.view(np.uint8),
        carries=np.zeros((1, KINDS), np.int32),
        keys=np.zeros(1, np.int64),
        used=np.ones(2, np.int64),
        kind_shift=0 if directed else 1,
    )
    return _with_pages(_with_records(table, likely_records + 2 * HEADROOM), 2 * HEADROOM)


def max_bundles_in_memory() -> int:
    """Returns the count past which the system would silently kill the process. Windows refuses instead."""
    if not hasattr(os, "sysconf"):
        return 2**31 - HEADROOM
    return min(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // BYTES_PER_BUNDLE, 2**31 - HEADROOM)


def grow_table(table: SumTable, max_records: int) -> SumTable:
    records, pages = len(table.keys), len(table.slots) // SLOTS_PER_PAGE
    if table.used[RECORDS] + HEADROOM > records:
        if records >= max_records:
            raise GpuflowError(
                f"The summary passes the limit of one bundle for each {BYTES_PER_BUNDLE} bytes of "
                "memory. Use a smaller --grid, a larger --cell or smaller --bounds."
            )
        table = _with_records(table, min(GROWTH * records, max_records + HEADROOM))
    if table.used[PAGES] + HEADROOM > pages:
        table = _with_pages(table, GROWTH * pages)
    return table


BLOCK = 16384
LOOK_AHEAD = 16


@kernel
def _add_records(
    table: SumTable, keys: Ints, all_keys: Ints, first: int, totals: Ints, turns: Counters, scratch: Counters
) -> None:
    """Adds the records of sorted `keys` to the result, in whose `all_keys` they start at row `first`."""
    slots, entries, records, record_bytes, carries, _, _, kind_shift = table
    found, rows, later, width = scratch[0], scratch[1], np.uint32(first), turns.shape[1]
    for k in range(len(keys)):
        while all_keys[later] < keys[k]:
            later = np.uint32(later + 1)
        rows[k], later = later, np.uint32(later + 1)
        i0, j0 = keys[k] >> I_SHIFT, keys[k] >> J_SHIFT & J_MASK
        page = slots[find_slot(slots, tile_of(i0, j0))] & LOW_HALF
        found[k] = entries[np.uint32(page + entry_in_page(i0, j0, keys[k] & KIND_MASK, kind_shift))]

    for k in range(len(keys)):
        prefetch(records, found[k + LOOK_AHEAD] * RECORD_WORDS)
        record, row, word = found[k], rows[k], np.int64(found[k]) * RECORD_WORDS
        counts, seen = records[word + COUNTS], records[word + SEEN]
        for column in range(PASSES):
            totals[column, row] += records[word + column]
        totals[PASSES, row] += counts & LOW_HALF
        totals[FORWARD, row] += counts >> 32 & LOW_HALF
        totals[TRACKS, row] += seen & LOW_HALF
        add_vector(turns, row * width, record_bytes, 8 * word + FIRST_TURN_BYTE, 8)
        for counter in range(8, width):
            turns[row, counter] += record_bytes[np.uint64(8 * word + FIRST_TURN_BYTE + counter)]
        if counts & LOW_HALF >= MIN_CARRY_PASSES:
            for counter in range(width):
                turns[row, counter] += carries[record, counter] << 8


def _used_keys(table: SumTable) -> Ints:
    return table.keys[1 : table.used[RECORDS]]


def _add_table(table: SumTable, all_keys: Ints, totals: Ints, turns: Counters) -> None:
    keys = _used_keys(table)

    def add_blocks(starts: Iterable[int]) -> None:
        scratch = np.zeros((2, BLOCK + LOOK_AHEAD), np.uint32)
        for start in starts:
            row = int(np.searchsorted(all_keys, keys[start]))
            _add_records(table, keys[start : start + BLOCK], all_keys, row, totals, turns, scratch)

    in_threads(add_blocks, work_queues(range(0, len(keys), BLOCK), threads_for(len(keys))))


def union_of_sorted(sorted_keys: list[Ints]) -> Ints:
    every_key = np.concatenate(sorted_keys)
    every_key.sort(kind="stable")  # merges the sorted runs
    distinct = np.ones(len(every_key), np.bool_)
    np.not_equal(every_key[1:], every_key[:-1], out=distinct[1:])
    return every_key[distinct]


def _zero_sums(sorted_keys: list[Ints], turns_width: int) -> tuple[Ints, Ints, Counters]:
    """Returns the union of sorted arrays of keys, with totals and turns of zero for each key."""
    keys = union_of_sorted(sorted_keys)
    return keys, np.zeros((TOTALS, len(keys)), np.int64), np.zeros((len(keys), turns_width), np.uint32)


def merge_tables(tables: list[SumTable], turns_width: int) -> tuple[Ints, Ints, Counters]:
    """Returns the arrays of `Sums`. It empties `tables`, so that each is freed before the next is added."""
    in_threads(lambda table: _used_keys(table).sort(), tables)
    keys, totals, turns = _zero_sums([_used_keys(table) for table in tables], turns_width)
    while tables:
        _add_table(tables.pop(), keys, totals, turns)
    return keys, totals, turns


def merge_sums(parts: Iterable[Sums]) -> Sums:
    """Adds one or more sums on the same grid, with no track in two of them. Their order changes no bit."""
    return reduce(_add_sums, parts)


def _add_sums(a: Sums, b: Sums) -> Sums:
    keys, totals, turns = _zero_sums([a.keys, b.keys], a.turns.shape[1])
    for part in (a, b):
        rows = slice(None) if len(part.keys) == len(keys) else np.searchsorted(keys, part.keys)
        totals[:, rows] += part.totals
        turns[rows] += part.turns
    return Sums(keys, totals, turns, a.tracks_with_chord + b.tracks_with_chord)
