"""Atomic writes: a file is either whole or as it was."""

import os
import secrets
import shutil
import sys
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gpuflow.errors import GpuflowError

_RETRY_SECONDS = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0) if sys.platform == "win32" else ()
"""Waits between tries. Windows cannot replace a file while a virus scanner or web server has it open."""


def file_identity(path: Path) -> Hashable:
    """Returns a key that all names of one file share. On macOS, resolved paths may still differ in case."""
    with suppress(OSError, ValueError):
        status = path.stat()
        if status.st_ino:  # Some network drives number no files.
            return status.st_dev, status.st_ino
    name = os.path.realpath(path)
    return name.casefold() if sys.platform in ("darwin", "win32") else name


def check_writable(path: Path) -> None:
    """Raises if no file can be made at `path`, so that a command can refuse before it does its work."""
    if path.is_dir():
        raise GpuflowError(f"{path}: this is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise GpuflowError(f"{path}: the folder {path.parent} does not exist. Create it, or choose another.")


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Opens a temporary file that replaces `path` if the block ends without an error."""
    path = Path(path)
    check_writable(path)
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        partial = target.with_name(f".gpuflow-{secrets.token_hex(6)}.part")
        try:
            with partial.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, partial)
            _replace(partial, target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        cause = error.strerror or error
        raise GpuflowError(f"{path}: cannot be written ({cause}). Choose another place.") from None


def _replace(partial: Path, target: Path) -> None:
    for seconds in _RETRY_SECONDS:
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(seconds)
    partial.replace(target)
