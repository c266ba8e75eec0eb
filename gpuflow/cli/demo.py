"""Show a simulated scene. With no display, write it to a PNG file."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from gpuflow.cli.flags import add_groups
from gpuflow.errors import NoDisplay


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", default="city", metavar="NAME", help="city (default) or plaza")
    parser.add_argument("-o", "--output", type=Path, metavar="X.png", help="write this file; open no window")
    add_groups(parser, "summary", "picture")


def run(arguments: Namespace) -> None:
    from gpuflow.cli.pictures import open_window, save_picture
    from gpuflow.cli.steps import check_outputs, log
    from gpuflow.demos.catalogue import simulate

    load, title, output = partial(simulate, arguments.name), f"Simulated {arguments.name}", arguments.output
    if output is None:
        try:
            open_window(load, title, arguments)
            return
        except NoDisplay:
            log.info("There is no display, so the picture goes to a file.")
            output = Path(f"gpuflow-{arguments.name}.png").absolute()
    check_outputs([output])
    save_picture(load, title, arguments, output)
