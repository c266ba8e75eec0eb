"""The work of `gpuflow bench`: the timing of summaries on each back end."""

import math
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace

from gpuflow.commands.files import InputFiles
from gpuflow.compute.backend import Backend, choose_backend
from gpuflow.compute.cpu.threads import threads_for
from gpuflow.compute.cuda.backend import MAX_CHUNK_POINTS, CudaBackend
from gpuflow.demos.walks import UNIT_SQUARE, street_walks, walks_as_tracks
from gpuflow.errors import GpuflowError
from gpuflow.features.flows.grids import requested_grid
from gpuflow.features.flows.summarize import Summary, summarize_on
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.model.text import files_label
from gpuflow.model.tracks import Tracks

SWEEP = (16, 32, 64, 128, 256, 512, 1024, 2048)
REPEATS = 3
SELECTED_SHARE = 0.1
STREAMED_CHUNKS = 8
MAX_WALKS = 1_000_000


def seconds_for(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def time_summary(
    tracks: Tracks, grid: Grid, backend: Backend, selection: Selection | None
) -> tuple[Summary, float]:
    """Returns the summary, and the fewest seconds that it took. Each repeat gets a fresh selection."""
    best = math.inf
    for _ in range(REPEATS):
        fresh = None if selection is None else replace(selection)
        started = time.perf_counter()
        summary = summarize_on(tracks, replace(grid), False, backend, fresh)
        best = min(best, time.perf_counter() - started)
    return summary, best


def run_bench(arguments: Namespace) -> int:
    files, walks = arguments.files, arguments.walks
    if not 1 <= walks <= MAX_WALKS:
        raise GpuflowError(f"--walks must be from 1 to {MAX_WALKS:,}, not {walks}.")
    tracks = InputFiles(arguments).read() if files else walks_as_tracks(*street_walks(walks))
    cpu, best = choose_backend("cpu"), choose_backend("auto")
    grids = {size: requested_grid(tracks, size, None, None if files else UNIT_SQUARE) for size in SWEEP}
    name = files_label(files) if files else "Simulated walks"
    print(f"{name}: {len(tracks):,} tracks, {tracks.points:,} points.")
    print(f"CPU threads: {threads_for(tracks.points)}. CUDA: {best.reason}. Best of {REPEATS} runs.\n")
    if not isinstance(best, CudaBackend):
        _sweep(tracks, grids, {"cpu": cpu}, None)
        return 0
    print(_upload(tracks, best))
    chunk = min(tracks.points // STREAMED_CHUNKS + 1, MAX_CHUNK_POINTS)
    backends = {"cpu": cpu, "cuda": best, "streamed": CudaBackend(best.device, chunk, always_streams=True)}
    print(f"Streamed: uploaded for each summary, {chunk:,} points at a time. x: times as fast as the CPU.")
    selection = Selection.whole(tracks).thinned(round(SELECTED_SHARE * tracks.points))
    print("\nAll the tracks")
    same = _sweep(tracks, grids, backends, None)
    print(f"\nA selection of {len(selection):,} of them")
    same &= _sweep(tracks, grids, backends, selection)
    return 0 if same else 1


def _upload(tracks: Tracks, backend: CudaBackend) -> str:
    def upload() -> None:
        with backend.resident(tracks).positions():
            backend.device.wait()

    seconds, size = seconds_for(upload), tracks.x.nbytes + tracks.y.nbytes
    if not backend.resident(tracks).may_copy:
        return f"The positions, {size / 1e6:,.1f} MB, do not fit on the GPU, so they are always streamed."
    return f"Uploading the positions, once: {size / 1e6:,.1f} MB in {1000 * seconds:,.1f} ms."


def _sweep(
    tracks: Tracks, grids: dict[int, Grid], backends: dict[str, Backend], selection: Selection | None
) -> bool:
    """Prints a table. Returns whether all the back ends gave the bits of the first."""
    first, *others = backends
    header = f"{'grid':>6}{'bundles':>12}{'links':>12}{first + ' ms':>12}"
    header += "".join(f"{name + ' ms':>14}{'x':>8}" for name in others)
    print(f"{header}   bits" if others else header)
    all_same = True
    for size, grid in grids.items():
        expected, base = time_summary(tracks, grid, backends[first], selection)
        row, same = f"{size:>6}{len(expected):>12,}{len(expected.links['a']):>12,}{1000 * base:>12,.1f}", True
        for name in others:
            summary, seconds = time_summary(tracks, grid, backends[name], selection)
            row += f"{1000 * seconds:>14,.1f}{base / seconds:>8.2f}"
            same &= summary.sums.same_as(expected.sums)
        if others:
            row += "   same" if same else " DIFFER"
        print(row, flush=True)
        all_same &= same
    return all_same
