"""One module for each file format. A module put in this folder is found by itself.

All of them are imported for every read, so each imports its heavy libraries only in `read`.
"""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Protocol

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import sniff_kind


class Format(Protocol):
    NAME: str
    SUFFIXES: tuple[str, ...]
    """The endings that are picked out of a folder."""

    def recognises(self, file: File) -> bool:
        """By content, where the format has a signature."""

    def read(self, file: File, options: ReadOptions) -> ParsedFile:
        """The fixes as the file has them. Errors need not name the file."""


def suffixes() -> list[str]:
    return list(dict.fromkeys(suffix for each in _formats() for suffix in each.SUFFIXES))


def detect_format(file: File) -> Format:
    file.require_content()
    for each in _formats():
        if each.recognises(file):
            return each
    if sniff_kind(file) == "a video":
        raise GpuflowError("This is a video. Find its tracks with gpuflow track, or give it alone to view.")
    names = ", ".join(each.NAME for each in _formats())
    raise GpuflowError(
        f"This is {sniff_kind(file)}, not a format that gpuflow reads. Give it one of these: {names}."
    )


@cache
def _formats() -> list[Format]:
    # Text has no signature of its own, so it is asked last.
    names = sorted((module.name for module in pkgutil.iter_modules(__path__)), key=lambda n: n == "delimited")
    return [import_module(f"{__name__}.{name}") for name in names]
