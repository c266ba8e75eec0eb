"""Selections of the fixes of a Tracks, and small samples from which a picture can be drafted at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from gpuflow.model.arrays import Bools, Ints, offsets_of, ranges_from
from gpuflow.model.column import take_columns
from gpuflow.model.limits import APPLIED_LIMITS
from gpuflow.model.tracks import Records, Tracks

if TYPE_CHECKING:  # Python has defaults for type variables only from 3.13.
    import typing_extensions

    Rows = typing_extensions.TypeVar("Rows", bound=Records, default=Tracks, covariant=True)
else:
    Rows = TypeVar("Rows")
SomeRecords = TypeVar("SomeRecords", bound=Records)

START, STOP, TRACK = range(3)
"""The columns of `Selection.runs`."""
MIN_SAMPLE_TRACKS = 1000
"""Where tracks are so long that a sample would hold fewer than this, it skips fixes instead."""


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Generic[Rows]):
    """Some of the fixes of a Tracks, as runs. Nothing is copied."""

    tracks: Rows
    runs: Ints
    """A row for each unbroken run of one or more fixes, in order: its first point, its end, its track."""
    groups: int | None = None
    """If the runs are grouped otherwise, such as by trip, how many groups there are. Each acts as a track."""

    @staticmethod
    def whole(tracks: SomeRecords) -> "Selection[SomeRecords]":
        offsets = tracks.line_offsets
        return Selection(tracks, np.column_stack([offsets[:-1], offsets[1:], tracks.line_tracks]))

    def __len__(self) -> int:
        """Returns the number of tracks."""
        return len(self.track_numbers)

    @property
    def group_count(self) -> int:
        """The length of an array that has a value for each track, or for each group."""
        return len(self.tracks) if self.groups is None else self.groups

    @cached_property
    def track_numbers(self) -> Ints:
        owners = self.runs[:, TRACK]
        return np.asarray(owners[np.diff(owners, prepend=-1) != 0])

    @cached_property
    def points_before(self) -> Ints:
        """The number of selected fixes before each run, and then the number of all."""
        return offsets_of(self.runs[:, STOP] - self.runs[:, START])

    @property
    def points(self) -> int:
        return int(self.points_before[-1])

    def of_tracks(self, chosen: Bools) -> "Selection[Rows]":
        """Returns the runs of the chosen tracks. `chosen` has a value for each track."""
        return self.of_runs(chosen[self.runs[:, TRACK]])

    def of_runs(self, rows: Bools | Ints | slice) -> "Selection[Rows]":
        return replace(self, runs=np.ascontiguousarray(self.runs[rows]))

    def between(self, starts: Ints, stops: Ints) -> "Selection[Rows]":
        """Returns the part that lies in these ranges of points, which are in order and do not overlap."""
        first = np.searchsorted(self.runs[:, STOP], starts, "right")
        counts = np.searchsorted(self.runs[:, START], stops) - first
        runs = self.runs[ranges_from(first, counts)]
        np.maximum(runs[:, START], np.repeat(starts, counts), out=runs[:, START])
        np.minimum(runs[:, STOP], np.repeat(stops, counts), out=runs[:, STOP])
        return replace(self, runs=runs)

    def thinned(self, max_points: int) -> "Selection[Rows]":
        """Returns a random sample of whole tracks, the same every time, with about so many fixes."""
        if self.points <= max_points:
            return self
        draws = np.random.default_rng(0).random(len(self.tracks))
        return self.of_tracks(draws <= max(max_points / self.points, draws[self.track_numbers].min()))

    def point_numbers(self) -> Ints:
        return ranges_from(self.runs[:, START], np.diff(self.points_before))

    def sampled_points(self, limit: int) -> Ints:
        """Returns the numbers of all the fixes, or of so many random ones, the same every time."""
        if self.points <= limit:
            return self.point_numbers()
        ranks = np.sort(np.random.default_rng(0).integers(0, self.points, limit))
        runs = np.searchsorted(self.points_before, ranks, "right") - 1
        return np.asarray(self.runs[runs, START] + ranks - self.points_before[runs])

    def copied(self: "Selection", stride: int = 1) -> Tracks:
        """Returns the fixes as Tracks of their own, with a break wherever a run ends. There must be a fix.

        With `stride`, only every so many fixes of each run are taken.
        """
        tracks, starts = self.tracks, self.runs[:, START]
        counts = -(-(self.runs[:, STOP] - starts) // stride)
        before = offsets_of(counts)
        points = stride * np.arange(before[-1]) + np.repeat(starts - stride * before[:-1], counts)
        starts_track = np.diff(self.runs[:, TRACK], prepend=-1) != 0
        breaks = before[:-1][~starts_track]
        is_one_step = points[breaks] - points[breaks - 1] == 1
        return replace(
            tracks,
            x=tracks.x[points],
            y=tracks.y[points],
            offsets=np.append(before[:-1][starts_track], before[-1]),
            ids=tracks.ids[self.track_numbers],
            time=None if tracks.time is None else tracks.time[points],
            breaks=breaks,
            limit_breaks=breaks[is_one_step & np.isin(points[breaks], tracks.limit_breaks)],
            columns=take_columns(tracks.columns, points),
        )


@dataclass(frozen=True, eq=False)
class TrackSample:
    """A small copy of some tracks, which stands in for all of them."""

    tracks: Tracks
    numbers: Ints
    """The number that each of its tracks has among all."""


def sample_tracks(tracks: Tracks, max_points: int) -> TrackSample:
    """Returns a random sample of about so many fixes, the same every time."""
    wanted = max(max_points, tracks.points * MIN_SAMPLE_TRACKS // len(tracks))
    chosen = Selection.whole(tracks).thinned(wanted)
    sample = chosen.copied(max(1, round(chosen.points / max_points)))
    # Skipping makes odd steps, which must not be judged.
    return TrackSample(replace(sample, limits=APPLIED_LIMITS), chosen.track_numbers)
