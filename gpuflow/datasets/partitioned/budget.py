"""How a process's memory is shared out."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Ints, offsets_of

MB = 10**6
LIBRARY_BYTES = 400 * MB
"""Python, NumPy, Arrow and Numba, while it compiles."""
MIN_ALLOWANCE = 75 * MB
MAX_POINTS_PER_PARTITION = 1 << 23
"""Larger parts are no quicker, and a window could not drop stale work as soon."""
_BYTES_PER_POINT, _BYTES_PER_CELL = 128, 32
_ROUNDING_BYTES = 50 * MB
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+) *(?:([kmgt])(i?))?b?")


@dataclass(frozen=True)
class MemoryBudget:
    total: int
    reserved: int = LIBRARY_BYTES

    @classmethod
    def with_share(cls, share: float, reserved: int = LIBRARY_BYTES) -> "MemoryBudget":
        return cls(reserved + 2 * int(max(share, MIN_ALLOWANCE)), reserved)

    @property
    def share(self) -> int:
        """One is for the file or the part in hand, and one for what is kept: ids, bundles or the sample."""
        return (self.total - self.reserved) // 2

    def require(self, share: float, what: str, other_way: str = "") -> None:
        if max(share, MIN_ALLOWANCE) > self.share:
            least = math.ceil(self.with_share(share, self.reserved).total / _ROUNDING_BYTES) * _ROUNDING_BYTES
            raise GpuflowError(
                f"{format_size(self.total)} of memory is too little for {what}. "
                f"Give --memory {format_size(least)} or more{other_way and ', or '}{other_way}."
            )

    def points_a_part(self, columns: int) -> int:
        return min(self.share // bytes_per_point(columns), MAX_POINTS_PER_PARTITION)


def bytes_per_point(columns: int) -> int:
    """At the height of the work on a part that has so many other columns."""
    return _BYTES_PER_POINT + _BYTES_PER_CELL * columns


def parse_memory(size: str | float) -> int:
    """Bytes. G is 10^9, and GiB is 2^30."""
    match = _SIZE.fullmatch(size.strip().lower() if isinstance(size, str) else f"{size:.0f}")
    if not match or len(match[1]) > 20:
        raise GpuflowError(f"--memory must be a size such as 4G, 800M or 1.5GiB, not {size!r}.")
    power = " kmgt".index(match[2] or " ")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** power)


def format_size(size: float) -> str:
    for unit, each in (("G", 1000 * MB), ("M", MB)):
        if size >= each:
            return f"{size / each:.2f}".rstrip("0").rstrip(".") + unit
    return f"{size:.0f} bytes"


def pack_ranges(sizes: Sequence[int] | Ints, most: int) -> list[range]:
    """Runs of neighbours that add up to at most `most`, unless one is larger by itself."""
    before, edges = offsets_of(sizes), [0]
    while (first := edges[-1]) < len(sizes):
        edges.append(max(first + 1, int(np.searchsorted(before, before[first] + most, "right")) - 1))
    return [range(*ends) for ends in pairwise(edges)]
