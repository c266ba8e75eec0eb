"""Finds the visits of tracks, or of a room log, to the regions of a plan with one level or several."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from gpuflow.compute.observation.observe import observed
from gpuflow.datasets.dataset import as_tracks
from gpuflow.errors import GpuflowError
from gpuflow.features.topology.log_detection import may_be_positions
from gpuflow.features.topology.room_log import RoomLog, read_room_log
from gpuflow.features.topology.stays import Stays, find_stays
from gpuflow.features.topology.visits import Visits
from gpuflow.io.dataframes import dataframe_table, is_dataframe
from gpuflow.io.plans.doors import NO_DOORS, OUTSIDE, Doors
from gpuflow.io.plans.options import AmbiguousLevel, PlanOptions
from gpuflow.io.plans.plan import Plan
from gpuflow.io.plans.reader import frame_of_regions, read_plan
from gpuflow.io.plans.vector import LEVEL_FIELDS, text_of
from gpuflow.io.units import parse_duration
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.selection import START, STOP, Selection
from gpuflow.model.text import short_list
from gpuflow.model.tracks import Records, Tracks


class LevelColumn:
    """The column of the tracks that says which level each fix is on."""

    def __init__(self, tracks: Tracks, column_name: str) -> None:
        self.tracks, self.column_name, column = tracks, column_name, tracks.columns[column_name]
        values, self._index = np.unique(column.values, return_inverse=True)
        labels = values if column.labels is None else np.append(column.labels.astype(object), "")[values]
        self._texts = [text_of(label) for label in labels.tolist()]
        self.names = [text for text in dict.fromkeys(self._texts) if text]

    @classmethod
    def of(cls, tracks: Tracks) -> "LevelColumn | None":
        name = next((name for name in tracks.columns if name.casefold() in LEVEL_FIELDS), None)
        levels = None if name is None else cls(tracks, name)
        return levels if levels is not None and levels.names else None

    def fixes_on(self, names: frozenset[str]) -> Selection:
        used = np.isin(self._texts, list(names))[self._index]
        edges = np.flatnonzero(np.diff(used, prepend=False, append=False))
        return Selection.whole(self.tracks).between(edges[::2], edges[1::2])

    def stays_in(self, plans: dict[str, Plan]) -> tuple[Plan, Stays]:
        """Returns one plan of all levels and its stays. A visit lasts until the next level's first fix."""
        whole, numbers = _merge_levels(plans)
        parts = [find_stays(self.fixes_on(frozenset([name])), plan) for name, plan in plans.items()]
        parts = [replace(part, region=new[part.region]) for part, new in zip(parts, numbers, strict=True)]
        stays = Stays.joined(parts)
        stays = stays.take(np.argsort(stays.first, kind="stable"))
        changes_level = ~stays.follows & (stays.first == np.roll(stays.last, 1) + 1)
        changes_level &= ~np.isin(stays.first, self.tracks.line_offsets)
        leave = np.where(np.roll(changes_level, -1), np.roll(stays.enter, -1), stays.leave)
        stays = replace(stays, follows=stays.follows | changes_level, leave=leave)
        return whole, stays.relabelled(stays.region)


def _merge_levels(plans: dict[str, Plan]) -> tuple[Plan, list[Ints]]:
    """Returns one plan, and each level's new region numbers. A name that recurs gets its level added."""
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


@dataclass(frozen=True, eq=False)
class VisitAnalysis:
    """The stays of tracks in a plan, from which visit tables and maps are made."""

    tracks: Records
    """Tracks, or for a room log an EventTable with a row for each reading."""
    plan: Plan
    stays: Stays
    notes: tuple[str, ...]
    fixes: Selection | None = None
    """The fixes on the plan's level. None for a room log, which has no positions."""
    log_regions: Ints | None = None
    """The region of each reading of a room log."""

    @property
    def has_paths(self) -> bool:
        return self.fixes is not None

    def room_centres(self) -> Tracks:
        """Returns a room log as tracks, with each reading at the centre of its room."""
        log, centres = self.tracks, self._log_places
        x, y = centres.real.astype(np.int32), centres.imag.astype(np.int32)
        return Tracks(x, y, log.offsets, log.ids, log.frame, log.time, report=log.report)

    def places_at(self, index: Floats) -> Points:
        """Returns the places at fractional indices of fixes. A log's readings lie at their rooms' centres."""
        point = index.astype(np.int64)
        share = index - point
        before, after = self._places(point), self._places(point + (share > 0))
        return np.asarray(before + share * (after - before))

    def _places(self, rows: Ints) -> Points:
        if self.fixes is None:
            return self._log_places[rows]
        return self.fixes.tracks.places(rows)

    @cached_property
    def _log_places(self) -> Points:
        # Adding 0 turns -0.0 into 0.0, as a whole coordinate has no signed zero.
        return np.asarray(np.rint(np.nan_to_num(self.plan.centres))[self.log_regions] + 0)

    def restricted_to(self, selection: Selection[Records], min_stay: float) -> "VisitAnalysis":
        """Returns the analysis with only the stays of the selected fixes, which may be none."""
        stays, starts, stops = self.stays, selection.runs[:, START], selection.runs[:, STOP]
        if selection.points < self.tracks.points and self.fixes is not None:
            fixes = self.fixes.between(starts, stops)
            stays = find_stays(fixes, self.plan) if fixes.points else stays.take(np.empty(0, np.int64))
        elif selection.points < self.tracks.points:
            begun = np.searchsorted(starts, stays.last, "right")
            rows = np.flatnonzero(begun > np.searchsorted(stops, stays.first, "right"))
            stays = replace(stays.take(rows), follows=stays.follows[rows] & (np.diff(rows, prepend=-2) == 1))
        return replace(self, stays=stays.at_least(min_stay))

    def log_notes(self, tracks_name: str, plan_name: str) -> None:
        for note in self.notes:
            source = plan_name if note in self.plan.notes else tracks_name
            logging.getLogger("gpuflow").info("%s: %s", source, note)

    def visits(self, min_stay: float = 0.0) -> Visits:
        return Visits(self.tracks, self.plan, self.stays.at_least(min_stay), self.places_at, self.notes)


def find_visits(
    tracks: Any,
    regions: Any = None,
    *,
    name_field: str | None = None,
    doors: Any = None,
    level: str | int | None = None,
    min_stay: float | str = 0.0,
    wall_width: float | str | None = None,
    plan_bounds: str | Sequence[float] | None = None,
) -> Visits:
    """Finds who was in which region, and when.

    `tracks` is Tracks or a data frame of positions, or else the path or table of a log with the columns
    `track`, `time` and `room`, which needs no regions.
    `regions` is the path of polygons, of IMDF or of a picture or grid of walls; a
    GeoDataFrame; or a dict from names to Shapely polygons in the tracks' coordinates. `doors` is given
    likewise, or as a list of geometries.

    `level` picks a floor, unless the tracks have a column of them. Visits shorter than `min_stay` seconds
    go to the visit before. Gaps between regions up to `wall_width`, or "auto", are walls. `plan_bounds`
    places a picture: x0, y0, x1, y1.
    """
    min_seconds = parse_min_stay(min_stay)
    level = None if level is None else str(level)
    options = PlanOptions(regions, name_field, doors, None, level, wall_width, plan_bounds)
    source = as_tracks(tracks) if _has_positions(tracks) else read_room_log(tracks)
    return analyze_visits(source, options, all_levels=True).visits(min_seconds)


def _has_positions(source: Any) -> bool:
    if not is_dataframe(source):
        return isinstance(source, Tracks)
    is_table = hasattr(source, "columns") and not hasattr(type(source), "crs")
    return not is_table or may_be_positions(list(dataframe_table(source).names))


def parse_min_stay(value: object) -> float:
    """Returns the value of `--min-stay` in seconds."""
    return 0.0 if value in (0, "0") else parse_duration(value, "--min-stay")


def analyze_visits(source: Tracks | RoomLog, options: PlanOptions, all_levels: bool = False) -> VisitAnalysis:
    """Reads the plan, and finds the stays of tracks or of a room log in it.

    With `all_levels`, tracks that name their levels are followed through them. No map can show that.
    """
    if isinstance(source, RoomLog):
        return _analyze_log(source, options)
    if options.regions is None:
        raise GpuflowError("Tracks of positions need regions. Give them with --regions.")
    source = observed(source)
    try:
        plan = read_plan(options, source.frame, source.y_down)
    except AmbiguousLevel:
        levels = LevelColumn.of(source)
        if levels is None or (len(levels.names) > 1 and not all_levels):
            raise
        plans = {name: read_plan(replace(options, level=name), source.frame) for name in levels.names}
        if len(plans) > 1:
            plan, stays = levels.stays_in(plans)
            fixes = _fixes_on_level(levels, frozenset(plans), notes := list(plan.notes))
            return VisitAnalysis(source, plan, stays, tuple(notes), fixes)
        plan = plans[levels.names[0]]
    notes, levels = list(plan.notes), LevelColumn.of(source) if plan.level else None
    fixes = Selection.whole(source) if levels is None else _fixes_on_level(levels, plan.level, notes)
    stays = find_stays(fixes, plan)
    if (stays.region == OUTSIDE).all():
        x0, y0, x1, y1 = shapely.total_bounds(plan.shapes)
        (x0, x1), (y0, y1) = source.frame.from_fixed([x0, x1], [y0, y1])
        notes.append(
            f"No track enters any region. The regions span {x0:.7g},{y0:.7g},{x1:.7g},{y1:.7g}: "
            "check that the tracks have the same coordinates."
        )
    return VisitAnalysis(source, plan, stays, tuple(notes), fixes)


def _fixes_on_level(levels: LevelColumn, names: frozenset[str], notes: list[str]) -> Selection:
    fixes, column = levels.fixes_on(names), levels.column_name
    if not fixes.points:
        raise GpuflowError(
            f"No fix is on that level. The tracks' column {column!r} holds {short_list(levels.names)}."
        )
    if others := levels.tracks.points - fixes.points:
        notes.append(f"Fixes on another level or none, by the column {column!r}, were left out: {others:,}.")
    return fixes


def _analyze_log(log: RoomLog, options: PlanOptions) -> VisitAnalysis:
    notes = [*log.report.notes, *filter(None, [log.report.one_line()])]
    if options.regions is None:
        plan, frame = Plan.of_names(log.rooms), Frame.planar(Box(-1, -1, 1, 1))
    else:
        frame = frame_of_regions(options)
        plan = replace(read_plan(options, frame), doors=NO_DOORS)  # A log does not say which door was used.
        notes += plan.notes
        if unknown := [name for name in log.rooms if name not in plan.names]:
            notes.append(f"Rooms of the log that are not in the plan: {short_list(unknown)}.")
            shapes = np.append(plan.shapes, Plan.of_names(unknown).shapes[1:])
            plan = replace(plan, names=(*plan.names, *unknown), shapes=shapes)
    numbers = {name: number for number, name in enumerate(plan.names)}
    regions = np.array([OUTSIDE, *(numbers[name] for name in log.rooms)])
    visited = regions[log.room]
    return VisitAnalysis(log.events(frame), plan, log.stays(visited), tuple(notes), log_regions=visited)
