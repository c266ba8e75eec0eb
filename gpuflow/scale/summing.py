"""The flow summary of parts, with its bundles kept within the budget."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.compute.merging import merged
from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Ints
from gpuflow.model.assembling.grouping import run_starts
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.model.summary import PASSES, Sums
from gpuflow.model.tracks import Tracks
from gpuflow.scale.budget import Budget, packed

BYTES_A_BUNDLE = 500
"""At the height of merging, or of writing."""
MOST_PASSES = 2**31 - 1
"""Links are counted in 32 bits, and a pass may add to a counter twice."""
_BYTES_A_KEY = 32
_COARSER = "use a smaller --grid"


@dataclass(frozen=True)
class Total:
    budget: Budget
    keys: Ints
    sums: Sums | None
    """None once they are past the budget. The keys go on, to tell what budget would do."""
    backends: frozenset[str]

    def __add__(self, other: "Total") -> "Total":
        keys = np.sort(np.concatenate([self.keys, other.keys]), kind="stable")
        keys = keys[run_starts(keys)] if len(keys) else keys
        if _BYTES_A_KEY * len(keys) > self.budget.share:
            self.budget.require(
                BYTES_A_BUNDLE * len(keys), f"{len(keys):,} bundles, and more to come", _COARSER
            )
        fits = BYTES_A_BUNDLE * len(keys) <= self.budget.share
        sums = merged([self.sums, other.sums]) if fits and self.sums and other.sums else None
        return Total(self.budget, keys, sums, self.backends | other.backends)

    def within_budget(self) -> Sums:
        self.budget.require(BYTES_A_BUNDLE * len(self.keys), f"{len(self.keys):,} bundles", _COARSER)
        assert self.sums is not None
        if self.sums.totals[PASSES].max(initial=0) > MOST_PASSES:
            raise GpuflowError(f"A bundle is past the limit of {MOST_PASSES:,} passes. Use a larger --grid.")
        return self.sums


def total_of(grid: Grid, directed: bool, backend: str, here: Budget, there: Budget, tracks: Tracks) -> Total:
    """`here` is the budget of whoever adds up the parts, and `there` that of whoever works on this one."""
    chosen, most_bundles = choose_backend(backend), there.share // (2 * BYTES_A_BUNDLE)
    selections = [None] if grid.most_bundles(directed) <= most_bundles else _bites(tracks, grid, most_bundles)
    every = (chosen.sum_flows(tracks, grid, directed, selection) for selection in selections)
    return reduce(Total.__add__, (Total(here, sums.keys, sums, frozenset([chosen.name])) for sums in every))


def _bites(tracks: Tracks, grid: Grid, most_crossings: int) -> Iterator[Selection]:
    """Runs of whole tracks. Each crossing makes at most one bundle."""
    crossings = np.zeros(len(tracks), np.int64)
    for values, axis in zip((tracks.x, tracks.y), grid.axes, strict=True):
        cells = ((values - axis.shift) * axis.scale).clip(0, axis.last_half).astype(np.int32) >> 1
        steps = np.abs(np.diff(cells, prepend=0))
        steps[tracks.line_offsets[:-1]] = 0
        crossings += np.add.reduceat(steps, tracks.offsets[:-1], dtype=np.int64)
    del cells, steps
    whole = Selection.whole(tracks)
    for run in packed(crossings, most_crossings):
        yield whole.of_runs(slice(*np.searchsorted(tracks.line_tracks, [run.start, run.stop])))
