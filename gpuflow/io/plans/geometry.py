"""Helpers for arrays of Shapely geometries, and conversions to and from points as x + iy."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from gpuflow.model.arrays import Floats, Ints, Points

Shape = Any
Shapes = NDArray[np.object_]

MAX_COORDINATE_UNITS = 2.0**36
"""Regions are clipped at this many fixed-point units, far past any fix."""


def as_points(coordinates: Floats) -> Points:
    return np.asarray(coordinates[..., 0] + 1j * coordinates[..., 1], np.complex128)


def as_coordinates(points: Points) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def shapely_points(points: Points) -> Shapes:
    return np.asarray(shapely.points(as_coordinates(points)))


def shapely_segments(starts: Points, ends: Points) -> Shapes:
    return np.asarray(shapely.linestrings(as_coordinates(np.stack([starts, ends], axis=-1))))


def polygons_only(shapes: Shapes) -> Shapes:
    """Drops the lines and points that repairs and overlays leave. A shape with no polygon becomes empty."""
    result = np.array(shapes, object)
    for index in np.flatnonzero(~np.isin(shapely.get_type_id(result), (3, 6))):
        parts = shapely.get_parts(shapely.get_parts(result[index]))
        result[index] = shapely.MultiPolygon(list(parts[shapely.get_type_id(parts) == 3]))
    return result


def line_edges(lines: Shapes) -> tuple[Points, Points, Ints]:
    """The start and end of each straight piece, and the index of its geometry."""
    parts, owner = shapely.get_parts(lines, return_index=True)
    coordinates, part = shapely.get_coordinates(parts, return_index=True)
    corners, joined = as_points(coordinates), part[1:] == part[:-1]
    return corners[:-1][joined], corners[1:][joined], owner[part[1:][joined]]


def ring_edges(polygons: Shapes) -> tuple[Points, Points, Ints]:
    parts, owner = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    starts, ends, ring = line_edges(rings)
    return starts, ends, owner[part[ring]]


def inscribed_circles(polygons: Shapes) -> tuple[Points, Floats]:
    """The centre and the diameter of the largest circle in each polygon. None may be empty."""
    tolerance = np.sqrt(shapely.area(polygons)) / 50
    ends = as_points(shapely.get_coordinates(shapely.maximum_inscribed_circle(polygons, tolerance)))
    return ends[::2], 2 * np.abs(ends[1::2] - ends[::2])
