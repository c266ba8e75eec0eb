"""How CPU kernels are compiled and cached, and the one notice that says so."""

import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Helpers allocate nothing, so they need no reference counts, which cost an atomic operation each.
_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}


@cache
def _sources_checksum() -> str:
    """Of the files from which kernels take helpers and constants."""
    package = Path(__file__).parents[2]
    paths = sorted(package.glob("compute/cpu/*.py"))
    paths += [package / "model" / name for name in ("grid.py", "keys.py", "summary.py")]
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in paths)):08x}"


def kernel(function: Function) -> Function:
    """Compiled on first use and kept on disk. Kernels release the GIL, so plain threads run them.

    In kernels, indices are unsigned where it matters: Numba tests each signed one for being negative.
    """
    # Numba files its cache by this name, and by itself notices changes only in the kernel's own file.
    function.__qualname__ += f"_{_sources_checksum()}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written, so each run compiles
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def stage(function: Function) -> Function:
    """A large part of a kernel."""
    return cast(Function, numba.njit(**_HELPER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A small part of a kernel."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Numba sends this event when its cache has no answer, for any package's functions."""

    given = False

    def on_start(self, happening: Any) -> None:
        if not self.given and str(happening.data["dispatcher"].py_func.__module__).startswith("gpuflow."):
            self.given = True
            logging.getLogger("gpuflow").warning("Compiling the CPU kernels. This takes about 10 s, once.")

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
