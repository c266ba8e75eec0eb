"""The memory budget of a process, and the sizes of partitions that follow from it."""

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
"""The memory that Python, NumPy, Arrow and Numba take, while Numba compiles."""
MIN_ALLOWANCE = 75 * MB
MAX_POINTS_PER_PARTITION = 1 << 23
"""The size past which partitions are no quicker, and keep a window from dropping stale work."""
_BYTES_PER_POINT, _BYTES_PER_CELL = 128, 32
_ROUND_TO = 50 * MB
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+) *(?:([kmgt])(i?))?b?")


@dataclass(frozen=True)
class MemoryBudget:
    """The bytes that a process may use, of which `reserved` are not for data."""

    total: int
    reserved: int = LIBRARY_BYTES

    @classmethod
    def with_allowance(cls, allowance: float, reserved: int = LIBRARY_BYTES) -> "MemoryBudget":
        return cls(reserved + 2 * int(max(allowance, MIN_ALLOWANCE)), reserved)

    @property
    def allowance(self) -> int:
        """Half of the bytes for data: one is for the work in hand, and one for ids, bundles or the sample."""
        return (self.total - self.reserved) // 2

    def require(self, allowance: float, what: str, alternative: str = "") -> None:
        """Raises if `what` needs a larger `allowance` than there is, and says what --memory would do."""
        if max(allowance, MIN_ALLOWANCE) > self.allowance:
            needed = math.ceil(self.with_allowance(allowance, self.reserved).total / _ROUND_TO) * _ROUND_TO
            raise GpuflowError(
                f"{format_size(self.total)} of memory is too little for {what}. "
                f"Give --memory {format_size(needed)} or more{alternative and ', or '}{alternative}."
            )

    def points_per_partition(self, columns: int) -> int:
        return min(self.allowance // bytes_per_point(columns), MAX_POINTS_PER_PARTITION)


def bytes_per_point(columns: int) -> int:
    """Returns the peak memory for each point of a partition with so many other columns."""
    return _BYTES_PER_POINT + _BYTES_PER_CELL * columns


def parse_memory(size: str | float) -> int:
    """Parses a size as bytes. G is 10^9, and GiB is 2^30."""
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


def pack_ranges(sizes: Sequence[int] | Ints, limit: int) -> list[range]:
    """Groups neighbours into ranges that add up to at most `limit`, unless one is larger by itself."""
    before, edges = offsets_of(sizes), [0]
    while (first := edges[-1]) < len(sizes):
        edges.append(max(first + 1, int(np.searchsorted(before, before[first] + limit, "right")) - 1))
    return [range(*ends) for ends in pairwise(edges)]
