"""The CPU back end: each thread sums its share of the tracks, and the shares are merged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuflow.compute.cpu.ordering import share_lines
from gpuflow.compute.cpu.pipeline import sum_lines
from gpuflow.compute.cpu.table import RECORDS, Table, add_records
from gpuflow.compute.cpu.threads import even_ranges, in_threads, threads_for
from gpuflow.model import keys
from gpuflow.model.arrays import Ints
from gpuflow.model.grid import Grid
from gpuflow.model.summary import TOTALS, Sums
from gpuflow.model.tracks import Tracks

MERGE_BLOCK = 8192
"""Bundles that are merged at a time, so that they stay in cache from one thread's table to the next."""


class _Share(NamedTuple):
    table: Table
    sorted_keys: Ints
    tracks_with_chord: int


@dataclass(frozen=True)
class CpuBackend:
    reason: str = "asked for"
    threads: int | None = None
    """None takes all cores, or fewer for a small input."""
    name = "cpu"

    def sum_flows(self, tracks: Tracks, grid: Grid, directed: bool) -> Sums:
        shares = share_lines(tracks, grid, self.threads or threads_for(tracks.points))
        return _merge(in_threads(lambda lines: _sum(tracks, lines, grid, directed), shares), directed)

    def share_buffers(self, tracks: Tracks, gl_buffers: Callable[[], tuple[int, int]]) -> Callable[[], None]:
        return lambda: None


def _sum(tracks: Tracks, lines: Ints, grid: Grid, directed: bool) -> _Share:
    table, tracks_with_chord = sum_lines(tracks, lines, grid, directed)
    return _Share(table, np.sort(table.keys[1 : table.used[RECORDS]]), tracks_with_chord)


def _merge(shares: Sequence[_Share], directed: bool) -> Sums:
    every_key = np.concatenate([share.sorted_keys for share in shares])
    every_key.sort(kind="stable")  # merges the sorted runs
    distinct = np.ones(len(every_key), np.bool_)
    np.not_equal(every_key[1:], every_key[:-1], out=distinct[1:])
    bundle_keys = every_key[distinct]
    totals = np.zeros((TOTALS, len(bundle_keys)), np.int64)
    turns = np.zeros((len(bundle_keys), keys.turns(directed).key_gap.shape[1]), np.uint32)

    def merge_rows(rows: range) -> None:
        for start in rows[::MERGE_BLOCK]:
            for share in shares:
                add_records(
                    share.table, bundle_keys, start, min(start + MERGE_BLOCK, rows.stop), totals, turns
                )

    in_threads(merge_rows, even_ranges(len(bundle_keys)))
    return Sums(bundle_keys, totals, turns, sum(share.tracks_with_chord for share in shares))
