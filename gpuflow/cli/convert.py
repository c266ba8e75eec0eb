"""The command `convert`."""

from argparse import ArgumentParser, Namespace

from gpuflow.datasets.options import ScaleOptions
from gpuflow.io.options import ReadOptions
from gpuflow.options.flags import Command, add_files, add_options, add_output


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_output(parser, "X.parquet", "or X.csv")
    add_options(parser, ReadOptions, ScaleOptions)


def run(arguments: Namespace) -> None:
    from gpuflow.commands.files import InputFiles, check_outputs, log
    from gpuflow.commands.progress import terminal_progress
    from gpuflow.datasets.export import require_tracks_name, write_tracks

    check_outputs([arguments.output])
    require_tracks_name(arguments.output)
    tracks = InputFiles(arguments).open([arguments.output])
    with terminal_progress(f"Writing {arguments.output.name}") as progress:
        write_tracks(tracks, arguments.output, progress=progress)
    log.info("Tracks written: %s, with %s points in all.", *(f"{count:,}" for count in tracks.counts))
    print(arguments.output)


CONVERT = Command(
    "convert", "Write the cleaned tracks as Parquet, which reopens quickly, or as CSV.", add_flags, run
)
