"""The wording of counts and lists in messages and labels."""

import cmath
import os
from collections.abc import Sequence
from pathlib import Path

COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_PLANAR_HEADINGS = ("right", "up right", "up", "up left", "left", "down left", "down", "down right")


def pluralize(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def short_list(names: Sequence[str], limit: int = 5) -> str:
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def files_label(files: Sequence[str | os.PathLike[str]]) -> str:
    """Returns the first file's name, and how many others there are."""
    first = Path(files[0]).name or os.fspath(files[0])
    return first if len(files) == 1 else f"{first} and {len(files) - 1:,} more"


def heading_names(on_earth: bool) -> tuple[str, ...]:
    """Returns a name for each eighth of a turn, anticlockwise from the right of the picture."""
    return COMPASS if on_earth else _PLANAR_HEADINGS


def heading_name(heading: complex, on_earth: bool) -> str:
    """Names a direction on the map, which is x + iy with y upward."""
    return heading_names(on_earth)[round(cmath.phase(heading) / (cmath.pi / 4)) % 8]
