"""Short names for array types, and helpers for ragged arrays: runs of items that are laid end to end."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Ints32 = NDArray[np.int32]
Counters = NDArray[np.uint32]
Points = NDArray[np.complex128]
"""Places or vectors in the plane, as x + iy."""


def ratio(above: NDArray[Any], below: NDArray[Any]) -> Floats:
    """Returns `above / below`, with NaN wherever `below` is not positive."""
    return np.asarray(np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0))


def offsets_of(lengths: ArrayLike) -> Ints:
    """Returns where each run starts, and then where the last one ends."""
    return np.append(0, np.cumsum(lengths, dtype=np.int64))


def ranks_within(lengths: Ints) -> Ints:
    """Returns 0, 1, 2 ... along each run."""
    return ranges_from(np.zeros_like(lengths), lengths)


def ranges_from(starts: Ints, lengths: Ints) -> Ints:
    """Returns start, start + 1, start + 2 ... along each run."""
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)


def sums_by(groups: Ints, values: NDArray[Any], count: int) -> NDArray[Any]:
    """Returns the sum of the real or complex values in each of `count` groups."""
    if np.iscomplexobj(values):
        return np.asarray(sums_by(groups, values.real, count) + 1j * sums_by(groups, values.imag, count))
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def descending(scores: Floats) -> Ints:
    """Returns the order of positive scores from the highest down. Those equal as float32 keep theirs."""
    keys = -scores.astype(np.float32).view(np.int32).astype(np.int64) << 32 | np.arange(len(scores))
    return np.sort(keys) & 0xFFFFFFFF


def best_in_groups(groups: Ints, scores: Floats) -> Ints:
    """Returns the index of the highest positive score in each group."""
    order = descending(scores)
    return order[np.unique(groups[order], return_index=True)[1]]


def dot(a: Points, b: Points) -> Floats:
    return np.asarray(a.real * b.real + a.imag * b.imag)


def unit(vectors: Points) -> Points:
    """Returns the vectors with length 1. One of no length points along x."""
    squares = dot(vectors, vectors)
    is_null = squares == 0
    return np.asarray((vectors + is_null) * (1 / np.sqrt(squares + is_null)))
