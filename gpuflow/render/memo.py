"""Caches of the last few results, which is all that a picture that changes little by little needs."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from gpuflow.compute.cpu.threads import check_cancelled

Value = TypeVar("Value")


class Memo(Generic[Value]):
    """The values of the last `kept` keys. Keys are compared, never hashed."""

    def __init__(self, kept: int = 1) -> None:
        self._kept = kept
        self._entries: list[tuple[object, Value]] = []

    def peek(self, key: object) -> Value | None:
        return next((value for known, value in self._entries if known == key), None)

    def get(self, key: object, make: Callable[[], Value]) -> Value:
        """Returns `make()`, which is called again only when `key` is not one of the last ones."""
        found = next((entry for entry in self._entries if entry[0] == key), None)
        # The oldest value goes before the new one is made, since it may be large.
        self._entries = [entry for entry in self._entries if entry is not found][: self._kept - 1]
        entry = found or (key, make())
        self._entries.insert(0, entry)
        return entry[1]


class StageCache:
    """A Memo for each stage of some work. It holds results that were all made from one `basis`."""

    def __init__(self, basis: object = None) -> None:
        self.basis = basis
        self._memos: dict[object, Memo[Any]] = {}

    def memo(self, stage: object, kept: int = 2) -> Memo[Any]:
        return self._memos.setdefault(stage, Memo(kept))

    def once(self, stage: Callable[..., Value], *arguments: Any) -> Value:
        """Returns `stage(*arguments)`, remembered. Cancelled work stops here."""

        def work() -> Value:
            check_cancelled()
            return stage(*arguments)

        result: Value = self.memo(stage).get(arguments, work)
        return result
