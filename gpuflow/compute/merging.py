"""Adding up the sums of different tracks."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from gpuflow.model.summary import TOTALS, Sums


def merged(parts: Iterable[Sums]) -> Sums:
    """On one grid, with no track in two of them. There must be at least one. The order changes no bit."""
    return reduce(_added, parts)


def _added(a: Sums, b: Sums) -> Sums:
    keys = np.concatenate([a.keys, b.keys])
    keys.sort(kind="stable")  # merges the two sorted runs
    keys = keys[np.diff(keys, prepend=-1) != 0]
    totals, turns = (
        np.zeros((TOTALS, len(keys)), np.int64),
        np.zeros((len(keys), a.turns.shape[1]), np.uint32),
    )
    for part in (a, b):
        rows = slice(None) if len(part.keys) == len(keys) else np.searchsorted(keys, part.keys)
        totals[:, rows] += part.totals
        turns[rows] += part.turns
    return Sums(keys, totals, turns, a.tracks_with_chord + b.tracks_with_chord)
