"""Write the cleaned tracks as Parquet, which reopens quickly, or as CSV."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.cli.flags import add_files, add_groups


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="X.parquet", help="or X.csv")
    add_groups(parser, "input")


def run(arguments: Namespace) -> None:
    from gpuflow.cli import steps
    from gpuflow.cli.progress import terminal_progress
    from gpuflow.io.export import require_tracks_name, write_tracks

    steps.check_outputs([arguments.output], steps.check_inputs(arguments.files))
    require_tracks_name(arguments.output)
    tracks = steps.read_tracks(arguments)
    with terminal_progress(f"Writing {arguments.output.name}") as progress:
        write_tracks(tracks, arguments.output, progress=progress)
    steps.log.info("Tracks written: %s, with %s points in all.", f"{len(tracks):,}", f"{tracks.points:,}")
    print(arguments.output)
