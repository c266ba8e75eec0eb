"""Tracks, as columns and offsets, and their base Records, on which filters and the timeline work."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuflow.model.arrays import Ints, Ints32, Points
from gpuflow.model.assembly.pipeline import assemble
from gpuflow.model.box import Box
from gpuflow.model.column import Column
from gpuflow.model.frame import Frame
from gpuflow.model.limits import Limits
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


@dataclass(frozen=True, eq=False, repr=False)
class Tracks(Records):
    """The fixes of many tracks, grouped by track and ordered in time.

    A *line* is an unbroken run of one track's fixes. Most tracks are one line.
    """

    x: Ints32
    """Positions, in the fixed-point units of `frame`."""
    y: Ints32
    offsets: Ints
    """Track k owns the points from offsets[k] up to offsets[k + 1]. No track is empty."""
    ids: NDArray[Any]
    """Each track's id, as the input gave it."""
    frame: Frame
    time: Ints | None = None
    """Microseconds since 1970, UTC. `fixes.NO_TIME` marks a fix that has none."""
    breaks: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The points, in order, that start a new line inside a track."""
    report: Report = field(default_factory=Report)
    columns: Mapping[str, Column] = field(default_factory=dict)
    """The input's other columns, by name."""
    y_down: bool = False
    """Whether planar y grows downward, as pixels do. It changes pictures only."""
    limits: Limits = field(default_factory=Limits)
    """What counts as observed movement. Numbers are in `breaks` already, and `observed` applies `auto`."""
    limit_breaks: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """Those of `breaks` that are there only because of `limits`."""
    span: float = 2.0**32
    """The side of the area that planar data covers, in fixed-point units. Only a feed's frame is larger."""

    @classmethod
    def from_arrays(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        track: ArrayLike | None = None,
        time: ArrayLike | None = None,
        crs: str | int | None = None,
    ) -> "Tracks":
        """Makes Tracks from arrays that have one value for each fix.

        `track` holds ids of any type; without it all fixes are one track. `time` holds datetimes, or
        seconds since 1970. Without `crs` the data is planar. Fixes with no finite position are dropped
        and counted in `report`.
        """
        return cls(**assemble(x, y, track, time, crs))

    def __repr__(self) -> str:
        return f"<Tracks: {len(self):,} tracks, {self.points:,} points, {self.crs or 'planar'}>"

    def places(self, fixes: Ints | slice) -> Points:
        """Returns some positions as x + iy, in fixed-point units."""
        return np.asarray(self.x[fixes] + 1j * self.y[fixes])

    @cached_property
    def extent(self) -> Box:
        """The smallest box around all points, in fixed-point units."""
        return Box.around(self.x, self.y)

    @property
    def bounds(self) -> Box:
        """The extent in planar units or degrees. Across the date line, x1 is greater than 180."""
        x0, y0, x1, y1 = self.extent
        convert = self.frame.from_fixed if self.crs is None else self.frame.fixed_to_degrees
        x, y = convert([x0, x1], [y0, y1])
        return Box(float(x[0]), float(y.min()), float(x[1]), float(y.max()))


def require_tracks(value: object) -> None:
    """Checks the argument of a public function, which is easily handed a path or a table instead."""
    if not isinstance(value, Tracks):
        raise TypeError(f"Expected Tracks, not {type(value).__name__}. Pass it through gpuflow.read() first.")


def with_mirroring(tracks: Tracks, wanted: bool) -> Tracks:
    """Returns planar tracks in a frame that is mirrored or not. Pictures always have fixed-point y upward."""
    if tracks.frame.mirrored == wanted or tracks.crs is not None:
        return tracks
    return replace(tracks, y=-tracks.y, frame=replace(tracks.frame, mirrored=wanted))
