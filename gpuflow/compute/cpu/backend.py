"""The CPU back end: each thread sums tracks into a table of its own, and the tables are merged."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial

from gpuflow.compute.cpu.merge import merge_tables
from gpuflow.compute.cpu.ordering import line_batches
from gpuflow.compute.cpu.pipeline import sum_lines
from gpuflow.compute.cpu.threads import in_threads, threads_for, work_queues
from gpuflow.model import keys
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.model.summary import Sums
from gpuflow.model.tracks import Tracks

BATCHES_A_THREAD = 24
CELLS_THAT_FIT_IN_CACHE = 10_000
MOST_POINTS_A_BATCH = 500_000
"""Work can be stopped between batches."""


@dataclass(frozen=True)
class CpuBackend:
    reason: str = "asked for"
    threads: int | None = None
    """None takes all cores, or fewer for a small input."""
    name = "cpu"

    def sum_flows(
        self, tracks: Tracks, grid: Grid, directed: bool, selection: Selection | None = None
    ) -> Sums:
        selection = Selection.whole(tracks) if selection is None else selection
        threads = self.threads or threads_for(selection.points)
        batches = max(threads * BATCHES_A_THREAD, selection.points // MOST_POINTS_A_BATCH)
        box = grid.box if grid.columns * grid.rows > CELLS_THAT_FIT_IN_CACHE else None
        queues = work_queues(line_batches(selection, box, batches), threads)
        shares = in_threads(partial(sum_lines, tracks, grid, directed, threads), queues)
        tables, tracks_with_chord = [table for table, _ in shares], sum(count for _, count in shares)
        del shares
        return Sums(*merge_tables(tables, keys.turns(directed).key_gap.shape[1]), tracks_with_chord)

    def share_buffers(self, tracks: Tracks, gl_buffers: Callable[[], tuple[int, int]]) -> Callable[[], None]:
        return lambda: None

    def lending(self, tracks: Tracks) -> AbstractContextManager[object]:
        return nullcontext()
