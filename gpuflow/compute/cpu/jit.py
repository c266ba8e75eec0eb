"""The decorators that compile CPU kernels, the notice that they do, and output of unknown length."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import DTypeLike, NDArray

from gpuflow.compute.cpu.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which cost an atomic operation each.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_CACHED_NOTICE = "Compiling CPU kernels, which later runs will reuse. This takes up to 30 s."
_UNCACHED_NOTICE = (
    "Compiling CPU kernels. This takes up to 30 s, on every run: to keep them, set NUMBA_CACHE_DIR to a "
    "folder that can be written."
)


def kernel(function: Function) -> Function:
    """Makes a kernel, compiled on first use and kept on disk. It releases the GIL, so plain threads run it.

    In kernels, indices are unsigned where it matters: Numba tests each signed one for being negative.
    """
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        compiled._cache = KernelCache(function)
    except RuntimeError:  # no folder can be written
        _NOTICE.text = _UNCACHED_NOTICE
    return cast(Function, compiled)


def would_be_compiled_and_kept(compiled: Any) -> bool:
    """Whether the first use of a kernel would compile it, and leave it on disk for other processes."""
    cache = getattr(compiled, "_cache", None)
    return isinstance(cache, KernelCache) and not compiled.signatures and not cache.is_filled()


def stage(function: Function) -> Function:
    """Makes a large part of a kernel, which only compiled code can call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Makes a part of a kernel that is compiled only once, where a `stage` is again for each constant."""
    return cast(Function, register_jitable(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline_subroutine(function: Function) -> Function:
    """Makes a `subroutine` that is always inlined. That slows compiling, so it is for inner loops."""
    return cast(Function, register_jitable(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Makes a small part of a kernel, which is always inlined."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def collect_rows(write: Callable[..., int], capacity: int, *types: DTypeLike) -> list[NDArray[Any]]:
    """Returns the columns, one of each type, that `write` fills. It is run again if they were too short.

    `write` takes the columns, writes the rows that fit, and returns the count of all rows. If it stops
    when the columns are full, it returns the greater length to try next.
    """
    while True:
        columns = [np.empty(capacity, each) for each in types]
        if (count := write(*columns)) <= capacity:
            return [column[:count] for column in columns]
        capacity = count


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Tells the user, once, that kernels are being compiled. Numba sends it every package's cache misses."""

    given, text = False, _CACHED_NOTICE

    def on_start(self, compilation: Any) -> None:
        if not self.given and str(compilation.data["dispatcher"].py_func.__module__).startswith("gpuflow."):
            self.given = True
            logging.getLogger("gpuflow").warning(self.text)

    def on_end(self, compilation: Any) -> None:
        pass


_NOTICE = _CompileNotice()
event.register("numba:compile", _NOTICE)
