"""Some of the fixes of a Tracks, as runs. Nothing is copied."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from gpuflow.model.arrays import Bools, Ints, offsets_of, ranges_from
from gpuflow.model.column import take_columns
from gpuflow.model.records import Records
from gpuflow.model.tracks import Tracks

if TYPE_CHECKING:  # Python has defaults for type variables only from 3.13.
    import typing_extensions

    Rows = typing_extensions.TypeVar("Rows", bound=Records, default=Tracks, covariant=True)
else:
    Rows = TypeVar("Rows")
SomeRecords = TypeVar("SomeRecords", bound=Records)

START, STOP, TRACK = range(3)
"""The columns of `Selection.runs`."""


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Generic[Rows]):
    tracks: Rows
    runs: Ints
    """A row for each unbroken run of fixes, in order: its first point, its end, its track. None is empty."""

    @staticmethod
    def whole(tracks: SomeRecords) -> "Selection[SomeRecords]":
        offsets = tracks.line_offsets
        return Selection(tracks, np.column_stack([offsets[:-1], offsets[1:], tracks.line_tracks]))

    def __len__(self) -> int:
        """The number of tracks."""
        return len(self.track_numbers)

    @cached_property
    def track_numbers(self) -> Ints:
        owners = self.runs[:, TRACK]
        return np.asarray(owners[np.diff(owners, prepend=-1) != 0])

    @cached_property
    def points_before(self) -> Ints:
        """How many selected fixes come before each run, and how many there are in all."""
        return offsets_of(self.runs[:, STOP] - self.runs[:, START])

    @property
    def points(self) -> int:
        return int(self.points_before[-1])

    def of_tracks(self, chosen: Bools) -> "Selection[Rows]":
        """`chosen` has a value for each track."""
        return self.of_runs(chosen[self.runs[:, TRACK]])

    def of_runs(self, rows: Bools | Ints | slice) -> "Selection[Rows]":
        return Selection(self.tracks, np.ascontiguousarray(self.runs[rows]))

    def between(self, starts: Ints, stops: Ints) -> "Selection[Rows]":
        """The part that lies in these ranges of points, which are in order and do not overlap."""
        first = np.searchsorted(self.runs[:, STOP], starts, "right")
        counts = np.searchsorted(self.runs[:, START], stops) - first
        runs = self.runs[ranges_from(first, counts)]
        np.maximum(runs[:, START], np.repeat(starts, counts), out=runs[:, START])
        np.minimum(runs[:, STOP], np.repeat(stops, counts), out=runs[:, STOP])
        return Selection(self.tracks, runs)

    def thinned(self, most_points: int) -> "Selection[Rows]":
        """A random sample of whole tracks, the same every time, with about so many fixes."""
        if self.points <= most_points:
            return self
        lots = np.random.default_rng(0).random(len(self.tracks))
        return self.of_tracks(lots <= max(most_points / self.points, lots[self.track_numbers].min()))

    def point_numbers(self) -> Ints:
        return ranges_from(self.runs[:, START], np.diff(self.points_before))

    def sampled_points(self, most: int) -> Ints:
        """The numbers of all the fixes, or of so many random ones, the same every time."""
        if self.points <= most:
            return self.point_numbers()
        ranks = np.sort(np.random.default_rng(0).integers(0, self.points, most))
        runs = np.searchsorted(self.points_before, ranks, "right") - 1
        return np.asarray(self.runs[runs, START] + ranks - self.points_before[runs])

    def copied(self: "Selection", stride: int = 1) -> Tracks:
        """As Tracks of their own, with a break wherever a run ends. There must be a fix.

        With `stride`, only every so many fixes of each run are taken.
        """
        tracks, starts = self.tracks, self.runs[:, START]
        counts = -(-(self.runs[:, STOP] - starts) // stride)
        before = offsets_of(counts)
        points = stride * np.arange(before[-1]) + np.repeat(starts - stride * before[:-1], counts)
        starts_track = np.diff(self.runs[:, TRACK], prepend=-1) != 0
        return replace(
            tracks,
            x=tracks.x[points],
            y=tracks.y[points],
            offsets=np.append(before[:-1][starts_track], before[-1]),
            ids=tracks.ids[self.track_numbers],
            time=None if tracks.time is None else tracks.time[points],
            breaks=before[:-1][~starts_track],
            columns=take_columns(tracks.columns, points),
        )


MIN_SAMPLE_TRACKS = 1000
"""Where tracks are so long that fewer would fit, fixes are skipped instead."""


@dataclass(frozen=True, eq=False)
class TrackSample:
    tracks: Tracks
    numbers: Ints
    """Of its tracks among all."""


def sample_tracks(tracks: Tracks, most_points: int) -> TrackSample:
    """The same every time."""
    wanted = max(most_points, tracks.points * MIN_SAMPLE_TRACKS // len(tracks))
    chosen = Selection.whole(tracks).thinned(wanted)
    return TrackSample(chosen.copied(max(1, round(chosen.points / most_points))), chosen.track_numbers)
