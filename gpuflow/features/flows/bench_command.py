"""The command `bench`."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.options.flags import Command, add_files, add_options

if TYPE_CHECKING:
    from gpuflow.compute.backend import Backend
    from gpuflow.compute.cuda.backend import CudaBackend
    from gpuflow.model.grid import Grid
    from gpuflow.model.selection import Selection
    from gpuflow.model.tracks import Tracks

REPEATS = 3
SELECTED_SHARE = 0.1
STREAMED_CHUNKS = 8
MAX_WALKS = 1_000_000


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser, "*", "tracks to use in place of simulated walks")
    parser.add_argument(
        "--walks", type=int, default=20_000, metavar="N", help="of 200 points (default 20000)"
    )
    add_options(parser, ReadOptions)
    parser.epilog = "The exit code is 1 if the GPU's bits differ from the CPU's."


def run(arguments: Namespace) -> int:
    from gpuflow.commands.files import InputFiles
    from gpuflow.compute.backend import choose_backend
    from gpuflow.compute.cpu.threads import threads_for
    from gpuflow.compute.cuda.backend import MAX_CHUNK_POINTS, CudaBackend
    from gpuflow.demos.walks import UNIT_SQUARE, street_walks, walks_as_tracks
    from gpuflow.features.flows.benchmark import SWEEP
    from gpuflow.features.flows.grids import requested_grid
    from gpuflow.model.selection import Selection
    from gpuflow.model.text import files_label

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
    same = True
    for title, chosen in (
        ("All the tracks", None),
        (f"A selection of {len(selection):,} of them", selection),
    ):
        print(f"\n{title}")
        same &= _sweep(tracks, grids, backends, chosen)
    return 0 if same else 1


def _upload(tracks: "Tracks", backend: "CudaBackend") -> str:
    from gpuflow.features.flows.benchmark import seconds_for

    def upload() -> None:
        with backend.resident(tracks).positions():
            backend.device.wait()

    seconds, size = seconds_for(upload), tracks.x.nbytes + tracks.y.nbytes
    if not backend.resident(tracks).may_copy:
        return f"The positions, {size / 1e6:,.1f} MB, do not fit on the GPU, so they are always streamed."
    return f"Uploading the positions, once: {size / 1e6:,.1f} MB in {1000 * seconds:,.1f} ms."


def _sweep(
    tracks: "Tracks", grids: dict[int, "Grid"], backends: dict[str, "Backend"], selection: "Selection | None"
) -> bool:
    """Prints a table. Returns whether all the back ends gave the bits of the first."""
    from gpuflow.features.flows.benchmark import time_summary

    first, *others = backends
    header = f"{'grid':>6}{'bundles':>12}{'links':>12}{first + ' ms':>12}"
    header += "".join(f"{name + ' ms':>14}{'x':>8}" for name in others)
    print(f"{header}   bits" if others else header)
    all_same = True
    for size, grid in grids.items():
        expected, base = time_summary(tracks, grid, backends[first], selection, REPEATS)
        row, same = f"{size:>6}{len(expected):>12,}{len(expected.links['a']):>12,}{1000 * base:>12,.1f}", True
        for name in others:
            summary, seconds = time_summary(tracks, grid, backends[name], selection, REPEATS)
            row += f"{1000 * seconds:>14,.1f}{base / seconds:>8.2f}"
            same &= summary.sums.same_as(expected.sums)
        if others:
            row += "   same" if same else " DIFFER"
        print(row, flush=True)
        all_same &= same
    return all_same


BENCH = Command(
    "bench",
    "Time the summary at grids from 16 to 2048, on the CPU and on the GPU if there is one.",
    add_flags,
    run,
)
