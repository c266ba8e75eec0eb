"""GL objects that live as long as the data from which they were made."""

from collections.abc import Callable
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

Data = TypeVar("Data")
Upload = TypeVar("Upload")


class UploadCache(Generic[Data, Upload]):
    """An upload must not refer to its data. The context's `gc` frees it once the data has gone."""

    def __init__(self) -> None:
        self._made: WeakKeyDictionary[Data, Upload] = WeakKeyDictionary()

    def get(self, data: Data, make: Callable[[], Upload]) -> Upload:
        if data not in self._made:
            self._made[data] = make()
        return self._made[data]
