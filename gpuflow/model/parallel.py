"""Array work on all cores. NumPy and Arrow release the GIL, so plain threads serve."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Ints

Item = TypeVar("Item")
Result = TypeVar("Result")

_MAX_THREADS = 16
_CACHED_ROWS = 1 << 16
_ROWS_PER_TASK = 1 << 18


def usable_cores() -> int:
    """Returns how many cores this process may use, or fewer if NUMBA_NUM_THREADS says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, min(cores, int(limit))) if limit.isdigit() else cores


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yields the results in order. Few items are begun ahead, so a caller that stops need not wait."""
    items = iter(items)
    head = list(islice(items, 2))
    if len(head) < 2:
        yield from map(work, head)
        return
    threads = min(usable_cores(), _MAX_THREADS)
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in chain(head, items):
            try:
                pending.append(pool.submit(work, item))
            except RuntimeError:  # There is no room for a thread's stack.
                raise MemoryError from None
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def for_each(work: Callable[[Item], object], items: Iterable[Item]) -> None:
    deque(in_parallel(work, items), 0)


def chunks(length: int, size: int = _CACHED_ROWS) -> Iterator[slice]:
    """Yields slices that are by default short enough for their temporaries to stay in the cache."""
    return (slice(start, min(start + size, length)) for start in range(0, length, size))


def for_chunks(work: Callable[[slice], object], length: int) -> None:
    """Calls `work` for each of `chunks(length)`, in parallel and in any order."""

    def several(task: slice) -> None:
        for part in chunks(task.stop - task.start):
            work(slice(task.start + part.start, task.start + part.stop))

    for_each(several, chunks(length, _ROWS_PER_TASK))


def parallel_take(values: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """Returns values[rows], gathered on all cores."""
    values, taken = np.ascontiguousarray(values), np.empty(len(rows), values.dtype)
    # In its default mode, take writes through a buffer.
    for_each(lambda part: values.take(rows[part], 0, taken[part], "clip"), chunks(len(rows), _ROWS_PER_TASK))
    return taken
