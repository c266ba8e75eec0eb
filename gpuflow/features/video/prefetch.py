"""Prefetching of an iterator's next few items in another thread. OpenCV decodes without Python's lock."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
_DEPTH = 4


@contextmanager
def prefetched(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """Yields an iterator with the same items and errors. None of the items may be None."""

    def in_order() -> Iterator[Item]:
        pending = deque(worker.submit(next, items, None) for _ in range(_DEPTH))
        while (item := pending.popleft().result()) is not None:
            pending.append(worker.submit(next, items, None))
            yield item

    with ThreadPoolExecutor(1) as worker:
        yield in_order()
