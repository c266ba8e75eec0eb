"""How CPU kernels are compiled, and the one notice that says so."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gpuflow.compute.cpu.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which cost an atomic operation each.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_CACHED_NOTICE = "Compiling CPU kernels, which later runs will reuse. This takes up to 15 s."
_UNCACHED_NOTICE = (
    "Compiling CPU kernels. This takes up to 15 s, on every run: to keep them, set NUMBA_CACHE_DIR to a "
    "folder that can be written."
)


def kernel(function: Function) -> Function:
    """Compiled on first use and kept on disk. Kernels release the GIL, so plain threads run them.

    In kernels, indices are unsigned where it matters: Numba tests each signed one for being negative.
    """
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        compiled._cache = KernelCache(function)
    except RuntimeError:  # no folder can be written
        _NOTICE.text = _UNCACHED_NOTICE
    return cast(Function, compiled)


def stage(function: Function) -> Function:
    """A large part of a kernel."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A small part of a kernel."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Numba sends this event when its cache has no answer, for any package's functions."""

    given, text = False, _CACHED_NOTICE

    def on_start(self, happening: Any) -> None:
        if not self.given and str(happening.data["dispatcher"].py_func.__module__).startswith("gpuflow."):
            self.given = True
            logging.getLogger("gpuflow").warning(self.text)

    def on_end(self, happening: Any) -> None:
        pass


_NOTICE = _CompileNotice()
event.register("numba:compile", _NOTICE)
