"""Remembering the last result, which is all that a picture that changes little by little needs."""

from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Memo(Generic[Value]):
    def __init__(self) -> None:
        self._last: tuple[object, Value] | None = None

    def get(self, key: object, make: Callable[[], Value]) -> Value:
        """`make()`, called again only when `key` is not the last one."""
        if self._last is None or self._last[0] != key:
            self._last = None  # the old value may be large
            self._last = key, make()
        return self._last[1]
