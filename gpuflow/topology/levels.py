"""Tracks that say which level each fix is on, in a building that has several."""

from collections import Counter
from dataclasses import fields, replace

import numpy as np

from gpuflow.model.arrays import Ints
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks
from gpuflow.topology.doors import OUTSIDE, Doors
from gpuflow.topology.plan import Plan
from gpuflow.topology.plans.fields import LEVEL_FIELDS, text_of
from gpuflow.topology.stays import Stays, find_stays


class Levels:
    """The tracks' own column of levels."""

    def __init__(self, tracks: Tracks, column_name: str) -> None:
        self.tracks, self.column_name, column = tracks, column_name, tracks.columns[column_name]
        values, self._index = np.unique(column.values, return_inverse=True)
        labels = values if column.labels is None else np.append(column.labels.astype(object), "")[values]
        self._texts = [text_of(label) for label in labels.tolist()]
        self.names = [text for text in dict.fromkeys(self._texts) if text]

    @classmethod
    def of(cls, tracks: Tracks) -> "Levels | None":
        name = next((name for name in tracks.columns if name.casefold() in LEVEL_FIELDS), None)
        levels = None if name is None else cls(tracks, name)
        return levels if levels is not None and levels.names else None

    def fixes_on(self, names: frozenset[str]) -> Selection:
        used = np.isin(self._texts, list(names))[self._index]
        edges = np.flatnonzero(np.diff(used, prepend=False, append=False))
        return Selection.whole(self.tracks).between(edges[::2], edges[1::2])

    def stays_in(self, plans: dict[str, Plan]) -> tuple[Plan, Stays]:
        """In one plan of all levels. A visit lasts until the first fix on the next level."""
        whole, numbers = _stacked(plans)
        parts = [find_stays(self.fixes_on(frozenset([name])), plan) for name, plan in plans.items()]
        parts = [
            replace(part, region=number[part.region]) for part, number in zip(parts, numbers, strict=True)
        ]
        stays = Stays(
            *(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Stays))
        )
        stays = stays.take(np.argsort(stays.first, kind="stable"))
        climbs = ~stays.follows & (stays.first == np.roll(stays.last, 1) + 1)
        climbs &= ~np.isin(stays.first, self.tracks.line_offsets)
        leave = np.where(np.roll(climbs, -1), np.roll(stays.enter, -1), stays.leave)
        return whole, replace(stays, follows=stays.follows | climbs, leave=leave).relabelled(stays.region)


def _stacked(plans: dict[str, Plan]) -> tuple[Plan, list[Ints]]:
    """Also, for each level, the new numbers of its regions. A name that recurs is told apart by its level."""
    uses = Counter(name for plan in plans.values() for name in plan.names)
    names, numbers = [""], []
    for level, plan in plans.items():
        numbers.append(np.append(OUTSIDE, len(names) + np.arange(len(plan.names) - 1)))
        names += [name if uses[name] == 1 else f"{name}, level {level}" for name in plan.names[1:]]
    each = list(plans.values())
    doors = Doors(
        np.concatenate([plan.doors.starts for plan in each]),
        np.concatenate([plan.doors.ends for plan in each]),
        np.concatenate([number[plan.doors.left] for plan, number in zip(each, numbers, strict=True)]),
        np.concatenate([number[plan.doors.right] for plan, number in zip(each, numbers, strict=True)]),
    )
    shapes = np.concatenate([each[0].shapes[:1], *(plan.shapes[1:] for plan in each)])
    notes = tuple(f"Level {level}: {note}" for level, plan in plans.items() for note in plan.notes)
    return Plan(tuple(names), shapes, doors, notes=notes), numbers
