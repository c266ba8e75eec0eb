"""The timing of summaries, for `gpuflow bench` and the benchmarks."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from gpuflow.compute.backend import Backend
from gpuflow.features.flows.summarize import Summary, summarize_on
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks

SWEEP = (16, 32, 64, 128, 256, 512, 1024, 2048)


def seconds_for(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def time_summary(
    tracks: Tracks, grid: Grid, backend: Backend, selection: Selection | None, repeats: int
) -> tuple[Summary, float]:
    """Returns the summary, and the fewest seconds that it took. Each repeat gets a fresh selection."""
    best = math.inf
    for _ in range(repeats):
        fresh = None if selection is None else replace(selection)
        started = time.perf_counter()
        summary = summarize_on(tracks, replace(grid), False, backend, fresh)
        best = min(best, time.perf_counter() - started)
    return summary, best


def complete_summary(tracks: Tracks, grid: Grid, backend: Backend) -> tuple[int, int]:
    """Makes all that a user can read, reusing no earlier result. Returns the counts of bundles and links.

    On the GPU the tracks stay uploaded, as they do in the window.
    """
    fresh = replace(tracks) if backend.name == "cpu" else tracks
    summary = summarize_on(fresh, replace(grid), False, backend)
    return len(summary.bundles["tracks"]), len(summary.links["passes"])
