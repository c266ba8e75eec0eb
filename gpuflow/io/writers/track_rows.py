"""Tracks as a plain table, with a row for each fix, under names that gpuflow and other programs detect."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpuflow.io.writers.csv_writer import position_decimals
from gpuflow.model.column import Column, compact_columns
from gpuflow.model.crs import WGS84, is_projected
from gpuflow.model.overview import Overview, joined
from gpuflow.model.progress import Progress
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks

_PROJECTED_DECIMALS = 3


class TrackRows:
    """The table of some tracks. If they are one part of many, `first_number` tracks come before them."""

    LABEL = "track_label"

    def __init__(
        self, tracks: Tracks, reserved: Collection[str] = (), has_breaks: bool = False, first_number: int = 0
    ) -> None:
        """`has_breaks` says that some part has breaks, so that all get a column of segments."""
        self.tracks, self.first_number = tracks, first_number
        x, y = ("lon", "lat") if tracks.crs == WGS84 else ("x", "y")
        roles = {"id": "track", "time": "time", "x": x, "y": y, "segment": "track_segment"}
        absent = {"time": tracks.time is None, "segment": not (has_breaks or len(tracks.breaks))}
        self.roles = {role: name for role, name in roles.items() if not absent.get(role)}
        self.others: dict[str, str] = {}
        """The table's name for each name in Tracks.columns."""
        # SQL ignores the case of names.
        taken = {*roles.values(), *reserved}
        for name in tracks.columns:
            free = name
            while free.casefold() in taken or (free != name and free in tracks.columns):
                free += "_2"
            self.others[name] = free
            taken.add(free.casefold())

    @cached_property
    def ids_repeat(self) -> bool:
        """Whether tracks share an id, as trips that were each a row may, or files of the same name."""
        return len(set(map(str, self.tracks.ids.tolist()))) < len(self.tracks)

    def columns(self, fixes: slice) -> dict[str, Column]:
        tracks = self.tracks
        first, last = np.searchsorted(tracks.offsets, [fixes.start, fixes.stop - 1], "right") - 1
        lengths = np.diff(tracks.offsets[first : last + 2].clip(fixes.start, fixes.stop))
        numbers = np.repeat(np.arange(first, last + 1), lengths)
        is_in_metres = tracks.crs is not None and is_projected(tracks.crs)
        decimals = _PROJECTED_DECIMALS if is_in_metres else position_decimals(tracks.frame)
        x, y = tracks.frame.from_fixed(tracks.x[fixes], tracks.y[fixes])
        if abs(decimals) < 300:
            x, y = x.round(decimals) + 0.0, y.round(decimals) + 0.0  # + 0.0: no "-0"
        values = {"id": Column(numbers, tracks.ids), "x": Column(x), "y": Column(y)}
        if tracks.time is not None:
            values["time"] = Column(tracks.time[fixes].view("datetime64[us]"))
        if "segment" in self.roles:
            points = np.arange(fixes.start, fixes.stop)
            before = (np.searchsorted(tracks.breaks, at, "right") for at in (points, tracks.offsets[numbers]))
            values["segment"] = Column(np.subtract(*before).astype(np.int32))
        columns = {name: values[role] for role, name in self.roles.items()}
        for name, free in self.others.items():
            column = tracks.columns[name]
            columns[free] = Column(column.values[fixes], column.labels)
        return columns

    def with_distinct_ids(self, columns: dict[str, Column], ids_repeat: bool) -> dict[str, Column]:
        """Numbers the tracks if they share ids, so that they do not run together when they are read again."""
        ids = columns[self.roles["id"]]
        numbered = {self.roles["id"]: Column(ids.values + self.first_number + 1), self.LABEL: ids}
        return columns | numbered if ids_repeat else columns


@dataclass(frozen=True)
class RowSource:
    """Tracks to be written, whether they are in memory or come in parts."""

    overview: Overview
    ids_repeat: bool
    parts: Iterable[Tracks]

    def in_slices(
        self, cut: Callable[[Tracks, int], list[slice]], reserved: Collection[str], progress: Progress
    ) -> Iterator[tuple[TrackRows, slice]]:
        """Yields the slices that `cut` would make of all the fixes at once. `cut` is given the first fix.

        A part's last slice may go on in the next part, so its tracks are held over.
        """
        held: list[Tracks] = []
        start = first_number = seen = done = 0
        for part in self.parts:
            tracks, seen = joined([*held, part]), seen + part.points
            rows = TrackRows(tracks, reserved, self.overview.has_breaks, first_number)
            slices = cut(tracks, start)
            if seen < self.overview.points:
                start = slices.pop().start
                first = int(np.searchsorted(tracks.offsets, start, "right")) - 1
                rest = Selection.whole(tracks).of_tracks(np.arange(len(tracks)) >= first).copied()
                held = [replace(rest, columns=compact_columns(rest.columns))]
                start, first_number = start - int(tracks.offsets[first]), first_number + first
            for fixes in slices:
                yield rows, fixes
                done += fixes.stop - fixes.start
                progress(done / self.overview.points)
