"""The `gpuflow` command."""

import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from gpuflow import __version__
from gpuflow.cli.bench import bench
from gpuflow.cli.demo import demo
from gpuflow.cli.doctor import doctor
from gpuflow.cli.flags import with_flag_groups
from gpuflow.cli.info import info
from gpuflow.cli.render import render
from gpuflow.cli.summarize import summarize
from gpuflow.cli.view import view
from gpuflow.errors import GpuflowError

COMMANDS = (view, render, summarize, info, demo, bench, doctor)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gpuflow {__version__}")
        raise typer.Exit


def _top_level(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Flow maps from GPS and pedestrian tracks. Try: gpuflow demo"""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_top_level,
        add_completion=False,
        rich_markup_mode=None,  # Rich would double the time that --help takes
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for command in COMMANDS:
        app.command()(with_flag_groups(command))
    return app


def _with_command(arguments: list[str]) -> list[str]:
    """`gpuflow FILES` means `gpuflow view FILES`. A plain word that names no file is a mistyped command."""
    if not arguments:
        return ["--help"]
    first = arguments[0]
    if first in (*(command.__name__ for command in COMMANDS), "-h", "--help", "--version"):
        return arguments
    return arguments if first.isalpha() and not Path(first).exists() else ["view", *arguments]


def main(arguments: Sequence[str] | None = None) -> None:
    log, handler = logging.getLogger("gpuflow"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        build_app()(
            _with_command(list(sys.argv[1:] if arguments is None else arguments)), prog_name="gpuflow"
        )
    except GpuflowError as error:
        log.error("Error: %s", error)
        sys.exit(2)
    except MemoryError:
        log.error(
            "Error: There is too little memory for this. Use a smaller --grid or --size, or less input."
        )
        sys.exit(2)
    finally:
        log.removeHandler(handler)
