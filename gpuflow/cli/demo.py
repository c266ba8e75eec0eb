"""Show a simulated scene. With no display, write it to a PNG file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.errors import NoDisplay
from gpuflow.options import add_duration, add_groups


def add_flags(parser: ArgumentParser) -> None:
    names = "city (default), plaza, journey, office or traffic"
    parser.add_argument("name", nargs="?", default="city", metavar="NAME", help=names)
    parser.add_argument("-o", "--output", type=Path, metavar="X.png", help="write this file; open no window")
    add_duration(parser)
    add_groups(parser, "summary", "picture", "question", "background", "topology", "traffic")


def run(arguments: Namespace) -> None:
    from gpuflow.commands.files import log
    from gpuflow.commands.pictures import open_window, save_picture, scene_settings
    from gpuflow.render.requests.request import Request
    from gpuflow.render.requests.source import Source

    request = Request(Source(demo=arguments.name), scene_settings(arguments)).checked()
    output = arguments.output
    if output is None:
        try:
            open_window(request)
            return
        except NoDisplay:
            log.info("There is no display, so the picture goes to a file.")
            output = Path(f"gpuflow-{arguments.name}.png").absolute()
    save_picture(request, output, arguments.duration)
