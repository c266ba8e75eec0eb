"""Numba's cache of compiled kernels, made quicker to load and stricter about what is out of date."""

import re
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# Parsing the files properly would slow every start.
_IMPORT = re.compile(rb"\nfrom (gpuflow[\w.]*) import (\([^)]*\)|.*)")


@cache
def _checksum_and_imports(module: str) -> tuple[int, tuple[str, ...]]:
    """Returns a loaded module's checksum, and the gpuflow modules that its top level imports."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = []
    for origin, names in _IMPORT.findall(source):
        imported.append(origin.decode())
        imported += [f"{origin.decode()}.{name}" for name in re.findall(r"\w+", names.decode())]
    return zlib.crc32(source), tuple(name for name in imported if name in sys.modules)


def sources_checksum(module: str) -> int:
    """Checksums a module and all of gpuflow that it imports, even indirectly: its kernels may use any."""
    checksums: dict[str, int] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in checksums:
            checksums[name], imported = _checksum_and_imports(name)
            waiting += imported
    return zlib.crc32(repr(sorted(checksums.items())).encode())


class KernelCache(FunctionCache):  # type: ignore[misc]
    """The disk cache of one kernel. It overrides private methods, so check it when Numba is upgraded."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._sources = sources_checksum(function.__module__)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # By itself, Numba notices changes only in the kernel's own file.
        return super()._index_key(signature, codegen), self._sources

    def is_filled(self) -> bool:
        """Whether it holds the kernel as its sources now are."""
        return any(key[-1] == self._sources for key in self._cache_file._load_index())

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # Numba would first load its whole compiler, and SciPy, which takes a second. Our kernels need
        # only its runtime.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)
