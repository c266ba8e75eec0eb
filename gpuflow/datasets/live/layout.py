"""The columns that are settled for one kind of record, and the counts of records that are passed over."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from gpuflow.io.options import ReadOptions
from gpuflow.model.report import Report

Record = dict[str, Any]
"""A flat record, in which a nested field has a name such as `position.lat`."""
TOPIC = "mqtt_topic"
"""The field that holds a message's topic."""
MALFORMED, NO_ID, NO_POSITION = "malformed", "no id", "no position"
OTHER_KIND = "other kind of record"
"""The reason for passing over a record that is not known to hold a fix."""
NO_FIX = "message that is no fix"
"""The reason for passing over a message of a known format that is known to hold none."""


@dataclass(frozen=True)
class Layout:
    """The names of the columns that hold a fix. With no position, all are left to the reader."""

    id: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    position: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    """The values of --x and --y, where those are not simply the two columns."""

    @classmethod
    def of(cls, report: Report, names: Collection[str]) -> "Layout":
        """Returns the choice that a reader has reported, of a table with these names."""

        def columns(role: str) -> tuple[str, ...]:
            chosen = report.columns.get(role)
            parts = [] if chosen is None else [chosen] if chosen in names else chosen.split(",")
            return tuple(each if each in names else each.rpartition(":")[0] for each in parts)

        position = tuple(dict.fromkeys(columns("x") + columns("y")))
        flags = tuple(dict.fromkeys(report.columns[role] for role in "xy" if role in report.columns))
        return cls(columns("id"), columns("time"), position, () if flags == position else flags)

    @property
    def columns(self) -> frozenset[str]:
        return frozenset(self.id + self.time + self.position)

    def pinned(self, options: ReadOptions, time_form: str | None) -> ReadOptions:
        """Returns options that name these columns, so that the reader chooses nothing."""
        if not self.position:
            return options
        x, y = (*(self.flags or self.position), None)[:2]
        time = ",".join(self.time) + (f":{time_form}" if time_form else "") if self.time else "none"
        return options.replace(id=",".join(self.id) or "none", time=time, x=x, y=y)

    def __str__(self) -> str:
        roles = {"id": self.id, "time": self.time, "position": self.position}
        return ", ".join(
            f"{role} {' and '.join(repr(name[:40]) for name in names)}" if names else f"no {role}"
            for role, names in roles.items()
        )
