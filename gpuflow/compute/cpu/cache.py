"""Numba's cache of compiled kernels, made quicker to load and stricter about what is out of date."""

import zlib
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_PLAIN_PYTHON = ("backend", "ordering", "threads")


@cache
def _sources_checksum() -> int:
    """Of the files from which kernels take helpers and constants."""
    package = Path(__file__).parents[2]
    paths = [path for path in sorted(package.glob("compute/cpu/*.py")) if path.stem not in _PLAIN_PYTHON]
    paths += [package / "model" / name for name in ("grid.py", "keys.py", "summary.py")]
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))


class KernelCache(FunctionCache):  # type: ignore[misc]
    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # By itself, Numba notices changes only in the kernel's own file.
        return super()._index_key(signature, codegen), _sources_checksum()

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # Numba would first load its whole compiler, and SciPy, which takes a second. Our kernels need
        # only its runtime.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)
