"""Flags are kept as tables: by the keyword of the same name in Python, the settings that argparse takes."""

from argparse import Namespace, _ActionsContainer
from collections.abc import Iterable
from typing import Any

Flags = dict[str, dict[str, Any]]
BOX = "X0,Y0,X1,Y1"
SWITCH = {"action": "store_true", "default": None}


def add_table(group: _ActionsContainer, flags: Flags) -> None:
    for name, settings in flags.items():
        group.add_argument("--" + name.replace("_", "-"), **settings)


def given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those that the user gave, so that each default is kept in one place: the Python API."""
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
