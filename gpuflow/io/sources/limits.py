"""The size limits of a table, which are checked before any of it is read."""

from contextlib import suppress
from pathlib import Path

from gpuflow.errors import GpuflowError
from gpuflow.io.system import memory_limits
from gpuflow.model.fixes import check_count

MAX_COLUMNS = 10_000
_BYTES_PER_ROW = 48
_BYTES_PER_CELL = 4
"""The least memory that reading needs, so nothing that would fit is refused."""
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
_ALWAYS_FITS = 1 << 26


def check_size(rows: int, columns: int, unpacked_bytes: int = 0) -> None:
    if columns > MAX_COLUMNS:
        raise GpuflowError(
            f"There are {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Give one row for each fix."
        )
    check_count(rows)
    needed = max(rows * (_BYTES_PER_ROW + _BYTES_PER_CELL * max(columns - 4, 0)), unpacked_bytes)
    if needed > _ALWAYS_FITS and needed > (limit := memory_limit()):
        raise GpuflowError(
            f"About {rows:,} rows of {columns:,} columns need at least {needed / 1e9:,.1f} GB of memory, and "
            f"the limit here is {limit / 1e9:,.1f} GB. Give --memory, or split the file."
        )


def memory_limit() -> float:
    """Returns the memory of the machine, the container or the process in bytes, whichever is least."""
    limits = [float("inf"), *memory_limits()]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_bytes()))
    return min(limit for limit in limits if limit > 0)
