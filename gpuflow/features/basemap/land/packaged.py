"""The files of the data packages, and the cache of the arrays that are derived from them."""

import io
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io.atomic import atomic_write

CACHE_FOLDER_NAME = "land-v1"
"""Raise its number whenever the cached arrays change in layout or meaning."""

Arrays = dict[str, NDArray[Any]]


def package_folders(module: str) -> list[Path]:
    """Returns the folders of a package without importing it. There are none if it is not installed."""
    with suppress(ImportError):
        spec = find_spec(module)
        return list(map(Path, (spec and spec.submodule_search_locations) or ()))
    return []


def packaged_file(module: str, name: str, distribution: str) -> Path:
    """Returns a file in the folder of `module`, which the package `distribution` installs."""
    for folder in package_folders(module):
        if (folder / name).is_file():
            return folder / name
    raise GpuflowError(f"The package {distribution} is missing or damaged. Install it again.")


class CachedArrays:
    """The result of `derive()`, kept in the user's cache folder if that can be written. Threads may share it.

    Each array is read when it is asked for. If its checksum or anything else is wrong, all are derived again.
    """

    def __init__(self, name: str, source: Path, derive: Callable[[], Arrays]) -> None:
        """The size of `source` tells the releases of a data set apart."""
        folder = platformdirs.user_cache_path("gpuflow", appauthor=False) / CACHE_FOLDER_NAME
        self._path, self._derive = folder / f"{name}-{source.stat().st_size}.npz", derive
        self._unsaved: Arrays | None = None
        self._problem, self._lock = "", threading.Lock()

    def __getitem__(self, key: str) -> NDArray[Any]:
        with self._lock:
            if self._unsaved is None:
                # Damage raises errors of many kinds.
                with suppress(Exception), self._path.open("rb") as file, np.load(file) as archive:
                    return np.asarray(archive[key])
            return (self._unsaved or self._derived())[key]

    @property
    def is_derived(self) -> bool:
        return self._unsaved is not None or os.path.isfile(self._path)  # noqa: PTH113 (it never raises)

    def derive_ahead(self, key: str) -> None:
        """Has a thread ask for an array. Any problem is reported when the array is really needed."""

        def ask() -> None:
            with suppress(GpuflowError):
                self[key]

        threading.Thread(target=ask, daemon=True).start()

    def _derived(self) -> Arrays:
        if self._problem:  # A failure is not tried again for each tile.
            raise GpuflowError(self._problem)
        try:
            arrays = self._derive()
        except GpuflowError as error:
            self._problem = error.message
            raise
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self._path) as stream:
                np.savez(stream, **arrays)  # type: ignore[arg-type]
        except (OSError, GpuflowError):
            self._unsaved = arrays
        return arrays


def arrays_of_module(module: str) -> Arrays:
    """Runs a module that calls `print_arrays`, and returns those.

    In this process the work would hold the GIL for seconds, and take hundreds of megabytes.
    """
    command = [sys.executable, "-P", "-m", module]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, env=environment)
    except OSError as error:
        raise GpuflowError(f"Its data cannot be unpacked ({error.strerror}).") from None
    if done.returncode != 0:
        cause = (
            done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"status {done.returncode}"
        )
        raise GpuflowError(f"Its data cannot be unpacked ({cause}).")
    return dict(np.load(io.BytesIO(done.stdout)))


def print_arrays(arrays: Arrays) -> None:
    stream = io.BytesIO()
    np.savez(stream, **arrays)  # type: ignore[arg-type]
    sys.stdout.buffer.write(stream.getbuffer())
