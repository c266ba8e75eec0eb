"""The folders that hold a job's input. A table that is written into one is read with it the next time."""

import os
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path, PurePath

from gpuflow.io import formats
from gpuflow.io.sources.archives import ARCHIVES
from gpuflow.io.sources.files import STANDARD_INPUT, unpacked_name


class InputFolders:
    """The folders that were given as input, with all that is below them, and those that hold input files."""

    def __init__(self, inputs: Iterable[Path]) -> None:
        inputs = [path for path in inputs if path != STANDARD_INPUT]
        self._given = {_real(path) for path in inputs if os.path.isdir(path)}  # noqa: PTH112 (never raises)
        self._files = [path for path in inputs if not os.path.isdir(path)]  # noqa: PTH112
        self._holding = set(map(_real, {path.parent for path in self._files}))
        self._holding_data = set(map(_real, {path.parent for path in self._files if _is_data(path)}))

    def __contains__(self, folder: Path) -> bool:
        folder = _real(folder)
        return folder in self._holding or self._is_searched(folder)

    def warning(self, output: Path) -> str | None:
        """Returns the warning for an output that would be read if the folder were, and else None."""
        folder = _real(output.parent)
        if not (_is_data(output) and (folder in self._holding_data or self._is_searched(folder))):
            return None
        return (
            f"{output.name} goes into a folder of the input, so it will be among the files when that folder "
            "is opened. Keep results in another folder."
        )

    def is_working_folder(self, folder: Path) -> bool:
        """Whether this is the current folder, in which only single files were named, of different kinds."""
        folder = _real(folder)
        if folder != _real(Path()) or self._is_searched(folder):
            return False
        kinds = [path.suffix for path in self._files if _real(path.parent) == folder]
        return len(set(kinds)) == len(kinds)

    def folder_for_outputs(self, preferred: Path) -> Path:
        """Returns `preferred`, or else a writable folder near it that holds no input."""
        start, home = _real(preferred), Path(os.path.expanduser("~"))  # noqa: PTH111 (never raises)
        outside = next((each for each in (start, *start.parents) if each not in self), start)
        nearby = [] if outside == Path(outside.anchor) else [outside]
        for folder in (*nearby, Path.cwd(), home / "Documents", home):
            if folder not in self and folder.is_dir() and os.access(folder, os.W_OK):
                return folder
        return Path(tempfile.gettempdir())

    def _is_searched(self, folder: Path) -> bool:
        return not self._given.isdisjoint([folder, *folder.parents])


def _is_data(path: Path) -> bool:
    """Whether a file is picked out of a folder by its name."""
    return PurePath(unpacked_name(path.name)).suffix.lower() in _suffixes()


@cache
def _suffixes() -> set[str]:
    return {*formats.suffixes(), *ARCHIVES}


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))
