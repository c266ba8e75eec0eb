"""The crossings of gates by the tracks of a dataset, as the filters leave them."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.datasets.dataset import Dataset
from gpuflow.features.gates.gate import WORLD, Gate
from gpuflow.features.gates.intersections import Intersections, intersect_breaks, intersect_lines
from gpuflow.features.gates.intervals import interval_starts
from gpuflow.filters.filter_set import FilterSet
from gpuflow.model.arrays import Bools, Ints, Points
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.frame import Frame
from gpuflow.model.selection import START, STOP, Selection
from gpuflow.model.time_filter import TimeFilter
from gpuflow.model.tracks import Tracks

LEFT_TO_RIGHT, RIGHT_TO_LEFT = range(2)
DIRECTIONS = "left_to_right", "right_to_left"


class Crossings(NamedTuple):
    """A row for each crossing, by track and then in the order in which they were made."""

    gate: Ints
    direction: Ints
    time: Ints
    """Interpolated along the step, or NO_TIME."""
    place: Points
    track: Ints
    id: NDArray[Any]
    is_observed: Bools
    """False if it lies on the straight way over a gap. It is then told, but not counted."""

    def take(self, rows: Bools) -> "Crossings":
        return Crossings._make(column[rows] for column in self)


@dataclass(frozen=True, eq=False)
class GateCrossings:
    """Some gates, and their crossings at the times that any of `clocks` accepts."""

    gates: tuple[Gate, ...]
    clocks: tuple[TimeFilter, ...]
    rows: Crossings
    unobserved: Ints
    """For each gate, the gaps that lead from one of its sides to the other."""

    @classmethod
    def during(
        cls, gates: tuple[Gate, ...], clocks: tuple[TimeFilter, ...], every: Crossings
    ) -> "GateCrossings":
        """The time of the crossing decides, and not those of the step's fixes, so that hours add up."""
        is_held = np.any([clock.holds(every.time) for clock in clocks], axis=0)
        unobserved = np.bincount(every.gate[is_held & ~every.is_observed], minlength=len(gates))
        return cls(gates, clocks, every.take(is_held & every.is_observed), unobserved)

    @property
    def clock(self) -> TimeFilter:
        return self.clocks[0]

    @cached_property
    def totals(self) -> Ints:
        """The counts, as [gate, direction]."""
        return np.bincount(2 * self.rows.gate + self.rows.direction, minlength=2 * len(self.gates)).reshape(
            -1, 2
        )

    @cached_property
    def tracks(self) -> Ints:
        """The number of different tracks that cross each gate."""
        count = len(self.gates)
        return np.bincount(np.unique(self.rows.track * count + self.rows.gate) % count, minlength=count)

    def interval_starts(self, span: tuple[int, int], seconds: float) -> Ints:
        starts = [interval_starts(clock, span, seconds, len(self.gates)) for clock in self.clocks]
        return np.unique(np.concatenate(starts))

    def by_interval(self, starts: Ints) -> Ints:
        """Returns the counts as [gate, interval, direction]. One more interval has those with no time."""
        rows, count = self.rows, len(starts) + 1
        interval = (np.searchsorted(starts, rows.time, "right") - 1) % count
        keys = 2 * (rows.gate * count + interval) + rows.direction
        return np.bincount(keys, minlength=2 * count * len(self.gates)).reshape(-1, count, 2)


def find_crossings(dataset: Dataset, gates: Sequence[Gate], frame: Frame, filters: FilterSet) -> Crossings:
    """Returns the crossings that the conditions and queries leave, at all times."""
    pieces, owners = _pieces_of(gates, frame)
    parts, tracks_before = [], 0
    with closing(dataset.map(partial(_partition_crossings, pieces, owners, filters))) as results:
        for crossings, tracks in results:
            check_cancelled()
            parts.append(crossings._replace(track=crossings.track + tracks_before))
            tracks_before += tracks
    return Crossings._make(map(np.concatenate, zip(*parts, strict=True)))


def _pieces_of(gates: Sequence[Gate], frame: Frame) -> tuple[Points, Ints]:
    """Returns the straight pieces as [piece, end], and the gate of each."""
    lines = [gate.places(frame) for gate in gates]
    pieces = np.concatenate([np.column_stack([line[:-1], line[1:]]) for line in lines])
    owners = np.repeat(np.arange(len(gates)), [len(line) - 1 for line in lines])
    if frame.crs is None:
        return pieces, owners
    # What runs past one edge of the Earth's map comes in again at the other.
    turns = np.floor(pieces.real / WORLD + 0.5)
    is_cut = turns[:, 0] != turns[:, 1]
    shifted = [pieces - WORLD * turns[:, :1], (pieces - WORLD * turns[:, 1:])[is_cut]]
    return np.concatenate(shifted), np.append(owners, owners[is_cut])


def _partition_crossings(
    pieces: Points, owners: Ints, filters: FilterSet, tracks: Tracks
) -> tuple[Crossings, int]:
    on_lines, over_breaks = intersect_lines(tracks, pieces), intersect_breaks(tracks, pieces)
    found = Intersections._make(map(np.concatenate, zip(on_lines, over_breaks, strict=True)))
    order = np.lexsort((found.piece, found.share, found.fix))
    order = order[_are_selected(tracks, found.fix[order], filters)]
    fix, piece, share, is_left_to_right = Intersections._make(column[order] for column in found)
    start, time = tracks.places(fix), np.full(len(fix), NO_TIME)
    if tracks.time is not None:
        is_timed = (tracks.time[fix] != NO_TIME) & (tracks.time[fix + 1] != NO_TIME)
        first, last = tracks.time[fix[is_timed]], tracks.time[fix[is_timed] + 1]
        time[is_timed] = first + np.rint(share[is_timed] * (last - first)).astype(np.int64)
    place, track = (
        start + share * (tracks.places(fix + 1) - start),
        np.searchsorted(tracks.offsets, fix, "right") - 1,
    )
    direction, is_observed = (
        np.where(is_left_to_right, LEFT_TO_RIGHT, RIGHT_TO_LEFT),
        order < len(on_lines.fix),
    )
    return Crossings(owners[piece], direction, time, place, track, tracks.ids[track], is_observed), len(
        tracks
    )


def _are_selected(tracks: Tracks, fixes: Ints, filters: FilterSet) -> Bools:
    """A step has the columns of its first fix, so that the counts of all a column's values add up."""
    is_selected = np.ones(len(fixes), np.bool_)
    if filters.conditions:
        by_columns = replace(filters, clock=TimeFilter(), versus=None, queries=())
        is_selected &= _holds(by_columns.apply(Selection.whole(tracks)), fixes)
    if filters.queries:
        picked = filters.apply(Selection.whole(tracks))
        is_selected &= _holds(picked, fixes) | _holds(picked, fixes + 1)
    return is_selected


def _holds(selection: Selection, fixes: Ints) -> Bools:
    return np.asarray(np.searchsorted(selection.runs[:, [START, STOP]].ravel(), fixes, "right") % 2 == 1)
