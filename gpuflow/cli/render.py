"""Write the map as PNG or SVG, its playback as MP4, or a saved view, without a window."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.options import add_duration, add_files, add_groups, add_scene_flags


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="X.png", help="or X.svg, X.mp4 or X.gpuflow"
    )
    add_duration(parser)
    parser.add_argument("--every", metavar="DURATION", help="how often a live feed is drawn (default 5s)")
    add_scene_flags(parser)
    add_groups(parser, "live feed", "wall")


def run(arguments: Namespace) -> None:
    from gpuflow.cli.rooms import keep_writing
    from gpuflow.commands.pictures import request_of, save_picture, wall_of
    from gpuflow.render.live.source import LiveSource

    request = request_of(arguments)
    if isinstance(request.source, LiveSource):
        keep_writing(request, arguments)
    else:
        save_picture(request, arguments.output, arguments.duration, wall_of(arguments))
