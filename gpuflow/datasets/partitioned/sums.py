"""The flow summary of parts, with its bundles kept within the budget."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.compute.cpu.merge import merge_sums
from gpuflow.datasets.partitioned.budget import MemoryBudget, pack_ranges
from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Ints
from gpuflow.model.assembly.order import run_starts
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.model.summary import PASSES, Sums
from gpuflow.model.tracks import Tracks

BYTES_PER_BUNDLE = 500
"""At the height of merging, or of writing."""
MAX_PASSES = 2**31 - 1
"""Links are counted in 32 bits, and a pass may add to a counter twice."""
_BYTES_PER_KEY = 32
_COARSER = "use a smaller --grid"


@dataclass(frozen=True)
class PartialSums:
    budget: MemoryBudget
    keys: Ints
    sums: Sums | None
    """None once they are past the budget. The keys go on, to tell what budget would do."""
    backends: frozenset[str]

    def __add__(self, other: "PartialSums") -> "PartialSums":
        keys = np.sort(np.concatenate([self.keys, other.keys]), kind="stable")
        keys = keys[run_starts(keys)] if len(keys) else keys
        if _BYTES_PER_KEY * len(keys) > self.budget.share:
            self.budget.require(
                BYTES_PER_BUNDLE * len(keys), f"{len(keys):,} bundles, and more to come", _COARSER
            )
        fits = BYTES_PER_BUNDLE * len(keys) <= self.budget.share
        sums = merge_sums([self.sums, other.sums]) if fits and self.sums and other.sums else None
        return PartialSums(self.budget, keys, sums, self.backends | other.backends)

    def within_budget(self) -> Sums:
        self.budget.require(BYTES_PER_BUNDLE * len(self.keys), f"{len(self.keys):,} bundles", _COARSER)
        assert self.sums is not None
        if self.sums.totals[PASSES].max(initial=0) > MAX_PASSES:
            raise GpuflowError(f"A bundle is past the limit of {MAX_PASSES:,} passes. Use a larger --grid.")
        return self.sums


def sum_partition(
    grid: Grid, directed: bool, backend: str, here: MemoryBudget, there: MemoryBudget, tracks: Tracks
) -> PartialSums:
    """`here` is the budget of whoever adds up the parts, and `there` that of whoever works on this one."""
    chosen, max_bundles = choose_backend(backend), there.share // (2 * BYTES_PER_BUNDLE)
    selections = (
        [None] if grid.max_bundles(directed) <= max_bundles else _track_batches(tracks, grid, max_bundles)
    )
    every = (chosen.sum_flows(tracks, grid, directed, selection) for selection in selections)
    return reduce(
        PartialSums.__add__, (PartialSums(here, sums.keys, sums, frozenset([chosen.name])) for sums in every)
    )


def _track_batches(tracks: Tracks, grid: Grid, most_crossings: int) -> Iterator[Selection]:
    """Runs of whole tracks. Each crossing makes at most one bundle."""
    crossings = np.zeros(len(tracks), np.int64)
    for values, axis in zip((tracks.x, tracks.y), grid.axes, strict=True):
        cells = ((values - axis.shift) * axis.scale).clip(0, axis.last_half).astype(np.int32) >> 1
        steps = np.abs(np.diff(cells, prepend=0))
        steps[tracks.line_offsets[:-1]] = 0
        crossings += np.add.reduceat(steps, tracks.offsets[:-1], dtype=np.int64)
    del cells, steps
    whole = Selection.whole(tracks)
    for run in pack_ranges(crossings, most_crossings):
        yield whole.of_runs(slice(*np.searchsorted(tracks.line_tracks, [run.start, run.stop])))
