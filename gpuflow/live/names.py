"""Small numbers for texts that come and go, such as ids and labels."""

from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Ints


class Names:
    def __init__(self) -> None:
        self.texts: NDArray[Any] = np.empty(0, object)
        """By number. Those that are free hold None."""
        self._numbers: dict[str, int] = {}
        self._free: list[int] = []

    def __len__(self) -> int:
        return len(self._numbers)

    def numbers(self, distinct: NDArray[Any]) -> Ints:
        """Of texts or integers. A new one gets a number that is free."""
        texts = list(map(str, distinct.tolist()))
        numbers = np.fromiter(map(self._numbers.get, texts, repeat(-1)), np.int64, len(texts))
        new = np.flatnonzero(numbers < 0)
        if len(new) > len(self._free):
            size = len(self.texts) + max(len(new), len(self.texts) // 2)
            self._free[:0] = range(size - 1, len(self.texts) - 1, -1)
            self.texts = np.append(self.texts, np.full(size - len(self.texts), None))
        kept = len(self._free) - len(new)
        numbers[new], self._free[kept:] = self._free[kept:][::-1], []
        self.texts[numbers[new]] = added = np.array([texts[place] for place in new.tolist()], object)
        self._numbers.update(zip(added, numbers[new].tolist(), strict=True))
        return numbers

    def release(self, numbers: Ints) -> None:
        for text in self.texts[numbers]:
            del self._numbers[text]
        self.texts[numbers] = None
        self._free += numbers.tolist()

    def in_use(self) -> Ints:
        return np.fromiter(self._numbers.values(), np.int64, len(self))
