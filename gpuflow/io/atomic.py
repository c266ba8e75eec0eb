"""Writing a file so that it is either whole or as it was."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from gpuflow.errors import GpuflowError


def check_writable(path: Path) -> None:
    """Lets a command refuse before it does its work."""
    if path.is_dir():
        raise GpuflowError(f"{path}: this is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise GpuflowError(f"{path}: the folder {path.parent} does not exist. Create it, or choose another.")


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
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
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        cause = error.strerror or error
        raise GpuflowError(f"{path}: cannot be written ({cause}). Choose another place.") from None
