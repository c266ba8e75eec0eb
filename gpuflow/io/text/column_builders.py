"""Columns that grow block by block, so that the blocks need not be kept."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.io import arrow
from gpuflow.model.arrays import Ints, Ints32

SLOT_BITS = 22
_MAX_WORDS = 5
"""The 8-byte words of an id that are cached, which is enough for a UUID. Longer ids always miss."""
_MASKS = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class NumberColumnBuilder:
    """Builds a column of numbers or times, whose type is 8 bytes wide."""

    def __init__(self, kind: pa.DataType, likely_rows: int) -> None:
        self._kind, self._rows = kind, 0
        self._bits = np.empty(likely_rows * 9 // 8, np.int64)  # Unwritten room takes no memory.
        self._nulls: list[Ints] = []

    def add(self, column: pa.ChunkedArray) -> None:
        if (needed := self._rows + len(column)) > len(self._bits):
            filled, self._bits = self._bits[: self._rows], np.empty(needed * 3 // 2, np.int64)
            self._bits[: self._rows] = filled
        for chunk in column.chunks:
            self._bits[self._rows : self._rows + len(chunk)] = arrow.to_numpy(chunk, np.int64)
            if chunk.null_count:
                self._nulls.append(self._rows + np.flatnonzero(arrow.to_mask(chunk.is_null())))
            self._rows += len(chunk)

    def column(self) -> pa.ChunkedArray:
        validity = None
        if self._nulls:
            valid = np.ones(self._rows, bool)
            valid[np.concatenate(self._nulls)] = False
            validity = arrow.from_mask(valid).buffers()[1]
        values = pa.py_buffer(self._bits[: self._rows])
        return pa.chunked_array([pa.Array.from_buffers(self._kind, self._rows, [validity, values])])


class HashedIds(NamedTuple):
    """A block's ids, ready to be looked up in the cache."""

    texts: pa.Array
    lengths: Ints32
    words: list[NDArray[np.uint64]]
    """The bytes of each text, padded with zeros."""
    slots: Ints


def hash_ids(texts: pa.Array) -> HashedIds:
    """Hashes ids of the type `pa.string()`. This is the part that blocks can do in parallel."""
    _, offset_buffer, characters = texts.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, len(texts) + 1, 4 * texts.offset)
    starts, lengths = offsets[:-1].astype(np.intp), np.diff(offsets)
    if texts.null_count:
        lengths *= arrow.to_mask(texts.is_valid())
    padded = np.zeros(offsets[-1] + 8 * _MAX_WORDS, np.uint8)
    padded[: offsets[-1]] = np.frombuffer(characters or b"", np.uint8, offsets[-1])
    shortest, longest = int(lengths.min(initial=2**31 - 1)), int(lengths.max(initial=0))
    words = []
    for skipped in range(0, min(longest, 8 * _MAX_WORDS), 8):
        word = np.ndarray(offsets[-1] + 1, "<u8", padded, skipped, (1,))[starts]
        if shortest < skipped + 8:
            word &= _MASKS.take((longest if shortest == longest else lengths) - skipped, mode="clip")
        words.append(word)
    # Last word first, so that the zeros that pad a short id beside long ones change nothing.
    mixed = np.zeros(len(texts), np.uint64)
    for word in reversed(words):
        mixed ^= word
        mixed ^= mixed >> np.uint64(32)
        mixed *= _HASH_MULTIPLIER
    return HashedIds(texts, lengths, words, (mixed >> np.uint64(64 - SLOT_BITS)).view(np.int64))


class IdColumnBuilder:
    """Builds a column of ids, and numbers them as it grows.

    Arrow's hash table starts afresh for each block, and waits for memory at each row. So a cache stands in
    front of it: NumPy looks a whole block up at once, and only the ids that it misses go to Arrow.
    """

    def __init__(self) -> None:
        room = 1 << SLOT_BITS
        self._slots = np.zeros(room, np.int32)
        """Indices into `_lengths` and `_words`, whose entry 0 matches nothing. Entry n is id n - 1."""
        self._lengths = np.zeros(room, np.int8)
        self._words = np.zeros((_MAX_WORDS, room), np.uint64)
        self._lengths[0] = -1
        self._ids: list[pa.Array] = []
        self._count = 0
        self._numbers: list[Ints32] = []

    def add(self, keys: HashedIds) -> None:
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
        """Returns the column. An id that the cache had no room for is in its dictionary more than once."""
        ids = pa.concat_arrays(self._ids or [pa.nulls(0, pa.string())])
        return pa.chunked_array([arrow.from_codes(np.concatenate(self._numbers), ids)])

    def _remember(self, ids: pa.Array) -> None:
        first = self._count + 1
        self._ids.append(ids)
        self._count += len(ids)
        if not len(ids) or self._count >= len(self._slots):
            return
        keys = hash_ids(ids)
        fits = (keys.lengths <= 8 * _MAX_WORDS) & (self._slots[keys.slots] == 0)
        entries = first + np.flatnonzero(fits)
        self._slots[keys.slots[fits]], self._lengths[entries] = entries, keys.lengths[fits]
        for known, word in zip(self._words, keys.words, strict=False):
            known[entries] = word[fits]
