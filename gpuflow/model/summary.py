"""The flow summary: integer sums, and the columns that users read from them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Counters, Floats, Ints
from gpuflow.model.frame import Frame
from gpuflow.model.grid import Grid

X0, Y0, X1, Y1, PASSES, FORWARD, TRACKS = range(7)
"""The rows of `Sums.totals`."""
TOTALS = 7

Columns = dict[str, NDArray[Any]]


class Sums(NamedTuple):
    """What a back end computes. The sums of disjoint sets of tracks add up to those of their union."""

    keys: Ints
    """One for each bundle, sorted. See `model.keys`."""
    totals: Ints
    """[X0 ... TRACKS, bundle]. Positions are sums of steps."""
    turns: Counters
    """[bundle, counter] -> passes."""
    tracks_with_chord: int

    def mean_ends(self, rows: slice = slice(None)) -> Floats:
        """[X0 ... Y1, bundle]: each bundle's segment, in steps."""
        ends: Floats = self.totals[:PASSES, rows] / self.totals[PASSES, rows]
        return ends

    def same_as(self, other: "Sums") -> bool:
        return all(np.array_equal(np.asarray(a), np.asarray(b)) for a, b in zip(self, other, strict=True))


@dataclass(frozen=True, eq=False, repr=False)
class SummaryTables:
    """The bundles and links of a flow summary, as sums and as the columns that users read."""

    sums: Sums
    bundles: Columns
    """i0, j0, i1, j1, x0, y0, x1, y1, passes, forward, tracks: a row for each bundle, ordered by its
    vertices. Positions are in the input's coordinates."""
    links: Columns
    """a, b, passes: a row for each pair of linked bundles. `a` < `b` are rows of `bundles`."""
    grid: Grid
    frame: Frame
    directed: bool
    tracks_without_chord: int
    backend: str
    """`cpu` or `cuda`."""

    def __len__(self) -> int:
        return len(self.sums.keys)

    def __repr__(self) -> str:
        return f"<Summary: {len(self):,} bundles on a {self.grid.columns}x{self.grid.rows} grid>"
