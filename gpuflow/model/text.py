"""The wording of counts and lists in messages and labels."""

import os
from collections.abc import Sequence
from pathlib import Path


def pluralize(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def short_list(names: Sequence[str], limit: int = 5) -> str:
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def files_label(files: Sequence[str | os.PathLike[str]]) -> str:
    """Returns the first file's name, and how many others there are."""
    first = Path(files[0]).name or os.fspath(files[0])
    return first if len(files) == 1 else f"{first} and {len(files) - 1:,} more"
