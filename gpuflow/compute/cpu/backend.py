"""The CPU back end: each thread sums tracks into a table of its own, and the tables are merged."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpuflow.compute.cpu.ordering import line_batches
from gpuflow.compute.cpu.pipeline import sum_lines
from gpuflow.compute.cpu.table import RECORDS, Table, add_records, sort_keys
from gpuflow.compute.cpu.threads import in_threads, threads_for, work_queues
from gpuflow.model import keys
from gpuflow.model.arrays import Counters, Ints
from gpuflow.model.grid import Grid
from gpuflow.model.summary import TOTALS, Sums
from gpuflow.model.tracks import Tracks

BATCHES_A_THREAD = 24
MERGE_BLOCK = 16384


@dataclass(frozen=True)
class CpuBackend:
    reason: str = "asked for"
    threads: int | None = None
    """None takes all cores, or fewer for a small input."""
    name = "cpu"

    def sum_flows(self, tracks: Tracks, grid: Grid, directed: bool) -> Sums:
        threads = self.threads or threads_for(tracks.points)
        queues = work_queues(line_batches(tracks, grid, threads * BATCHES_A_THREAD), threads)
        shares = in_threads(partial(sum_lines, tracks, grid, directed), queues)
        tracks_with_chord = sum(count for _, count in shares)

        bundle_keys = _union(in_threads(sort_keys, [table for table, _ in shares]))
        totals = np.zeros((TOTALS, len(bundle_keys)), np.int64)
        turns = np.zeros((len(bundle_keys), keys.turns(directed).key_gap.shape[1]), np.uint32)
        while shares:  # each table's memory is free before the next one's part of the result is touched
            _add_table(shares.pop()[0], bundle_keys, totals, turns)
        return Sums(bundle_keys, totals, turns, tracks_with_chord)

    def share_buffers(self, tracks: Tracks, gl_buffers: Callable[[], tuple[int, int]]) -> Callable[[], None]:
        return lambda: None


def _union(sorted_keys: list[Ints]) -> Ints:
    every_key = np.concatenate(sorted_keys)
    every_key.sort(kind="stable")  # merges the sorted runs
    distinct = np.ones(len(every_key), np.bool_)
    np.not_equal(every_key[1:], every_key[:-1], out=distinct[1:])
    return every_key[distinct]


def _add_table(table: Table, bundle_keys: Ints, totals: Ints, turns: Counters) -> None:
    def add_blocks(starts: Iterable[int]) -> None:
        for start in starts:
            add_records(table, start, start + MERGE_BLOCK, bundle_keys, totals, turns)

    records = int(table.used[RECORDS])
    in_threads(add_blocks, work_queues(range(1, records, MERGE_BLOCK), threads_for(records)))
