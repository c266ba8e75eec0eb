"""The flow summary of partitions, with its bundles kept within the memory budget."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.compute.cpu.table import merge_sums, union_of_sorted
from gpuflow.datasets.partitioned.budget import MemoryBudget, pack_ranges
from gpuflow.errors import GpuflowError
from gpuflow.filters.filter_set import FilterSet
from gpuflow.model.arrays import Ints
from gpuflow.model.grid import Grid
from gpuflow.model.selection import TRACK, Selection
from gpuflow.model.summary import PASSES, Sums
from gpuflow.model.tracks import Tracks

BYTES_PER_BUNDLE = 500
"""The peak memory for each bundle, in merging or in writing."""
MAX_PASSES = 2**31 - 1
"""The most passes of a bundle. Links are counted in 32 bits, and a pass may add to a counter twice."""
_BYTES_PER_KEY = 32
_COARSER = "use a smaller --grid"


@dataclass(frozen=True)
class PartialSums:
    """The flow sums of some partitions, which can be added to those of others."""

    budget: MemoryBudget
    keys: Ints
    sums: Sums | None
    """The sums, or None once they are past the budget. The keys go on, to tell what budget would do."""
    backends: frozenset[str]
    tracks: int = 0

    def __add__(self, other: "PartialSums") -> "PartialSums":
        keys = union_of_sorted([self.keys, other.keys])
        if _BYTES_PER_KEY * len(keys) > self.budget.allowance:
            what = f"{len(keys):,} bundles, and more to come"
            self.budget.require(BYTES_PER_BUNDLE * len(keys), what, _COARSER)
        fits = BYTES_PER_BUNDLE * len(keys) <= self.budget.allowance
        sums = merge_sums([self.sums, other.sums]) if fits and self.sums and other.sums else None
        return PartialSums(
            self.budget, keys, sums, self.backends | other.backends, self.tracks + other.tracks
        )

    def within_budget(self) -> Sums:
        self.budget.require(BYTES_PER_BUNDLE * len(self.keys), f"{len(self.keys):,} bundles", _COARSER)
        assert self.sums is not None
        if self.sums.totals[PASSES].max(initial=0) > MAX_PASSES:
            raise GpuflowError(f"A bundle is past the limit of {MAX_PASSES:,} passes. Use a larger --grid.")
        return self.sums


def sum_partition(
    grid: Grid,
    directed: bool,
    backend: str,
    filters: FilterSet,
    caller_budget: MemoryBudget,
    worker_budget: MemoryBudget,
    tracks: Tracks,
) -> PartialSums:
    """Sums one partition within `worker_budget`. The result is added up within `caller_budget`."""
    chosen, max_bundles = choose_backend(backend), worker_budget.allowance // (2 * BYTES_PER_BUNDLE)
    fits = grid.max_bundles(directed) <= max_bundles
    kept = filters.selection_of(tracks)
    whole = Selection.whole(tracks) if kept is None else kept
    selections = [kept] if fits else _track_batches(whole, grid, max_bundles)
    every = (chosen.sum_flows(tracks, grid, directed, selection) for selection in selections)
    parts = (PartialSums(caller_budget, sums.keys, sums, frozenset([chosen.name])) for sums in every)
    return replace(reduce(PartialSums.__add__, parts), tracks=len(whole))


def _track_batches(whole: Selection, grid: Grid, max_crossings: int) -> Iterator[Selection]:
    """Yields runs of whole tracks with at most `max_crossings`, each of which makes at most one bundle."""
    tracks = whole.tracks
    crossings = np.zeros(len(tracks), np.int64)
    for values, axis in zip((tracks.x, tracks.y), grid.axes, strict=True):
        cells = ((values - axis.shift) * axis.scale).clip(0, axis.last_half).astype(np.int32) >> 1
        steps = np.abs(np.diff(cells, prepend=0))
        steps[tracks.line_offsets[:-1]] = 0
        crossings += np.add.reduceat(steps, tracks.offsets[:-1], dtype=np.int64)
    del cells, steps
    for run in pack_ranges(crossings, max_crossings):
        yield whole.of_runs(slice(*np.searchsorted(whole.runs[:, TRACK], [run.start, run.stop])))
