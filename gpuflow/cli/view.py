"""Explore the flow map in a window. `gpuflow FILES` does the same."""

from argparse import ArgumentParser, Namespace

from gpuflow.cli.flags import add_scene_flags


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILES", help="files, folders or globs of tracks, or a saved view"
    )
    add_scene_flags(parser)


def run(arguments: Namespace) -> None:
    from gpuflow.cli.pictures import open_window, request_of

    open_window(request_of(arguments) if arguments.files else None)
