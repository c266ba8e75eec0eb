"""Decides whether the input is a room log. Every picture asks, so this module imports nothing heavy."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from gpuflow.errors import GpuflowError
from gpuflow.io import column_names

ROOM_COLUMNS = ("room", "room name", "room id", "region", "zone")
_MAX_COLUMNS = 4
"""A wider table may have positions under odd names, so it is a log only if it is asked for as one."""


def is_room_log(files: Sequence[str], is_asked_for: bool, names_positions: bool) -> bool:
    if is_asked_for and len(files) > 1:
        raise GpuflowError("Give one log of rooms at a time, or for tracks of positions, give --regions.")
    return is_asked_for or (len(files) == 1 and not names_positions and _has_log_header(files[0]))


def _has_log_header(name: str) -> bool:
    """Judges a text file by its first line, so that tracks need not be read twice."""
    with suppress(OSError, ValueError):
        if Path(name).is_file() and Path(name).suffix.lower() in (".csv", ".tsv", ".txt"):
            with Path(name).open(encoding="utf-8-sig", errors="replace") as file:
                header = re.split(r"[,;\t]", file.readline(2000))
            has_room = any(column_names.words(column) in ROOM_COLUMNS for column in header)
            return len(header) <= _MAX_COLUMNS and has_room and not may_be_positions(header)
    return False


def may_be_positions(header: list[str]) -> bool:
    shapes = {"geometry", "geom", "wkt", "wkb"} & set(map(column_names.words, header))
    return bool(column_names.has_positions(header) or any(map(column_names.is_geographic, header)) or shapes)
