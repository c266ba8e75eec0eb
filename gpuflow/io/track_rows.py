"""Tracks as a plain table, with a row for each fix, under names that gpuflow and other programs detect."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from gpuflow.io.summary_csv import position_decimals
from gpuflow.model.column import Column
from gpuflow.model.crs import WGS84, is_projected
from gpuflow.model.tracks import Tracks

_PROJECTED_DECIMALS = 3


class TrackRows:
    def __init__(self, tracks: Tracks, reserved: Collection[str] = ()) -> None:
        self.tracks = tracks
        x, y = ("lon", "lat") if tracks.crs == WGS84 else ("x", "y")
        roles = {"id": "track", "time": "time", "x": x, "y": y, "segment": "track_segment"}
        absent = {"time": tracks.time is None, "segment": not len(tracks.breaks)}
        self.roles = {role: name for role, name in roles.items() if not absent.get(role)}
        self.others: dict[str, str] = {}
        """The name in Tracks.columns -> that in the table."""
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
        """As they may for trips that were each a row, or for files of the same name."""
        return len(set(map(str, self.tracks.ids.tolist()))) < len(self.tracks)

    def columns(self, fixes: slice) -> dict[str, Column]:
        tracks, points = self.tracks, np.arange(fixes.start, fixes.stop)
        numbers = np.searchsorted(tracks.offsets, points, "right") - 1
        is_in_metres = tracks.crs is not None and is_projected(tracks.crs)
        decimals = _PROJECTED_DECIMALS if is_in_metres else position_decimals(tracks.frame)
        x, y = tracks.frame.from_steps(tracks.x[fixes], tracks.y[fixes])
        if abs(decimals) < 300:
            x, y = x.round(decimals) + 0.0, y.round(decimals) + 0.0  # + 0.0: no "-0"
        values = {"id": Column(numbers, tracks.ids), "x": Column(x), "y": Column(y)}
        if tracks.time is not None:
            values["time"] = Column(tracks.time[fixes].view("datetime64[us]"))
        if len(tracks.breaks):
            before = (np.searchsorted(tracks.breaks, at, "right") for at in (points, tracks.offsets[numbers]))
            values["segment"] = Column(np.subtract(*before).astype(np.int32))
        columns = {name: values[role] for role, name in self.roles.items()}
        for name, free in self.others.items():
            column = tracks.columns[name]
            columns[free] = Column(column.values[fixes], column.labels)
        return columns
