"""Counts and lists, as messages and labels put them."""

import os
from collections.abc import Sequence
from pathlib import Path


def pluralize(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def short_list(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def files_label(files: Sequence[str | os.PathLike[str]]) -> str:
    """The first one's name, and how many others there are."""
    first = Path(files[0]).name or os.fspath(files[0])
    return first if len(files) == 1 else f"{first} and {len(files) - 1:,} more"
