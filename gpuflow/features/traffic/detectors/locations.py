"""Reads the locations of detectors, and snaps each to an edge."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.detectors.columns import column_for
from gpuflow.features.traffic.matching.road_index import RoadIndex, find_candidates
from gpuflow.features.traffic.network.roads import Roads
from gpuflow.features.traffic.network.vector import as_texts
from gpuflow.io import column_names
from gpuflow.io.plain_table import PlainTable, read_plain_table
from gpuflow.io.vector.features import read_features
from gpuflow.model.arrays import Floats, Ints, Points
from gpuflow.model.box import Box
from gpuflow.model.crs import WGS84, crs_name, to_wgs84
from gpuflow.model.frame import Frame

NO_EDGE = -1
MAX_SNAP_M = 50.0
MAX_SNAP_ANGLE = 70.0
"""The most degrees between a detector's bearing and its road. A compass word may be 45 out."""
_METRES_PER_DEGREE = 0.3
_POSITION_SEARCHES: tuple[Any, ...] = (
    (column_names.find, column_names.LONGITUDE, column_names.LATITUDE),
    (column_names.find, column_names.X, column_names.Y),
    (column_names.find_loosely, column_names.LOOSE_LONGITUDE, column_names.LOOSE_LATITUDE),
)
_FEATURE_SUFFIXES = (".geojson", ".gpkg", ".shp")
_COMPASS = {name: 45 * point for point, name in enumerate(("n", "ne", "e", "se", "s", "sw", "w", "nw"))}
_COMPASS |= {"no": 45, "o": 90, "so": 135}
_COMPASS_WORDS = {"north": "n", "nord": "n", "south": "s", "süd": "s", "sued": "s"}
_COMPASS_WORDS |= {"east": "e", "west": "w", "ost": "e", "bound": ""}


@dataclass(frozen=True, eq=False)
class Detectors:
    ids: NDArray[Any]
    frame: Frame | None
    places: Points
    """The places in fixed-point units. NaN where none is given, as in the next two fields."""
    bearings: Floats
    """The direction of the traffic, in degrees clockwise from north."""
    lanes: Floats
    names: NDArray[np.object_]
    stated_edges: NDArray[np.object_]
    are_lanes: bool
    """Whether each detector counts one lane, so that those on one edge add up."""


def detector_table(source: Any, encoding: str | None) -> PlainTable:
    """Reads a table of detectors, or a file of point features as one."""
    if not (isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(_FEATURE_SUFFIXES)):
        return read_plain_table(source, encoding)
    import pyarrow as pa
    import shapely

    features = read_features(source)
    middles = shapely.centroid(features.geometries)
    x, y = shapely.get_x(middles), shapely.get_y(middles)
    position = {"x": x, "y": y}
    if features.crs is not None:
        position = dict(zip(("lon", "lat"), to_wgs84(features.crs).transform(x, y), strict=True))
    kept = (name for name in features.fields if not column_names.is_geographic(name))
    fields = {name: as_texts(features.fields[name]).tolist() for name in kept}
    table = read_plain_table(pa.table(fields | position))
    table.source = os.fspath(source)
    return table


def read_detectors(
    table: PlainTable, named: Mapping[str, str], frame: Frame | None, crs: str | int | None
) -> Detectors:
    """Reads detectors into `frame`, that of the tracks or roads. Of one detector's rows, the first counts."""

    def texts(role: str) -> NDArray[np.object_]:
        name = column_for(role, table, named)
        return np.full(len(rows), "", object) if name is None else table.ids(name)[rows]

    id_column = column_for("detector", table, named) or column_for("edge", table, named)
    if id_column is None:
        raise GpuflowError(
            f"{table.source}: No column holds the detector's id. The columns are "
            f"{', '.join(map(repr, table.names))}. Name it with --column detector=NAME."
        )
    numbers, ids = table.numbered_ids(id_column)
    distinct, rows = np.unique(numbers, return_index=True)
    ids, rows = ids[distinct[distinct >= 0]], rows[distinct >= 0]
    frame, places = _places(table, named, frame, crs)
    lanes_column = column_for("lanes", table, named)
    lanes = np.full(len(rows), np.nan) if lanes_column is None else table.numbers(lanes_column)[rows]
    bearings = np.array([_bearing(text) for text in texts("bearing")], np.float64)
    are_lanes = column_for("lane", table, named) is not None and len(rows) == len(table)
    lanes = np.where(lanes > 0, lanes, np.nan)
    return Detectors(ids, frame, places[rows], bearings, lanes, texts("name"), texts("edge"), are_lanes)


def has_positions(table: PlainTable, named: Mapping[str, str]) -> bool:
    return _position_columns(table, named) is not None


def _position_columns(table: PlainTable, named: Mapping[str, str]) -> tuple[str, str] | None:
    if (x := column_for("x", table, named)) and (y := column_for("y", table, named)):
        return x, y
    for find, *patterns in _POSITION_SEARCHES:
        east, north = (find(pattern, table.names) for pattern in patterns)
        if east and north:
            return table.names[east[0]], table.names[north[0]]
    return None


def _places(
    table: PlainTable, named: Mapping[str, str], frame: Frame | None, crs: str | int | None
) -> tuple[Frame | None, Points]:
    places = np.full(len(table), np.nan, np.complex128)
    if (columns := _position_columns(table, named)) is None:
        return frame, places
    x, y = map(table.numbers, columns)
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        return frame, places
    x, y = x[known], y[known]
    is_degrees = column_names.is_geographic(columns[0])
    system = WGS84 if is_degrees else (crs_name(crs) if crs else frame and frame.crs)
    frame = frame or (Frame.geographic(system) if system else Frame.planar(Box.around(x, y)))
    if frame.crs is None:
        x, y = frame.to_fixed(x, y)
    else:
        x, y = (x, y) if system == WGS84 else to_wgs84(system).transform(x, y)
        if (np.abs(x) > 360).any() or (np.abs(y) > 90).any():
            raise GpuflowError(
                f"{table.source}: {columns[0]!r} and {columns[1]!r} are off the Earth in {system}. "
                "Call them lon and lat if they are degrees, or else x and y, with --crs."
            )
        x, y = frame.degrees_to_fixed(x, y)
    places[known] = x + 1j * y
    return frame, places


def _bearing(text: str) -> float:
    """Parses degrees, or an English or German direction such as `NE`, `eastbound`, `WB` or `Südost`."""
    try:
        return float(text.replace(",", ".").rstrip("°")) % 360
    except ValueError:
        letters = column_names.words(text).replace(" ", "")
    for word, letter in _COMPASS_WORDS.items():
        letters = letters.replace(word, letter)
    return _COMPASS.get(letters.removesuffix("b"), np.nan)


def snap_detectors(detectors: Detectors, roads: Roads, notes: list[str]) -> Ints:
    """The edge of each detector: the one that it names, or else the nearest that runs its way, or NO_EDGE."""
    road_ids, edges = as_texts(roads.edges.ids), np.full(len(detectors.ids), NO_EDGE)
    placed = ~np.isnan(detectors.places)
    edge_of = {road: edge for edge, road in reversed(list(enumerate(road_ids))) if road}
    edges[~placed] = [edge_of.get(name, NO_EDGE) for name in detectors.stated_edges[~placed]]
    if not placed.any():
        return edges

    places, bearings = detectors.places[placed, None], detectors.bearings[placed, None]
    near = find_candidates(roads, RoadIndex.of(roads), places[:, 0], MAX_SNAP_M)
    filled = np.arange(near.arcs.shape[1]) < near.counts[:, None]
    arcs = np.where(filled, near.arcs, 0).astype(np.int64)
    feet, headings = roads.locate(arcs, np.where(filled, near.along, 0))
    angles = np.abs(np.angle(headings * np.exp(1j * np.radians(np.nan_to_num(bearings) - 90)), deg=True))
    angles = np.where(np.isnan(bearings), 0, angles)
    # Between the two directions of one line, that which has the detector on its right wins.
    is_on_left = ((places - feet) * headings.conj()).imag > 0
    cost = np.where(filled, near.distances, np.inf) + _METRES_PER_DEGREE * angles + 0.01 * is_on_left
    is_named = road_ids[roads.edge[arcs]] == detectors.stated_edges[placed, None]
    is_named &= detectors.stated_edges[placed, None] != ""
    cost = np.where(is_named, cost - 1000, np.where(angles > MAX_SNAP_ANGLE, np.inf, cost))
    best = np.arange(len(cost)), cost.argmin(axis=1)
    edges[placed] = np.where(np.isfinite(cost[best]), roads.edge[arcs[best]], NO_EDGE)

    is_opposed = np.isfinite(cost) & ((headings * headings[best][:, None].conj()).real < -0.5)
    is_guess = np.isnan(bearings[:, 0]) & (is_opposed & (cost < cost[best][:, None] + 10)).any(axis=1)
    if is_guess.any():
        notes.append(
            "Detectors on two-way roads with no bearing, given to the nearer or the right-hand side: "
            f"{is_guess.sum():,}."
        )
    return edges
