"""Timed rows that are grouped by id, with or without positions. Filters and the timeline work on these."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.column import Column
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report


class Records:
    """The part of `Tracks` that needs no positions. `Tracks` describes the fields."""

    offsets: Ints
    ids: NDArray[Any]
    frame: Frame
    time: Ints | None
    breaks: Ints
    report: Report
    columns: Mapping[str, Column]

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def points(self) -> int:
        return int(self.offsets[-1])

    @property
    def crs(self) -> str | None:
        return self.frame.crs

    @cached_property
    def period(self) -> tuple[np.datetime64, np.datetime64] | None:
        """The first and last time, or None if no fix has one."""
        if self.time is None:
            return None
        times = self.time.view("datetime64[us]")
        first, last = np.fmin.reduce(times), np.fmax.reduce(times)
        return None if np.isnat(first) else (first, last)

    @cached_property
    def line_offsets(self) -> Ints:
        """The first point of each line, and then the number of points."""
        return np.union1d(self.offsets, self.breaks) if len(self.breaks) else self.offsets

    @cached_property
    def line_tracks(self) -> Ints32:
        """The track that owns each line."""
        tracks = np.arange(len(self), dtype=np.int32)
        if not len(self.breaks):
            return tracks
        return np.repeat(tracks, 1 + np.diff(np.searchsorted(self.breaks, self.offsets)))


@dataclass(frozen=True, eq=False, repr=False)
class EventTable(Records):
    """Rows that have a time but no position of their own, such as badge readings or detector counts."""

    offsets: Ints
    ids: NDArray[Any]
    frame: Frame
    """The frame of the map that the rows refer to."""
    time: Ints | None
    report: Report
    breaks: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    columns: Mapping[str, Column] = field(default_factory=dict)
