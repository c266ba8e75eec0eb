"""A summary's bundles while they are on the device."""

import numpy as np

from gpuflow.compute.cuda.device import RECORD_WORDS, Device, DeviceArray
from gpuflow.model import keys
from gpuflow.model.arrays import Counters, Ints
from gpuflow.model.grid import Grid
from gpuflow.model.summary import TOTALS

INITIAL_RECORDS = 1 << 17
"""All the bundles of a coarse grid fit in so many records, so the host never has to ask for their count."""


def slots_for(max_keys: int) -> int:
    """Returns the size of a hash set that so many keys leave at least half empty."""
    return 1 << (2 * max_keys - 1).bit_length()


class DeviceTable:
    """A hash index from keys to records, which lasts through all batches and is sorted once."""

    def __init__(self, device: Device, grid: Grid, directed: bool) -> None:
        self._device, zeros = device, device.cupy.zeros
        self._possible, self._key_mask = grid.max_bundles(directed), -1 if directed else -2
        self._max_count = 0
        """The host's upper bound on `count`."""
        self.count = zeros(1, np.uint32)
        self._keys, self._numbers = zeros(1, np.uint64), zeros(1, np.uint32)
        records = min(self._possible, INITIAL_RECORDS)
        self.records = zeros((records, RECORD_WORDS), np.uint64)
        self.turns = zeros((records, keys.turns(directed).key_gap.shape[1]), np.uint32)

    @property
    def index(self) -> tuple[DeviceArray, DeviceArray, int, int]:
        """The hash index, as the arguments that kernels take."""
        return self._keys, self._numbers, len(self._keys), self._key_mask

    def reserve_index(self, chords: int) -> None:
        """Makes room in the index for the bundles of so many more chords."""
        self._max_count = min(self._max_count + chords, self._possible)
        if (slots := slots_for(self._max_count)) > len(self._keys):
            old, cupy = (self._keys, self._numbers), self._device.cupy
            self._keys, self._numbers = cupy.zeros(slots, np.uint64), cupy.empty(slots, np.uint32)
            self._device.launch("rehash", len(old[0]), *old, self._keys, self._numbers, slots)

    def reserve_records(self) -> None:
        """Makes room for the records of all that is in the index. It waits only if they may not fit."""
        if self._max_count > len(self.records):
            self._max_count = int(self.count[0])
        if self._max_count > len(self.records):
            rows = min(self._max_count * 3 // 2, self._possible)
            self.records, self.turns = self._grown(self.records, rows), self._grown(self.turns, rows)

    def on_host(self) -> tuple[Ints, Ints, Counters]:
        """Returns the keys, totals and turns of `Sums`."""
        cupy = self._device.cupy
        slots = cupy.flatnonzero(self._keys)
        slots = slots[cupy.argsort(self._keys[slots])]
        rows = self._numbers[slots]
        totals = cupy.ascontiguousarray(self.records[rows].T[:TOTALS])
        bundle_keys, totals, turns = map(cupy.asnumpy, (self._keys[slots], totals, self.turns[rows]))
        return bundle_keys.view(np.int64), totals.view(np.int64), turns

    def _grown(self, array: DeviceArray, rows: int) -> DeviceArray:
        grown = self._device.cupy.zeros((rows, array.shape[1]), array.dtype)
        grown[: len(array)] = array
        return grown
