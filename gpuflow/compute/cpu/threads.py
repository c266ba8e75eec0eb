"""A lasting pool of threads for kernels, with work stealing. `model.parallel` streams array work instead."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache

import numpy as np

from gpuflow.model.arrays import Ints
from gpuflow.model.parallel import Item, Result, usable_cores

MIN_ITEMS_PER_THREAD = 100_000

_check: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


def threads_for(items: int) -> int:
    return max(1, min(usable_cores(), items // MIN_ITEMS_PER_THREAD))


@cache
def _pool() -> ThreadPoolExecutor:
    """Returns the one pool. It is kept because a new thread takes milliseconds to reach a core of its own."""
    return ThreadPoolExecutor(usable_cores(), "gpuflow")


if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Runs `work` on all the items at once, and returns the results. The caller's thread takes the first."""
    others = [_pool().submit(work, item) for item in items[1:]]
    try:
        return [work(items[0]), *(future.result() for future in others)]
    finally:
        wait(others)


@contextmanager
def cancellable(check: Callable[[], None]) -> Iterator[None]:
    """A context in which `check` is called between the items of all work. It may raise, to cancel."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def check_cancelled() -> None:
    _check.get()()


def work_queues(items: Sequence[Item], threads: int) -> list[Iterator[Item]]:
    """Returns a queue for each thread: a run of neighbouring items, then whatever the others have left."""
    check = _check.get()
    queues = [deque(items[part.start : part.stop]) for part in _split(len(items), threads)]

    def take(own: int) -> Iterator[Item]:
        for pop in (queues[own].popleft, *(queue.pop for queue in queues[own + 1 :] + queues[:own])):
            with suppress(IndexError):
                while True:
                    check()
                    yield pop()

    return [take(thread) for thread in range(threads)]


def even_cuts(offsets: Ints, parts: int) -> Ints:
    """Returns indices of `offsets`, first and last included, that cut it into at most `parts` like shares."""
    targets = np.linspace(offsets[0], offsets[-1], parts + 1).astype(np.int64)
    return np.unique(np.searchsorted(offsets, targets))


def even_ranges(items: int) -> list[range]:
    """Splits `range(items)` into as many parts as there are threads worth starting."""
    return _split(items, threads_for(items))


def _split(items: int, parts: int) -> list[range]:
    return [range(items * part // parts, items * (part + 1) // parts) for part in range(parts)]
