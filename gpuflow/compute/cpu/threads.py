"""Sharing work among the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from gpuflow.model.arrays import Ints

Item = TypeVar("Item")
Result = TypeVar("Result")

ITEMS_WORTH_A_THREAD = 100_000


def usable_cores() -> int:
    """The cores that this process may use, or fewer if NUMBA_NUM_THREADS says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, min(cores, int(limit))) if limit.isdigit() else cores


def threads_for(items: int) -> int:
    return max(1, min(usable_cores(), items // ITEMS_WORTH_A_THREAD))


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` for each item, all at once."""
    if len(items) == 1:
        return [work(items[0])]
    with ThreadPoolExecutor(len(items)) as pool:
        return list(pool.map(work, items))


def even_cuts(offsets: Ints, parts: int) -> Ints:
    """Indices of `offsets`, first and last included, that cut it into at most `parts` like shares."""
    return np.unique(np.searchsorted(offsets, np.linspace(offsets[0], offsets[-1], parts + 1)))


def even_ranges(items: int) -> list[range]:
    """`range(items)` in as many parts as there are threads worth starting."""
    parts = threads_for(items)
    return [range(items * part // parts, items * (part + 1) // parts) for part in range(parts)]
