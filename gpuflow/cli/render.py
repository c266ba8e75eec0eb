"""Write the map as PNG or SVG, its playback as MP4, or a saved view, without a window."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.cli.flags import add_duration, add_files, add_scene_flags


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="X.png", help="or X.svg, X.mp4 or X.gpuflow"
    )
    add_duration(parser)
    add_scene_flags(parser)


def run(arguments: Namespace) -> None:
    from gpuflow.cli.pictures import request_of, save_picture

    save_picture(request_of(arguments), arguments.output, arguments.duration)
