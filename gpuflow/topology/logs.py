"""Logs that hold only room names, as badge readers give."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import names
from gpuflow.io.plain_table import PlainTable, read_plain_table
from gpuflow.model.arrays import Ints, Points
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.frame import Frame
from gpuflow.model.grouping import run_starts
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks
from gpuflow.topology.doors import OUTSIDE
from gpuflow.topology.stays import Stays

_SURE_ROOMS = ("room", "room name", "room id", "region", "zone")
_ROOMS = (*_SURE_ROOMS, "location", "area", "place", "reader", "country")
_MOST_COLUMNS = 4
"""A wider table may have positions under odd names, so it is a log only if it is asked for as one."""
_PEOPLE = ("badge", "badge id", "card", "card id", "employee", "employee id", "patient", "visitor", "name")
_TIME_FORMS = ("dmy", "mdy", "s", "ms", "us", "ns")


@dataclass(frozen=True, eq=False)
class RoomLog:
    """A row for each reading, by track and then in order."""

    ids: NDArray[Any]
    rooms: list[str]
    track: Ints
    room: Ints
    """1 for the first of `rooms`, or OUTSIDE."""
    enter: Ints
    leave: Ints
    """NO_TIME where the log does not say."""
    report: Report

    def stays(self, regions: Ints) -> Stays:
        """`regions` has the number of each room, from OUTSIDE on. A stay lasts until the next reading."""
        goes_on = np.append(self.track[1:] == self.track[:-1], False)
        until = np.where(goes_on, np.roll(self.enter, -1), np.maximum(self.enter, self.leave))
        leave = np.where(self.leave == NO_TIME, until, self.leave.clip(self.enter, until))
        rows = np.arange(len(self.track), dtype=np.float64)
        follows = np.roll(goes_on & (leave == until), 1)
        region = regions[self.room]
        return Stays(self.track, region, follows, self.enter, leave, rows, rows).relabelled(region)

    def as_tracks(self, places: Points, frame: Frame) -> Tracks:
        """With each reading at the place of its room, in steps."""
        x, y = (np.rint(part[self.room]).astype(np.int32) for part in (places.real, places.imag))
        offsets = np.append(run_starts(self.track), len(self.track))
        return Tracks(x, y, offsets, self.ids, frame, self.enter, report=replace(self.report))


def log_among(
    files: Sequence[str], room: str | None, is_expected: bool, reading: Mapping[str, Any]
) -> RoomLog | None:
    """None if the files are tracks of positions. `reading` may name the `id`, the `time` and the `tz`."""
    if (
        room is None
        and not is_expected
        and not (len(files) == 1 and reading.get("x") is None and _starts_as_log(files[0]))
    ):
        return None
    if len(files) > 1:
        raise GpuflowError("Give one log of rooms at a time, or for tracks of positions, give --regions.")
    return read_log(files[0], room, *(reading.get(name) for name in ("id", "time", "tz")))


def _starts_as_log(name: str) -> bool:
    """By the first line of a text file, so that tracks need not be read twice."""
    with suppress(OSError, ValueError):
        if Path(name).is_file() and Path(name).suffix.lower() in (".csv", ".tsv", ".txt"):
            with Path(name).open(encoding="utf-8-sig", errors="replace") as file:
                header = re.split(r"[,;\t]", file.readline(2000))
            return (
                len(header) <= _MOST_COLUMNS
                and any(names.words(column) in _SURE_ROOMS for column in header)
                and not _may_be_positions(header)
            )
    return False


def _may_be_positions(header: list[str]) -> bool:
    shapes = {"geometry", "geom", "wkt", "wkb"} & set(map(names.words, header))
    return bool(names.has_positions(header) or any(map(names.is_geographic, header)) or shapes)


def read_log(
    source: Any,
    room: str | None = None,
    id: str | None = None,
    time: str | None = None,
    tz: str | None = None,
) -> RoomLog:
    table = read_plain_table(source)
    if room is None and (table.find(*_ROOMS) is None or names.has_positions(table.names)):
        raise GpuflowError(
            f"{table.source}: This is no log of room names. Give the polygons with --regions, "
            "or name that column with --room."
        )
    column, _, form = (time or "").rpartition(":")
    time, form = (column, form) if form in _TIME_FORMS else (time, "")
    room = room or table.require("the room", *_ROOMS)
    id = id or _column(table, "the track (--id)", names.JOURNEY + names.MOVER, "track", *_PEOPLE, "id")
    time = time or _column(table, "the time (--time)", names.TIME, "time", "enter", "start", "in", "date")
    track, ids = table.numbered_ids(id)
    rooms, room_names = table.numbered_ids(room)
    enter = table.times(time, tz, form or None)
    leaving = table.find("leave", "exit time", "end", "time out")
    leave = table.times(leaving, tz, form or None) if leaving else np.full(len(table), NO_TIME)
    table.report.drop("no id", int(np.count_nonzero(track < 0)))
    table.report.drop("no time", int(np.count_nonzero((track >= 0) & (enter == NO_TIME))))
    rows = np.flatnonzero((track >= 0) & (enter != NO_TIME))
    if not len(rows) or (rooms[rows] < 0).all():
        raise GpuflowError(
            f"{table.source}: No row has a track, a time and a room. Check --id, --time and --room."
        )
    rows = rows[np.lexsort((enter[rows], track[rows]))]
    used, numbers = np.unique(track[rows], return_inverse=True)
    in_room = np.where(rooms[rows] < 0, OUTSIDE, rooms[rows].astype(np.int64) + 1)
    return RoomLog(ids[used], room_names.tolist(), numbers, in_room, enter[rows], leave[rows], table.report)


def _column(table: PlainTable, what: str, tiers: list[Any], *likely: str) -> str:
    found = names.find(tiers, table.names)
    return table.names[found[0]] if found else table.require(what, *likely)
