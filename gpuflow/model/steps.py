"""The steps that some reading of a table's rows makes, and the measures of how continuous they are."""

from functools import cached_property

import numpy as np

from gpuflow.model.arrays import Bools, Floats, Ints32, Points
from gpuflow.model.assembly.order import hash64

APART = 0.1
"""The distance at which two fixes are in different places, as a share of that between any two."""
_RESOLUTION = 1e-4
"""The share of that distance below which lengths count as alike."""
_LONGER = 3.0


def quantile(values: Floats, share: float) -> float:
    """Returns a quantile, or 0 for no values. NumPy's own is slow to import."""
    at = int(share * len(values))
    return float(np.partition(values, at)[at]) if len(values) else 0.0


def share_of(mask: Bools) -> float:
    return np.count_nonzero(mask) / max(len(mask), 1)


def spread_of(places: Points) -> float:
    """Returns the usual distance between any two fixes that differ."""
    places = places[~np.isnan(places)]
    others = (hash64(np.arange(len(places), dtype=np.uint64)) >> np.uint64(33)).astype(np.int64)
    distances = np.abs(places - places[others % max(len(places), 1)])
    return quantile(distances[distances > 0], 0.5)


class Steps:
    """The steps between rows, once those are grouped into tracks and ordered by `seconds`, or else kept.

    A row whose group is negative, or whose time is NaN, takes no step.
    """

    def __init__(self, places: Points, groups: Ints32, seconds: Floats | None, spread: float) -> None:
        self.groups, self.spread, self.is_timed = groups, spread, seconds is not None
        seconds = np.arange(len(places), dtype=np.float64) if seconds is None else seconds
        rows = np.flatnonzero((groups >= 0) & ~np.isnan(seconds))
        self.order = order = rows[np.lexsort((seconds[rows], groups[rows]))]
        is_step = groups[order[1:]] == groups[order[:-1]]
        self.start, self.end = order[:-1][is_step], order[1:][is_step]
        """The rows at which each step starts and ends."""
        self.moves: Points = places[self.end] - places[self.start]
        self.lengths: Floats = np.abs(self.moves)
        self.durations: Floats = seconds[self.end] - seconds[self.start]

    def __len__(self) -> int:
        return len(self.end)

    @cached_property
    def arrivals(self) -> Floats:
        """The length of the step to each row, or NaN where a track starts."""
        lengths = np.full(len(self.groups), np.nan)
        lengths[self.end] = self.lengths + _RESOLUTION * self.spread
        return lengths

    @cached_property
    def roughness(self) -> float:
        """The geometric mean of the steps as a share of the spread. A track's start counts as a leap."""
        shares = np.nan_to_num(self.arrivals / self.spread, nan=1.0)
        return float(np.exp(np.log(shares).mean()))

    @cached_property
    def moving(self) -> float:
        return share_of(self.lengths > 0)

    @cached_property
    def timeless(self) -> float:
        """The share of the moves that take no time."""
        return share_of(self.durations[self.lengths > 0] == 0)

    @cached_property
    def at_once(self) -> float:
        """The share of the steps that put a track in two distant places at one time."""
        return share_of((self.durations == 0) & (self.lengths > APART * self.spread))

    @cached_property
    def reversals(self) -> float:
        """The share of the way that doubles back. It is near 0 for travel, and over half for mixed movers."""
        moves, tracks = self.moves[self.lengths > 0], self.groups[self.end][self.lengths > 0]
        weights = np.minimum(np.abs(moves[1:]), np.abs(moves[:-1])) * (tracks[1:] == tracks[:-1])
        turns_back = (moves[1:] * moves[:-1].conj()).real < 0
        return float(weights[turns_back].sum() / weights.sum()) if weights.any() else 0.5

    @cached_property
    def speeds(self) -> Floats:
        """The speed of each step. One that takes no time counts as taking the usual time."""
        usual = quantile(self.durations[self.durations > 0], 0.5) or 1.0
        return self.lengths / np.where(self.durations > 0, self.durations, usual)

    @cached_property
    def unsteadiness(self) -> float:
        """The usual change in the logarithm of the speed from step to step."""
        return quantile(np.abs(np.diff(np.log(self.speeds[self.lengths > 0]))), 0.6)

    @cached_property
    def is_ordinary(self) -> Bools:
        """Whether each step is neither a pause nor a leap, among the others."""
        longest, slowest = (_LONGER * quantile(each, 0.7) for each in (self.lengths, self.durations))
        return (self.lengths <= longest) & (self.durations <= slowest)

    def excess_over(self, other: "Steps") -> float:
        """Returns the share of rows with a far longer step to them than in `other`, less the reverse."""
        both = int(np.count_nonzero(~np.isnan(self.arrivals + other.arrivals)))
        longer = np.count_nonzero(self.arrivals > _LONGER * other.arrivals)
        return int(longer - np.count_nonzero(other.arrivals > _LONGER * self.arrivals)) / max(both, 1)

    def cut_by(self, groups: Ints32) -> Bools:
        """Marks the steps whose ends are in two of these other groups."""
        before, after = groups[self.start], groups[self.end]
        return np.asarray((before != after) & (before >= 0) & (after >= 0))

    def returns_to(self, groups: Ints32) -> int:
        """Counts the times that a track comes back to one of these other groups, after leaving it."""
        rows = self.order[groups[self.order] >= 0]
        pairs = self.groups[rows].astype(np.int64) << 32 | groups[rows]
        runs = np.sort(pairs[np.diff(pairs, prepend=-1) != 0])
        return int(np.count_nonzero(runs[1:] == runs[:-1]))
