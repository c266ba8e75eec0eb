"""Making a sequence's next few items in another thread. OpenCV decodes without Python's lock."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
_DEPTH = 4


@contextmanager
def prefetched(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """The same items, and the same errors. None of the items may be None."""

    def in_order() -> Iterator[Item]:
        coming = deque(worker.submit(next, items, None) for _ in range(_DEPTH))
        while (item := coming.popleft().result()) is not None:
            coming.append(worker.submit(next, items, None))
            yield item

    with ThreadPoolExecutor(1) as worker:
        yield in_order()
