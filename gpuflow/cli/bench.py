"""Time the summary on this machine, at grids from 16 to 2048."""

from argparse import ArgumentParser, Namespace
from functools import partial

from gpuflow.cli.flags import add_groups
from gpuflow.errors import GpuflowError

REPEATS = 3
MOST_WALKS = 1_000_000


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILES", help="tracks to use in place of simulated walks")
    parser.add_argument(
        "--walks", type=int, default=20_000, metavar="N", help="of 200 points (default 20000)"
    )
    add_groups(parser, "input")


def run(arguments: Namespace) -> None:
    from gpuflow.cli.steps import name_of, read_tracks
    from gpuflow.compute.backend import choose_backend
    from gpuflow.compute.cpu.threads import threads_for
    from gpuflow.demos.walks import UNIT_SQUARE, street_walks, walks_as_tracks
    from gpuflow.flows.gridding import requested_grid
    from gpuflow.flows.timing import SWEEP, complete_summary, seconds_for

    files, walks = arguments.files, arguments.walks
    if not 1 <= walks <= MOST_WALKS:
        raise GpuflowError(f"--walks must be from 1 to {MOST_WALKS:,}, not {walks}.")
    tracks = read_tracks(arguments) if files else walks_as_tracks(*street_walks(walks))
    best = choose_backend("auto")
    backends = {backend.name: backend for backend in (choose_backend("cpu"), best)}
    print(
        f"{name_of(files) if files else 'Simulated walks'}: {len(tracks):,} tracks, {tracks.points:,} points."
    )
    print(f"CPU threads: {threads_for(tracks.points)}. CUDA: {best.reason}. Best of {REPEATS} runs.\n")
    print(f"{'grid':>6}{'bundles':>12}{'links':>12}" + "".join(f"{name + ' ms':>12}" for name in backends))
    for size in SWEEP:
        grid = requested_grid(tracks, size, None, None if files else UNIT_SQUARE)
        runs = [partial(complete_summary, tracks, grid, backend) for backend in backends.values()]
        bundles, links = runs[0]()
        times = "".join(f"{1000 * min(seconds_for(run) for _ in range(REPEATS)):>12,.1f}" for run in runs)
        print(f"{size:>6}{bundles:>12,}{links:>12,}{times}", flush=True)
