"""Options as command-line flags, and the commands that take them."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from gpuflow.options.declaration import Option, OptionGroup, declared


class Command(NamedTuple):
    """A subcommand of `gpuflow`. Its module imports nothing heavy until `run` is called."""

    name: str
    help: str
    add_flags: Callable[[ArgumentParser], None]
    """It finds the features in `parser.get_default("features")`, as `run` does in `arguments.features`."""
    run: Callable[[Namespace], int | None]
    """Returns the exit code, or None for 0."""


def add_options(
    parser: ArgumentParser,
    *groups: type[OptionGroup],
    only: Collection[str] | None = None,
    **overrides: dict[str, Any],
) -> None:
    """Adds a flag for each option of `groups`, or `only` for some. `overrides` go to argparse."""
    for group in groups:
        sections = (each for each in parser._action_groups if each.title == group.TITLE)
        section = next(sections, None) or parser.add_argument_group(group.TITLE)
        for name, option in declared(group).items():
            if not option.saved_only and (only is None or name in only):
                section.add_argument(option.flag, **_argparse_settings(option) | overrides.get(name, {}))


def _argparse_settings(option: Option) -> dict[str, Any]:
    """The default is always None, so that a flag that was left out can be told from one that was given."""
    settings: dict[str, Any] = {"help": option.describe().replace("%", "%%"), "default": None}
    if option.scalar_type is bool:
        return settings | {"action": "store_true" if option.default is False else BooleanOptionalAction}
    metavar = option.metavar or option.unit.upper() or "NAME"
    action = "append" if option.repeated else "store"
    return settings | {"action": action, "type": option.scalar_type, "metavar": metavar}


def add_files(
    parser: ArgumentParser, nargs: str = "+", help: str = "files, folders or globs of tracks"
) -> None:
    parser.add_argument("files", nargs=nargs, metavar="FILES", help=help)


def add_output(parser: ArgumentParser, metavar: str, help: str, required: bool = True) -> None:
    parser.add_argument("-o", "--output", type=Path, required=required, metavar=metavar, help=help)
