"""The options of gates."""

import os
import re
from collections.abc import Callable
from typing import Any

from gpuflow.io.units import parse_duration
from gpuflow.options.declaration import OptionGroup, option

GATE_HELP = (
    "a line at which to count: X0,Y0,X1,Y1 with any more corners, NAME=X0,Y0,X1,Y1, or a file of lines"
)
_COORDINATES = re.compile(r"(.*=)?[-+\d\s.,eE]*", re.DOTALL)


def names_file(value: object) -> bool:
    """Whether a value of `--gate` is a path, and not a line."""
    return isinstance(value, os.PathLike) or (isinstance(value, str) and not _COORDINATES.fullmatch(value))


def _map_gate_files(value: Any, convert: Callable[[str], str]) -> Any:
    if isinstance(value, list | tuple):
        return [_map_gate_files(each, convert) for each in value]
    return convert(os.fspath(value)) if names_file(value) else value


class GateOptions(OptionGroup):
    TITLE = "gates"

    gate: Any = option(
        (),
        GATE_HELP,
        metavar="LINE",
        repeated=True,
        paths=_map_gate_files,
        from_file=False,
        control="Gate",
    )
    gates: dict[str, list[float]] | None = option(
        None, "the corners of each gate, by its name", type=dict, saved_only=True, steered=True
    )
    gate_interval: float | None = option(
        None,
        "the time for each bar of the gates' charts, such as 15m (default to suit the tracks)",
        type=str | float | None,
        unit="seconds",
        metavar="DURATION",
        parse=parse_duration,
        control="Interval",
        steered=True,
    )
