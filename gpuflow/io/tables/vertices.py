"""The vertices of many geometries, as columns."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.report import Report

_POINT, _POLYGON, _MULTIPOINT = 0, 3, 4
"""Shapely's numbers for the kinds. Those from the last on are collections."""
_BATCH = 1 << 16


@dataclass(frozen=True)
class Vertices:
    """The vertices of points and lines, with a row for each."""

    positions: Floats
    """The x, y, z and m of each vertex, with NaN for what is missing."""
    row: Ints
    """The feature that each vertex belongs to, in rising order."""
    line: Ints
    """A number for each vertex that changes from one line to the next."""
    is_point: Bools

    def take(self, keep: Bools) -> "Vertices":
        if keep.all():
            return self
        return Vertices(self.positions[keep], self.row[keep], self.line[keep], self.is_point[keep])


def vertices_of(geometries: NDArray[Any], report: Report) -> Vertices:
    """Returns the vertices of Shapely geometries. The points of a MultiPoint are a line."""
    import shapely

    report.drop("no geometry", (shapely.is_missing(geometries) | shapely.is_empty(geometries)).sum())
    is_chain = (shapely.get_type_id(geometries) == _MULTIPOINT) & (shapely.get_num_geometries(geometries) > 1)
    parts, rows = geometries, np.arange(len(geometries))
    while ((kinds := shapely.get_type_id(parts)) >= _MULTIPOINT).any():
        parts, owners = shapely.get_parts(parts, return_index=True)
        rows = rows[owners]
    is_polygon = kinds == _POLYGON
    report.drop("polygon", len(np.unique(rows[is_polygon])))
    parts = np.where(is_polygon, np.array(None), parts)
    # Measures need GEOS 3.12.
    has_m = shapely.geos_version >= (3, 12)
    positions, part = shapely.get_coordinates(parts, include_z=True, include_m=has_m, return_index=True)
    in_chain = is_chain[rows[part]]
    is_point = (kinds[part] == _POINT) & ~in_chain
    return Vertices(_pad_to_xyzm(positions), rows[part], np.where(in_chain, -1 - rows[part], part), is_point)


class VertexBuilder:
    """Gathers lists of positions, each a list of two to four numbers."""

    def __init__(self) -> None:
        self._pending: list[Any] = []
        self._blocks: list[Floats] = []
        self._sizes: list[int] = []
        self._rows: list[int] = []
        self._is_point: list[bool] = []

    def add(self, row: int, positions: list[Any], is_point: bool = False) -> None:
        self._pending += positions
        self._sizes.append(len(positions))
        self._rows.append(row)
        self._is_point.append(is_point)
        if len(self._pending) >= _BATCH:
            self._flush()

    def vertices(self) -> Vertices:
        self._flush()
        line = np.repeat(np.arange(len(self._sizes)), np.array(self._sizes, np.int64))
        rows, is_point = np.array(self._rows, np.int64), np.array(self._is_point, bool)
        return Vertices(np.concatenate(self._blocks), rows[line], line, is_point[line])

    def _flush(self) -> None:
        try:
            block = np.array(self._pending, np.float64)
        except (ValueError, TypeError, OverflowError):
            block = np.empty(0)
        if block.ndim != 2:
            block = np.array(list(map(_parse_xyzm, self._pending)), np.float64).reshape(-1, 4)
        self._blocks.append(_pad_to_xyzm(block))
        self._pending = []


def _pad_to_xyzm(positions: Floats) -> Floats:
    wide = np.full((len(positions), 4), np.nan)
    wide[:, : positions.shape[1]] = positions[:, :4]
    return wide


def _parse_xyzm(position: Any) -> list[float]:
    numbers = [np.nan] * 4
    for index, value in enumerate(position[:4] if isinstance(position, list) else []):
        with suppress(ValueError, TypeError, OverflowError):
            numbers[index] = float(value)
    return numbers
