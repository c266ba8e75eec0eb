"""Equal intervals of time, and integer keys for an edge in an interval."""

from typing import NamedTuple

import numpy as np

from gpuflow.model.arrays import Floats, Ints, ratio
from gpuflow.model.fixes import MICROS

MINUTE = 60 * MICROS
DEFAULT_INTERVAL = 15 * MINUTE
_KEYS_PER_EDGE = 1 << 34
"""Each edge has more keys than twice the minutes from 1970 to the year 10000."""


class Intervals(NamedTuple):
    length: int
    """The length of an interval in microseconds, at least a minute."""
    origin: int = 0
    """The start of interval 0."""

    def number(self, time: Ints) -> Ints:
        return (time - self.origin) // self.length

    def start(self, number: Ints) -> Ints:
        return number * self.length + self.origin


def pack_keys(edge: Ints, interval: Ints) -> Ints:
    """Returns keys that sort by edge and then by time."""
    return edge.astype(np.int64) * _KEYS_PER_EDGE + interval + _KEYS_PER_EDGE // 2


def unpack_keys(keys: Ints) -> tuple[Ints, Ints]:
    return keys // _KEYS_PER_EDGE, keys % _KEYS_PER_EDGE - _KEYS_PER_EDGE // 2


def group_means(groups: Ints, values: Floats, count: int, weights: Floats | None = None) -> Floats:
    """Returns each group's mean of the values that are not NaN, or NaN for a group with none."""
    weights = np.where(np.isnan(values), 0, 1.0 if weights is None else np.nan_to_num(weights))
    totals = np.bincount(groups, np.nan_to_num(values) * weights, count)
    return ratio(totals, np.bincount(groups, weights, count))
