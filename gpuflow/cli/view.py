"""Show the flow map in a window. `gpuflow FILES` does the same."""

from argparse import ArgumentParser, Namespace

from gpuflow.cli.flags import add_files, add_groups


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_groups(parser, "input", "summary", "picture")


def run(arguments: Namespace) -> None:
    from gpuflow.cli.pictures import open_window
    from gpuflow.cli.steps import check_inputs, name_of, read_tracks

    check_inputs(arguments.files)
    open_window(lambda: read_tracks(arguments), name_of(arguments.files), arguments)
