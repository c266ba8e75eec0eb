"""A hash table of whole numbers that go up and down. Its size follows the keys that are in use."""

import numpy as np

from gpuflow.compute.cpu.jit import kernel
from gpuflow.model.arrays import Ints

_SMALLEST = 1024
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _find_slots(table: Ints, keys: Ints, slots: Ints) -> int:
    """Open addressing. Returns how many keys were new."""
    added, mask = 0, len(table) - 1
    for row in range(len(keys)):
        mixed = np.uint64(keys[row] ^ keys[row] >> 29) * _GOLDEN_RATIO
        slot = np.int64(mixed >> np.uint64(32)) & mask
        while table[slot] != keys[row] and table[slot] != 0:
            slot = (slot + 1) & mask
        added += table[slot] == 0
        table[slot], slots[row] = keys[row], slot
    return added


class Counts:
    """A row of counts for each key. No key may be 0."""

    def __init__(self, width: int) -> None:
        self._keys, self._rows = np.zeros(_SMALLEST, np.int64), np.zeros((_SMALLEST, width), np.int64)
        self._taken = 0

    def add(self, keys: Ints, amounts: Ints) -> Ints:
        """`keys` are distinct. Returns their new rows."""
        if 4 * (self._taken + len(keys)) > 3 * len(self._keys):
            self._renew(len(keys))
        slots = np.empty(len(keys), np.int64)
        self._taken += _find_slots(self._keys, keys, slots)
        self._rows[slots] = rows = self._rows[slots] + amounts
        return rows

    def items(self) -> tuple[Ints, Ints]:
        """The keys whose rows are not all 0, and those rows, in no order."""
        slots = np.flatnonzero(self._rows.any(axis=1))
        return self._keys[slots], self._rows[slots]

    def _renew(self, more: int) -> None:
        keys, rows = self.items()
        size = max(_SMALLEST, 1 << (2 * (len(keys) + more)).bit_length())
        self._keys, self._rows = np.zeros(size, np.int64), np.zeros((size, rows.shape[1]), np.int64)
        self._taken = 0
        self.add(keys, rows)
