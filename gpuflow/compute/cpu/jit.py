"""How CPU kernels are compiled, and the one notice that says so."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compiled on first use and kept on disk. Kernels release the GIL, so plain threads run them."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can be written, so each run compiles
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """A helper of kernels."""
    return cast(
        Function,
        numba.njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(
            function
        ),
    )


def _announce_compiling(happening: Any) -> None:
    global _announced
    if not _announced and happening.data["dispatcher"].py_func.__module__.startswith("gpuflow."):
        _announced = True
        logging.getLogger("gpuflow").warning("Compiling the CPU kernels. This takes a few seconds, once.")


class _CompileListener(event.Listener):  # type: ignore[misc]
    """Numba sends this event only when its cache has no answer."""

    on_start = staticmethod(_announce_compiling)

    def on_end(self, happening: Any) -> None:
        pass


_announced = False
event.register("numba:compile", _CompileListener())
