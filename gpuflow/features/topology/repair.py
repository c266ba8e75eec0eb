"""Polygon repairs: making regions valid, removing overlaps, and closing the gaps left for walls."""

import numpy as np
import shapely

from gpuflow.features.topology.geometry import (
    Shapes,
    as_points,
    inscribed_circles,
    polygons_only,
    ring_edges,
    shapely_segments,
)

_SLIVER_UNITS = 2.0
"""An overlap or gap thinner than this many fixed-point units comes from rounding, and is not reported."""
_MAX_WALL_SHARE = 0.15
"""The thickest wall, as a share of the width of a typical region."""
_PROBES = 2000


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


def wall_thickness(shapes: Shapes, thickest: float) -> float:
    """The width of the narrow gaps between regions, if much of their outline faces one. Otherwise 0."""
    shapes = shapes[~shapely.is_empty(shapes)]
    if len(shapes) < 2:
        return 0.0
    typical = np.median(inscribed_circles(shapes[:: len(shapes) // 50 + 1])[1])
    reach = min(thickest, _MAX_WALL_SHARE * float(typical))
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
