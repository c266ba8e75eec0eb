"""From tracks and regions, or from a log of rooms, to Visits."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from gpuflow.errors import GpuflowError
from gpuflow.io.units import parse_duration
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.selection import START, STOP, Selection
from gpuflow.model.tracks import Tracks
from gpuflow.model.words import listed
from gpuflow.topology.doors import NO_DOORS, OUTSIDE
from gpuflow.topology.levels import Levels
from gpuflow.topology.logs import RoomLog, read_log
from gpuflow.topology.plan import Plan
from gpuflow.topology.plans.options import PlanOptions, SeveralLevels
from gpuflow.topology.plans.reading import read_plan, stand_in_for
from gpuflow.topology.stays import Stays, find_stays
from gpuflow.topology.visits import Visits


@dataclass(frozen=True, eq=False)
class Survey:
    """Tracks on a plan: all that visits and their maps are made from."""

    tracks: Tracks
    plan: Plan
    stays: Stays
    notes: tuple[str, ...]
    fixes: Selection | None = None
    """Those on the plan's level. None for a log, whose tracks only stand at the centres of their rooms."""

    @property
    def has_paths(self) -> bool:
        return self.fixes is not None

    def narrowed(self, selection: Selection, min_stay: float) -> "Survey":
        """With only the stays of the selected fixes, which may be none."""
        stays, starts, stops = self.stays, selection.runs[:, START], selection.runs[:, STOP]
        if selection.points < self.tracks.points and self.fixes is not None:
            fixes = self.fixes.between(starts, stops)
            stays = find_stays(fixes, self.plan) if fixes.points else stays.take(np.empty(0, np.int64))
        elif selection.points < self.tracks.points:
            rows = np.flatnonzero(
                np.searchsorted(starts, stays.last, "right") > np.searchsorted(stops, stays.first, "right")
            )
            stays = replace(stays.take(rows), follows=stays.follows[rows] & (np.diff(rows, prepend=-2) == 1))
        return replace(self, stays=stays.at_least(min_stay))

    def tell(self, tracks_name: str, plan_name: str) -> None:
        for note in self.notes:
            logging.getLogger("gpuflow").info(
                "%s: %s", plan_name if note in self.plan.notes else tracks_name, note
            )

    def visits(self, min_stay: float = 0.0) -> Visits:
        return Visits(self.tracks, self.plan, self.stays.at_least(min_stay), self.notes)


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
    """Who was in which region, and when.

    `tracks` is Tracks, or the path or table of a log with the columns `track`, `time` and `room`, which
    needs no regions. `regions` is the path of polygons, of IMDF or of a picture or grid of walls; a
    GeoDataFrame; or a dict from names to Shapely polygons in the tracks' coordinates. `doors` is given
    likewise, or as a list of geometries.

    `level` picks a floor, unless the tracks have a column of them. Visits shorter than `min_stay` seconds
    go to the visit before. Gaps between regions up to `wall_width`, or "auto", are walls. `plan_bounds`
    places a picture: x0, y0, x1, y1.
    """
    least_seconds = checked_min_stay(min_stay)
    level = None if level is None else str(level)
    options = PlanOptions(regions, name_field, doors, None, level, wall_width, plan_bounds)
    source = tracks if isinstance(tracks, Tracks) else read_log(tracks)
    return survey(source, options, all_levels=True).visits(least_seconds)


def checked_min_stay(value: object) -> float:
    """In seconds."""
    return 0.0 if value in (0, "0") else parse_duration(value, "--min-stay")


def survey(source: Tracks | RoomLog, options: PlanOptions, all_levels: bool = False) -> Survey:
    """With `all_levels`, tracks that name their levels are followed through them. No map can show that."""
    if isinstance(source, RoomLog):
        return _survey_log(source, options)
    if options.regions is None:
        raise GpuflowError("Tracks of positions need regions. Give them with --regions.")
    try:
        plan = read_plan(options, source)
    except SeveralLevels:
        levels = Levels.of(source)
        if levels is None or (len(levels.names) > 1 and not all_levels):
            raise
        plans = {name: read_plan(replace(options, level=name), source) for name in levels.names}
        if len(plans) > 1:
            plan, stays = levels.stays_in(plans)
            fixes = _on_level(levels, frozenset(plans), notes := list(plan.notes))
            return Survey(source, plan, stays, tuple(notes), fixes)
        plan = plans[levels.names[0]]
    notes, levels = list(plan.notes), Levels.of(source) if plan.level else None
    fixes = Selection.whole(source) if levels is None else _on_level(levels, plan.level, notes)
    stays = find_stays(fixes, plan)
    if (stays.region == OUTSIDE).all():
        x0, y0, x1, y1 = shapely.total_bounds(plan.shapes)
        (x0, x1), (y0, y1) = source.frame.from_steps([x0, x1], [y0, y1])
        notes.append(
            f"No track enters any region. The regions span {x0:.7g},{y0:.7g},{x1:.7g},{y1:.7g}: "
            "check that the tracks have the same coordinates."
        )
    return Survey(source, plan, stays, tuple(notes), fixes)


def _on_level(levels: Levels, names: frozenset[str], notes: list[str]) -> Selection:
    fixes, column = levels.fixes_on(names), levels.column_name
    if not fixes.points:
        raise GpuflowError(
            f"No fix is on that level. The tracks' column {column!r} holds {listed(levels.names)}."
        )
    if others := levels.tracks.points - fixes.points:
        notes.append(f"Fixes on another level or none, by the column {column!r}, were left out: {others:,}.")
    return fixes


def _survey_log(log: RoomLog, options: PlanOptions) -> Survey:
    notes = [*log.report.notes, *filter(None, [log.report.one_line()])]
    if options.regions is None:
        plan, frame = Plan.of_names(log.rooms), Frame.planar(Box(-1, -1, 1, 1))
    else:
        stand_in = stand_in_for(options)
        # A log does not say which door was used.
        plan, frame = replace(read_plan(options, stand_in), doors=NO_DOORS), stand_in.frame
        notes += plan.notes
        if unknown := [name for name in log.rooms if name not in plan.names]:
            notes.append(f"Rooms of the log that are not in the plan: {listed(unknown)}.")
            shapes = np.append(plan.shapes, Plan.of_names(unknown).shapes[1:])
            plan = replace(plan, names=(*plan.names, *unknown), shapes=shapes)
    numbers = {name: number for number, name in enumerate(plan.names)}
    regions = np.array([OUTSIDE, *(numbers[name] for name in log.rooms)])
    places = np.zeros(len(regions), np.complex128) if options.regions is None else plan.centres[regions]
    return Survey(log.as_tracks(np.nan_to_num(places), frame), plan, log.stays(regions), tuple(notes))
