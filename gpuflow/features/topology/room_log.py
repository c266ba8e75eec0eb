"""Room logs, which hold room names in place of positions, as badge readers give."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.features.topology.log_detection import ROOM_COLUMNS
from gpuflow.features.topology.stays import Stays
from gpuflow.io import column_names
from gpuflow.io.plain_table import PlainTable, read_plain_table
from gpuflow.io.plans.doors import OUTSIDE
from gpuflow.model.arrays import Ints
from gpuflow.model.assembly.order import run_starts
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report
from gpuflow.model.text import short_list
from gpuflow.model.tracks import EventTable

_ROOM_NAMES = (*ROOM_COLUMNS, "location", "area", "place", "reader", "country")
_ID_COLUMNS = ("track", "badge", "badge id", "card", "card id")
_PERSON_COLUMNS = ("employee", "employee id", "patient", "visitor", "name", "id")
_TIME_COLUMNS = ("time", "enter", "start", "in", "date")
_TIME_FORMATS = ("dmy", "mdy", "s", "ms", "us", "ns")


@dataclass(frozen=True, eq=False)
class RoomLog:
    """A log with a row for each reading, by track and then in time order."""

    ids: NDArray[Any]
    rooms: list[str]
    track: Ints
    room: Ints
    """The room of each reading: 1 for the first of `rooms`, or OUTSIDE."""
    enter: Ints
    leave: Ints
    """The time of leaving, or NO_TIME where the log does not say."""
    report: Report

    def stays(self, region: Ints) -> Stays:
        """Returns the stays, given each reading's `region`. A stay lasts until the next reading."""
        goes_on = np.append(self.track[1:] == self.track[:-1], False)
        until = np.where(goes_on, np.roll(self.enter, -1), np.maximum(self.enter, self.leave))
        leave = np.where(self.leave == NO_TIME, until, self.leave.clip(self.enter, until))
        rows = np.arange(len(self.track), dtype=np.float64)
        follows = np.roll(goes_on & (leave == until), 1)
        return Stays(self.track, region, follows, self.enter, leave, rows, rows).relabelled(region)

    def events(self, frame: Frame) -> EventTable:
        offsets = np.append(run_starts(self.track), len(self.track))
        return EventTable(offsets, self.ids, frame, self.enter, replace(self.report))


def read_room_log(source: Any, room: str | None = None, reading: Mapping[str, Any] | None = None) -> RoomLog:
    """Reads a room log. `reading` may have the `id`, `time`, `tz` and `encoding` of `gpuflow.read`."""
    id, time, tz, encoding = map((reading or {}).get, ("id", "time", "tz", "encoding"))
    table = read_plain_table(source, encoding)
    if room is None and (table.find(*_ROOM_NAMES) is None or column_names.has_positions(table.names)):
        raise GpuflowError(
            f"{table.source}: This is no log of room names: it has the columns {short_list(table.names, 8)}. "
            "Give the polygons with --regions, or name that column with --room."
        )
    column, _, form = (time or "").rpartition(":")
    time, form = (column, form) if form in _TIME_FORMATS else (time, "")
    room = room or table.require("the room", *_ROOM_NAMES)
    id_tiers = column_names.TRIP_ID + column_names.OBJECT_ID
    id = id or _find_column(table, "the track (--id)", id_tiers, *_ID_COLUMNS, *_PERSON_COLUMNS)
    time = time or _find_column(table, "the time (--time)", column_names.TIME, *_TIME_COLUMNS)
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


def _find_column(table: PlainTable, what: str, tiers: list[Any], *likely: str) -> str:
    found = column_names.find(tiers, table.names)
    return table.names[found[0]] if found else table.require(what, *likely)
