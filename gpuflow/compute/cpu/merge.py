"""Merges the threads' tables, or the sums of different tracks, into one sorted set of sums."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from gpuflow.compute.cpu.intrinsics import add_vector, prefetch
from gpuflow.compute.cpu.jit import kernel
from gpuflow.compute.cpu.table import (
    COUNTS,
    FIRST_TURN_BYTE,
    LOW_HALF,
    MIN_CARRY_PASSES,
    RECORD_WORDS,
    RECORDS,
    SEEN,
    SumTable,
    entry_in_page,
    find_slot,
    tile_of,
)
from gpuflow.compute.cpu.threads import in_threads, threads_for, work_queues
from gpuflow.model.arrays import Counters, Ints
from gpuflow.model.keys import I_SHIFT, J_MASK, J_SHIFT, KIND_MASK
from gpuflow.model.summary import FORWARD, PASSES, TOTALS, TRACKS, Sums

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
