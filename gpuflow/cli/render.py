"""Draw the flow map into a PNG file, without a window."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.cli.flags import add_files, add_groups


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="X.png", help="the file to write")
    add_groups(parser, "input", "summary", "picture")


def run(arguments: Namespace) -> None:
    from gpuflow.cli.pictures import save_picture
    from gpuflow.cli.steps import check_inputs, check_outputs, name_of, read_tracks

    check_outputs([arguments.output], check_inputs(arguments.files))
    save_picture(lambda: read_tracks(arguments), name_of(arguments.files), arguments, arguments.output)
