"""Reads roads from the lines of a GeoJSON, GeoPackage or Shapefile."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.network.junctions import RoadAttributes, RoadLines, vertices_by_place
from gpuflow.io import column_names
from gpuflow.io.vector.features import VectorFeatures
from gpuflow.model.arrays import Bools, Floats, Ints, Points, offsets_of
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

DIRECTIONS = ("auto", "drawn", "both")
_ID_FIELDS = ("id", "edgeid", "roadid", "linkid", "segmentid", "edge", "fid", "gid", "objectid", "osmid")
_END_FIELDS = {"u": "v", "source": "target", "fromnode": "tonode", "fromnodeid": "tonodeid", "from": "to"}
_ONLY_FORWARD = ("yes", "true", "1", "f", "ft", "y")
_ONLY_BACKWARD = ("-1", "reverse", "t", "tf")
_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_MAX_JUNCTION_M = 100.0
_MIN_DIRECTED_TWIN_SHARE = 0.2
"""A file is directed if this share of its lines have another line running the opposite way."""


def lines_from_features(
    features: VectorFeatures, frame: Frame, id_field: str | None, direction: str, report: Report
) -> tuple[RoadLines, RoadAttributes]:
    fields = {column_names.key(name): values for name, values in reversed(features.fields.items())}
    shapes = features.in_fixed_units(frame)
    usable = np.isin(shapely.get_type_id(shapes), _LINE_TYPES) & (shapely.length(shapes) > 0)
    if not usable.any():
        raise GpuflowError("There are no lines. Give the roads as LineString features.")
    report.drop("features that are not lines", int((~usable).sum()))
    shapes[~usable] = None
    parts, road = shapely.get_parts(shapes, return_index=True)
    parts, road = parts[~shapely.is_empty(parts)], road[~shapely.is_empty(parts)]
    points = shapely.get_coordinates(parts) @ np.array([1, 1j])
    offsets = offsets_of(shapely.get_num_coordinates(parts))

    scale_m = frame.ground_resolution(float(points.imag.mean()))
    ends = next(((fields[u], fields[v]) for u, v in _END_FIELDS.items() if {u, v} <= fields.keys()), None)
    vertices = None
    if ends is not None:
        vertices = _stated_vertices(np.r_[ends[0][road], ends[1][road]], points, offsets, scale_m)
    if vertices is None:
        vertices = vertices_by_place(points, offsets, scale_m)
    lines = RoadLines(points, offsets, vertices, road)

    has_twin = np.zeros(len(features), bool)
    has_twin[road] = _have_twins(lines)
    is_directed = ends is not None or has_twin[usable].mean() >= _MIN_DIRECTED_TWIN_SHARE
    if direction == "auto" and "oneway" in fields:
        forward, backward = directions_from(as_texts(fields["oneway"]))
        backward &= ~(forward & has_twin)
    else:
        both = direction == "both" or (direction == "auto" and not is_directed)
        forward, backward = np.ones(len(features), bool), np.full(len(features), both)
        if both and direction == "auto":
            report.notes.append("Nothing gives directions, so all roads are two-way (--road-direction).")
    blank = np.full(len(features), "", object)
    street = next((fields[key] for key in ("name", "street", "streetname", "ref") if key in fields), blank)
    ids = _ids(features, fields, id_field, report)
    lanes = lanes_from(as_texts(fields.get("lanes", blank)))
    return lines, RoadAttributes(ids, forward, backward, as_texts(street), lanes)


def directions_from(oneway: NDArray[np.object_]) -> tuple[Bools, Bools]:
    """Whether roads may be driven forward and backward, from the values of `oneway`."""
    values = np.char.lower(oneway.astype(str))
    return ~np.isin(values, _ONLY_BACKWARD), ~np.isin(values, _ONLY_FORWARD)


def lanes_from(texts: NDArray[np.object_]) -> Floats:
    return np.array([float(text) if text.isdecimal() and float(text) else np.nan for text in texts])


def as_texts(values: NDArray[Any]) -> NDArray[np.object_]:
    if values.dtype.kind in "iu":
        return values.astype(str).astype(object)

    def text(value: Any) -> str:
        if isinstance(value, str):
            return value
        if value is None or value != value:
            return ""
        return str(int(value) if isinstance(value, float) and value.is_integer() else value)

    return np.array([text(value) for value in values.tolist()], object)


def _ids(
    features: VectorFeatures, fields: dict[str, NDArray[Any]], id_field: str | None, report: Report
) -> NDArray[Any]:
    if id_field is not None and id_field not in features.fields:
        known = ", ".join(map(repr, features.fields)) or "none"
        raise GpuflowError(f"There is no field {id_field!r} (--road-id). The fields are: {known}.")
    likely = (fields[key] for key in _ID_FIELDS if key in fields)
    values = next(likely, None) if id_field is None else features.fields[id_field]
    if values is None:
        report.notes.append(
            "No field holds ids, so roads are numbered from 0 in the file's order (--road-id)."
        )
        return np.arange(len(features))
    texts = as_texts(values)
    if unclear := int(len(texts) - len(set(texts) - {""})):
        report.notes.append(f"Roads with no id, or with another's: {unclear:,} (--road-id).")
    return values if values.dtype.kind in "iu" else texts


def _stated_vertices(nodes: NDArray[Any], points: Points, offsets: Ints, scale_m: float) -> Ints | None:
    """Numbers vertices by the nodes named for all starts, then all ends. None if the drawing disagrees."""
    rows = np.r_[offsets[:-1], offsets[1:] - 1]
    nodes = nodes if nodes.dtype.kind in "iu" else as_texts(nodes).astype(str)
    _, first, numbers = np.unique(nodes, return_index=True, return_inverse=True)
    if (np.abs(points[rows] - points[rows[first[numbers]]]) * scale_m > _MAX_JUNCTION_M).any():
        return None
    vertices = np.arange(len(points)) + len(first)
    vertices[rows] = numbers
    return vertices


def _have_twins(lines: RoadLines) -> Bools:
    start, end = lines.vertices[lines.offsets[:-1]], lines.vertices[lines.offsets[1:] - 1]
    count = lines.vertices.max() + 1
    has_twin: Bools = np.isin(start * count + end, end * count + start) & (start != end)
    return has_twin
