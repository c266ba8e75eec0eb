"""Remembering the last few results, which is all that a picture that changes little by little needs."""

from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Memo(Generic[Value]):
    def __init__(self, kept: int = 1) -> None:
        self._kept = kept
        self._entries: list[tuple[object, Value]] = []

    def peek(self, key: object) -> Value | None:
        return next((value for known, value in self._entries if known == key), None)

    def get(self, key: object, make: Callable[[], Value]) -> Value:
        """`make()`, called again only when `key` is not one of the last `kept` ones."""
        found = next((entry for entry in self._entries if entry[0] == key), None)
        # The oldest value goes before the new one is made, since it may be large.
        self._entries = [entry for entry in self._entries if entry is not found][: self._kept - 1]
        entry = found or (key, make())
        self._entries.insert(0, entry)
        return entry[1]
