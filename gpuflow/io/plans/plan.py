"""Plans (named regions that do not overlap, with doors and furniture), and the repairs that make them so."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import shapely

from gpuflow.errors import GpuflowError
from gpuflow.io.plans.doors import NO_DOORS, Doors, find_doors
from gpuflow.io.plans.geometry import (
    MAX_COORDINATE_UNITS,
    Shapes,
    as_points,
    inscribed_circles,
    polygons_only,
    ring_edges,
    shapely_segments,
)
from gpuflow.model.arrays import Points
from gpuflow.model.frame import Frame
from gpuflow.model.text import short_list

_SLIVER_UNITS = 2.0
"""An overlap or gap thinner than this many fixed-point units comes from rounding, and is not reported."""
_MAX_WALL_SHARE = 0.15
"""The thickest wall, as a share of the width of a typical region."""
_PROBES = 2000
WallWidth = float | Literal["auto"] | None
_MAX_WALL_M, _DOOR_WIDTH_M = 0.7, 1.0
_DOOR_SHARE = 0.25
"""A door's width as a share of a typical region's, where the unit of length is not known."""


def no_shapes() -> Shapes:
    return np.empty(0, object)


@dataclass(frozen=True, eq=False)
class RawPlan:
    """A plan as it was drawn, before any repair."""

    names: Sequence[str]
    shapes: Shapes
    doors: Shapes = field(default_factory=no_shapes)
    furniture: Shapes = field(default_factory=no_shapes)
    walls: Shapes = field(default_factory=no_shapes)
    notes: Sequence[str] = ()
    level: frozenset[str] = frozenset()
    """The names that the chosen level may have in the tracks' own column. Empty if there are no levels."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A repaired plan, in fixed-point units."""

    names: tuple[str, ...]
    """Region 0 is the space outside all others. Its name is empty, and so is its shape."""
    shapes: Shapes
    doors: Doors = NO_DOORS
    furniture: Shapes = field(default_factory=no_shapes)
    walls: Shapes = field(default_factory=no_shapes)
    """Solid walls, if the plan came from a picture. Otherwise the regions' outlines are the walls."""
    notes: tuple[str, ...] = ()
    """Sentences that say what was repaired or assumed."""
    level: frozenset[str] = frozenset()

    @classmethod
    def of_names(cls, names: Sequence[str]) -> "Plan":
        """Returns a plan whose regions have no shapes, as in a badge log."""
        return cls(("", *names), np.full(len(names) + 1, shapely.Polygon()))

    @cached_property
    def centres(self) -> Points:
        """A place well inside each region, near its centroid if it can be. NaN for one with no shape."""
        centres = np.full(len(self.names), np.nan, np.complex128)
        parts, owner = shapely.get_parts(self.shapes, return_index=True)
        by_size = np.argsort(-shapely.area(parts), kind="stable")
        by_size = by_size[~shapely.is_empty(parts[by_size])]
        regions, first = np.unique(owner[by_size], return_index=True)
        largest = parts[by_size[first]]
        if len(largest):
            core = shapely.buffer(largest, -0.15 * inscribed_circles(largest)[1], quad_segs=1)
            core = np.where(shapely.is_empty(core), largest, core)
            ways_in = shapely.shortest_line(core, shapely.centroid(largest))
            centres[regions] = as_points(shapely.get_coordinates(ways_in)[::2])
        return centres


def repair_plan(raw: RawPlan, frame: Frame, wall: WallWidth = None) -> Plan:
    """Makes regions valid and disjoint, closes gaps up to `wall` wide, and places the doors.

    By default, the gaps that are found are closed only if the plan has doors.
    """
    notes = list(raw.notes)
    shapes, invalid = make_valid(raw.shapes)
    if invalid:
        notes.append(f"Invalid polygons were repaired: {short_list([raw.names[k] for k in invalid])}.")
    names, shapes = _merge_by_name(raw.names, _clip_to_range(shapes), notes)
    if shapely.is_empty(shapes).all():
        raise GpuflowError("No region with any area is near the tracks. Check their coordinates and --crs.")
    shapes, reduced = remove_overlaps(shapes)
    if reduced:
        losers = short_list([names[k] for k in reduced])
        notes.append(f"Overlaps went to the smaller region, and out of: {losers}.")
    _, south, _, north = shapely.total_bounds(shapes)
    scale = frame.ground_resolution((south + north) / 2)
    if not len(raw.walls):
        shapes = _close_gaps(shapes, wall, len(raw.doors) > 0, scale, frame.unit, notes)
    shapes = polygons_only(shapely.set_precision(shapes, 1.0))
    if lost := short_list([names[k] for k in np.flatnonzero(shapely.is_empty(shapes))[1:]]):
        notes.append(f"Regions with no area of their own near the tracks are never visited: {lost}.")
    doors = _place_doors(raw.doors, shapes, _DOOR_WIDTH_M / scale if frame.unit == "m" else None, notes)
    return Plan(tuple(names), shapes, doors, raw.furniture, raw.walls, tuple(notes), raw.level)


def _clip_to_range(shapes: Shapes) -> Shapes:
    far = np.abs(shapely.bounds(shapes)).max(axis=1) > MAX_COORDINATE_UNITS
    limit = MAX_COORDINATE_UNITS
    shapes[far] = shapely.intersection(shapes[far], shapely.box(-limit, -limit, limit, limit))
    return polygons_only(shapes)


def _merge_by_name(names: Sequence[str], shapes: Shapes, notes: list[str]) -> tuple[list[str], Shapes]:
    members: dict[str, list[int]] = {"": []}
    for index, name in enumerate(names):
        members.setdefault(name, []).append(index)
    if shared := [name for name, count in Counter(names).items() if count > 1]:
        notes.append(f"Polygons that share a name count as one region: {short_list(shared)}.")
    groups = (shapes[rows] for rows in members.values())
    merged = [group[0] if len(group) == 1 else shapely.union_all(group) for group in groups]
    return list(members), polygons_only(np.array(merged, object))


def _close_gaps(
    shapes: Shapes, wall: WallWidth, has_doors: bool, scale: float, unit: str, notes: list[str]
) -> Shapes:
    if wall is None or wall == "auto":
        thickness = 1.05 * wall_thickness(shapes, _MAX_WALL_M / scale if unit == "m" else np.inf)
    else:
        thickness = min(wall / scale, MAX_COORDINATE_UNITS)
    if not thickness:
        return shapes
    width = f"{thickness * scale:.2g} {unit}".strip()
    if wall is None and not has_doors:
        notes.append(
            f"Gaps of about {width} between regions count as outside. For walls, use --wall-width auto."
        )
        return shapes
    notes.append(
        f"Gaps up to {width} wide were taken for walls, and shared between their regions (--wall-width)."
    )
    return close_walls(shapes, thickness)


def _place_doors(drawn: Shapes, shapes: Shapes, usual_width: float | None, notes: list[str]) -> Doors:
    solid = shapes[~shapely.is_empty(shapes)]
    if not len(drawn) or not len(solid):
        return NO_DOORS
    if usual_width is None:
        usual_width = _DOOR_SHARE * typical_width(solid)
    doors = find_doors(drawn, shapes, usual_width)
    if unused := len(drawn) - len(doors):
        notes.append(f"Doors that join no two regions were left out: {unused:,} of {len(drawn):,}.")
    return doors


def make_valid(shapes: Shapes) -> tuple[Shapes, list[int]]:
    """Returns valid polygons, and the indices of those that had to be repaired."""
    invalid = np.flatnonzero(~shapely.is_valid(shapes))
    shapes = shapes.copy()
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return polygons_only(shapes), invalid.tolist()


def remove_overlaps(shapes: Shapes) -> tuple[Shapes, list[int]]:
    """Gives each overlap to the smaller region, as a room lies in its floor. Also returns which lost area."""
    rank = np.argsort(np.argsort(shapely.area(shapes), kind="stable"))
    loser, winner = shapely.STRtree(shapes).query(shapes, "intersects")
    loser, winner = (side[rank[loser] > rank[winner]] for side in (loser, winner))
    overlap = ~shapely.touches(shapes[loser], shapes[winner])
    loser, winner = loser[overlap], winner[overlap]
    result, reduced = shapes.copy(), []
    losers, starts = np.unique(loser, return_index=True)
    for region, winners in zip(losers, np.split(winner, starts[1:]), strict=False):
        result[region] = shapely.difference(shapes[region], shapely.union_all(shapes[winners]))
        if shapes[region].area - result[region].area > _SLIVER_UNITS * shapes[region].length:
            reduced.append(int(region))
    return polygons_only(result), reduced


def typical_width(shapes: Shapes) -> float:
    return float(np.median(inscribed_circles(shapes[:: len(shapes) // 50 + 1])[1]))


def wall_thickness(shapes: Shapes, thickest: float) -> float:
    """The width of the narrow gaps between regions, if much of their outline faces one. Otherwise 0."""
    shapes = shapes[~shapely.is_empty(shapes)]
    if len(shapes) < 2:
        return 0.0
    reach = min(thickest, _MAX_WALL_SHARE * typical_width(shapes))
    starts, ends, owner = ring_edges(shapely.orient_polygons(shapes))
    along = np.cumsum(np.abs(ends - starts))
    stations = (np.arange(_PROBES) + 0.5) * along[-1] / _PROBES
    edge = np.searchsorted(along, stations)
    heading = np.sign(ends - starts)[edge]
    feet = ends[edge] - (along[edge] - stations) * heading
    probes = shapely_segments(feet, feet - 1j * heading * reach)
    probe, other = shapely.STRtree(shapes).query(probes, "intersects")
    probe, other = (side[other != owner[edge[probe]]] for side in (probe, other))
    hits, hit = shapely.get_coordinates(shapely.intersection(probes[probe], shapes[other]), return_index=True)
    gaps = np.full(_PROBES, np.inf)
    np.minimum.at(gaps, probe[hit], np.abs(as_points(hits) - feet[probe[hit]]))
    gaps = gaps[(gaps > 2 * _SLIVER_UNITS) & np.isfinite(gaps)]
    return float(np.quantile(gaps, 0.9)) if len(gaps) > 0.1 * _PROBES else 0.0


def close_walls(shapes: Shapes, thickness: float) -> Shapes:
    """Grows regions into the gaps between them that are up to `thickness` wide. The outer edge stays."""
    reach = 0.51 * thickness
    grown = shapely.buffer(shapes, reach, join_style="mitre")
    building = shapely.buffer(shapely.union_all(grown), -reach, join_style="mitre")
    return grow_regions(shapes, shapely.intersection(grown, building))


def grow_regions(shapes: Shapes, grown: Shapes) -> Shapes:
    """Extends each region by as much of its `grown` shape as belongs to no other."""
    tree, result = shapely.STRtree(shapes), polygons_only(grown)
    for region, shape in enumerate(shapes):
        others = tree.query(result[region])
        taken = shapely.union_all(shapes[others[others != region]])
        result[region] = shapely.union(shape, shapely.difference(result[region], taken))
    return remove_overlaps(polygons_only(result))[0]
