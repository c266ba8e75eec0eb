"""A column of ids that grows block by block, and is numbered as it grows.

Arrow's hash table starts afresh for each block, and waits for memory at each row. So a cache stands in
front of it: NumPy looks a whole block up at once, and only the ids that it misses go to Arrow.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.io import arrow
from gpuflow.model.arrays import Ints, Ints32

SLOT_BITS = 22
_MOST_WORDS = 5
"""Of 8 bytes each, which is enough for a UUID. Longer ids always miss."""
_MASKS = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Keys(NamedTuple):
    texts: pa.Array
    lengths: Ints32
    words: list[NDArray[np.uint64]]
    """The bytes of each text, padded with zeros."""
    slots: Ints


def keys_of(texts: pa.Array) -> Keys:
    """`texts` are `pa.string()`. This is the part that blocks can do apart."""
    _, offset_buffer, characters = texts.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, len(texts) + 1, 4 * texts.offset)
    starts, lengths = offsets[:-1].astype(np.intp), np.diff(offsets)
    if texts.null_count:
        lengths *= arrow.to_mask(texts.is_valid())
    padded = np.zeros(offsets[-1] + 8 * _MOST_WORDS, np.uint8)
    padded[: offsets[-1]] = np.frombuffer(characters or b"", np.uint8, offsets[-1])
    shortest, longest = int(lengths.min(initial=2**31 - 1)), int(lengths.max(initial=0))
    words = []
    for skipped in range(0, min(longest, 8 * _MOST_WORDS), 8):
        word = np.ndarray(offsets[-1] + 1, "<u8", padded, skipped, (1,))[starts]
        if shortest < skipped + 8:
            word &= _MASKS.take((longest if shortest == longest else lengths) - skipped, mode="clip")
        words.append(word)
    # Last word first, so that the zeros that pad a short id beside long ones change nothing.
    mixed = np.zeros(len(texts), np.uint64)
    for word in reversed(words):
        mixed ^= word
        mixed ^= mixed >> np.uint64(32)
        mixed *= _MIXER
    return Keys(texts, lengths, words, (mixed >> np.uint64(64 - SLOT_BITS)).view(np.int64))


class IdStack:
    def __init__(self) -> None:
        room = 1 << SLOT_BITS
        self._slots = np.zeros(room, np.int32)
        """Indices into the two below, whose entry 0 matches nothing. Entry n is id n - 1."""
        self._lengths = np.zeros(room, np.int8)
        self._words = np.zeros((_MOST_WORDS, room), np.uint64)
        self._lengths[0] = -1
        self._ids: list[pa.Array] = []
        self._count = 0
        self._numbers: list[Ints32] = []

    def add(self, keys: Keys) -> None:
        entries = self._slots.take(keys.slots)
        missed = self._lengths.take(entries) != keys.lengths
        for known, word in zip(self._words, keys.words, strict=False):
            missed |= known.take(entries) != word
        entries -= 1
        if missed.any():
            ids, numbers = arrow.distinct(keys.texts.filter(arrow.from_mask(missed)))
            entries[missed] = np.where(numbers < 0, -1, numbers + self._count)
            self._remember(ids)
        self._numbers.append(entries)

    def column(self) -> pa.ChunkedArray:
        """An id that the cache had no room for is in the dictionary more than once."""
        ids = pa.concat_arrays(self._ids or [pa.nulls(0, pa.string())])
        return pa.chunked_array([arrow.labelled(np.concatenate(self._numbers), ids)])

    def _remember(self, ids: pa.Array) -> None:
        first = self._count + 1
        self._ids.append(ids)
        self._count += len(ids)
        if not len(ids) or self._count >= len(self._slots):
            return
        keys = keys_of(ids)
        fits = (keys.lengths <= 8 * _MOST_WORDS) & (self._slots[keys.slots] == 0)
        entries = first + np.flatnonzero(fits)
        self._slots[keys.slots[fits]], self._lengths[entries] = entries, keys.lengths[fits]
        for known, word in zip(self._words, keys.words, strict=False):
            known[entries] = word[fits]
