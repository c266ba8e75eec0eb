"""Explore the flow map in a window. `gpuflow FILES` does the same."""

from argparse import ArgumentParser, Namespace

from gpuflow.cli.flags import add_groups, add_scene_flags


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILES", help="files, folders or globs of tracks, a feed, or a saved view"
    )
    add_scene_flags(parser)
    add_groups(parser, "live feed", "wall", "kiosk")


def run(arguments: Namespace) -> None:
    from gpuflow.cli.steps.pictures import open_window
    from gpuflow.cli.steps.rooms import room_of

    open_window(room_of(arguments))
