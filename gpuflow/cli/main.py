"""The `gpuflow` command."""

import gc
import io
import os
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from gpuflow import __version__
from gpuflow.cli.doctor import DOCTOR
from gpuflow.cli.pictures import DEMO, RENDER, VIEW
from gpuflow.cli.tracks import CONVERT, INFO, REPLAY
from gpuflow.errors import GpuflowError
from gpuflow.registry import FEATURES

_OF_FEATURES = (command for feature in FEATURES for command in feature.commands)
COMMANDS = {each.name: each for each in (VIEW, RENDER, INFO, CONVERT, *_OF_FEATURES, REPLAY, DEMO, DOCTOR)}
_NEGATIVE_NUMBER = re.compile(r"-\.?\d")


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise GpuflowError(f"{message}. See {self.prog} --help.")


def _top_parser() -> ArgumentParser:
    description = "Flow maps from GPS and pedestrian tracks. Try: gpuflow demo"
    parser = _Parser("gpuflow", description=description, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"gpuflow {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        commands.add_parser(name, help=command.help, add_help=False)
    return parser


def parser_of(command: str) -> ArgumentParser:
    parser = _Parser(f"gpuflow {command}", description=COMMANDS[command].help, allow_abbrev=False)
    parser.set_defaults(run=COMMANDS[command].run, features=FEATURES)
    COMMANDS[command].add_flags(parser)
    return parser


def parse(words: list[str]) -> Namespace:
    first = words[0] if words else "--help"
    # A plain word that names no file is a mistyped command. This parser only explains, and exits.
    if first not in COMMANDS and (
        first in ("-h", "--help", "--version") or (first.isalpha() and not Path(first).exists())
    ):
        _top_parser().parse_args([first])
    name, rest = (first, words[1:]) if first in COMMANDS else ("view", words)
    joined: list[str] = []
    for word in rest:  # Otherwise argparse would take the -8.7,41,-8.5,41.2 of --bounds for a flag.
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and _NEGATIVE_NUMBER.match(word):
            word = f"{joined.pop()}={word}"
        joined.append(word)
    return parser_of(name).parse_intermixed_args(joined)


def run(words: Sequence[str]) -> int:
    """Runs a command line, and returns its exit code."""
    try:
        arguments = parse(list(words))
    except GpuflowError as error:
        print(f"Error: {error.message}", file=sys.stderr)
        return 2
    import logging  # It would take a fifth of the time of --help.

    log, handler = logging.getLogger("gpuflow"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        return arguments.run(arguments) or 0
    except GpuflowError as error:
        log.error("Error: %s", error.message)
        return 2
    except MemoryError:
        log.error(
            "Error: There is too little memory for this. Use a smaller --grid or --size, or less input."
        )
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        log.removeHandler(handler)


def main() -> NoReturn:
    # Libraries load millions of objects that all stay. Searching them for garbage costs half a second.
    gc.set_threshold(200_000)
    if isinstance(sys.stdout, io.TextIOWrapper):  # On Windows, redirected output is not Unicode.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # This happens in `gpuflow info trips.csv | head -1`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 141
    gc.freeze()
    sys.exit(code)
