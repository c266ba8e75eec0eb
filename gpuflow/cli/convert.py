"""Write the cleaned tracks as Parquet, which reopens quickly, or as CSV."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.options import add_files, add_groups


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="X.parquet", help="or X.csv")
    add_groups(parser, "input", "scale")


def run(arguments: Namespace) -> None:
    from gpuflow.commands import files
    from gpuflow.commands.progress import terminal_progress
    from gpuflow.io.writers.export import require_tracks_name, write_tracks
    from gpuflow.model.tracks import Tracks

    files.check_outputs([arguments.output])
    require_tracks_name(arguments.output)
    tracks = files.read_or_scan(arguments, [arguments.output])
    with terminal_progress(f"Writing {arguments.output.name}") as progress:
        write_tracks(tracks, arguments.output, progress=progress)
    count = len(tracks) if isinstance(tracks, Tracks) else tracks.track_count
    files.log.info("Tracks written: %s, with %s points in all.", f"{count:,}", f"{tracks.points:,}")
    print(arguments.output)
