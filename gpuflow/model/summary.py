"""The integer sums of a flow summary."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Counters, Floats, Ints

X0, Y0, X1, Y1, PASSES, FORWARD, TRACKS = range(7)
"""The rows of `Sums.totals`."""
TOTALS = 7

Columns = dict[str, NDArray[Any]]


class Sums(NamedTuple):
    """What a back end computes. The sums of disjoint sets of tracks add up to those of their union."""

    keys: Ints
    """The key of each bundle, sorted. See `model.keys`."""
    totals: Ints
    """[X0 ... TRACKS, bundle]. Positions are sums in fixed-point units."""
    turns: Counters
    """[bundle, counter] -> passes."""
    tracks_with_chord: int

    def mean_ends(self, rows: slice = slice(None)) -> Floats:
        """Returns each bundle's segment in fixed-point units, as [X0 ... Y1, bundle]."""
        ends: Floats = self.totals[:PASSES, rows] / self.totals[PASSES, rows]
        return ends

    def same_as(self, other: "Sums") -> bool:
        return all(np.array_equal(np.asarray(a), np.asarray(b)) for a, b in zip(self, other, strict=True))
