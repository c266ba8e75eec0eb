"""Explore the flow map in a window. `gpuflow FILES` does the same."""

from argparse import ArgumentParser, Namespace

from gpuflow.options import add_groups, add_scene_flags


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILES", help="files, folders or globs of tracks, a feed, or a saved view"
    )
    add_scene_flags(parser)
    add_groups(parser, "live feed", "wall", "kiosk")


def run(arguments: Namespace) -> None:
    from gpuflow.cli.rooms import room_of
    from gpuflow.commands.pictures import open_window

    open_window(room_of(arguments))
