"""Runs of items that are laid end to end, as the fixes of tracks are."""

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.model.arrays import Ints


def offsets_of(lengths: ArrayLike) -> Ints:
    """Where each run starts, and then where the last one ends."""
    return np.append(0, np.cumsum(lengths, dtype=np.int64))


def ranks_within(lengths: Ints) -> Ints:
    """0, 1, 2 ... along each run."""
    return ranges_from(np.zeros_like(lengths), lengths)


def ranges_from(starts: Ints, lengths: Ints) -> Ints:
    """start, start + 1, start + 2 ... along each run."""
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
