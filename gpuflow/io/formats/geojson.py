"""GeoJSON, whole or a feature on each line, and OGC Moving Features JSON, which builds on it."""

from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.tables.table_reader import read_vertices
from gpuflow.io.tables.vector_table import make_table
from gpuflow.io.tables.vertices import VertexBuilder
from gpuflow.io.text.json_stream import JsonStream
from gpuflow.io.vector.geojson import is_geojson, iter_features, properties_of, stated_crs
from gpuflow.model.crs import WGS84
from gpuflow.model.report import Report

NAME = "GeoJSON, MF-JSON"
SUFFIXES = (".geojson", ".geojsonl", ".geojsons")
recognises = is_geojson


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    text, records, builder = JsonStream(file, options, report), RecordBuilder(report), VertexBuilder()
    for row, feature in enumerate(iter_features(text)):
        properties, geometry = properties_of(feature), feature.get("geometry")
        try:
            if moving := feature.get("temporalGeometry"):
                groups = feature.get("temporalProperties") or []
                geometry, timed = _from_moving_feature(moving, groups, report)
                properties = properties | timed
                text.head.setdefault("crs", moving.get("crs"))
            _add_geometry(geometry, row, builder, report)
            if geometry and geometry["type"] in ("MultiLineString", "GeometryCollection"):
                properties = _flatten_lists(properties)
        except (TypeError, LookupError, AttributeError):
            raise GpuflowError(
                f"The geometry of feature {row + 1:,} is malformed. Mend or remove it."
            ) from None
        records.add(properties)
    table = make_table(file.stem, records.columns(), crs=stated_crs(text, report) or WGS84)
    return read_vertices(builder.vertices(), table, options, report)


def _add_geometry(geometry: dict[str, Any] | None, row: int, builder: VertexBuilder, report: Report) -> None:
    kind, positions = (geometry["type"], geometry.get("coordinates")) if geometry else (None, None)
    if geometry and kind == "GeometryCollection":
        for member in geometry["geometries"]:
            _add_geometry(member, row, builder, report)
    elif not positions:
        report.drop("no geometry", 1)
    elif not isinstance(positions, list):
        raise TypeError
    elif kind == "Point":
        builder.add(row, [positions], is_point=True)
    elif kind in ("LineString", "MultiPoint"):
        builder.add(row, positions, is_point=kind == "MultiPoint" and len(positions) == 1)
    elif kind == "MultiLineString":
        for line in positions:
            builder.add(row, list(line))
    elif kind in ("Polygon", "MultiPolygon"):
        report.drop("polygon", 1)
    else:
        raise TypeError


def _flatten_lists(value: Any) -> Any:
    """Gives properties that have a list for each of several lines one list for them all."""
    if isinstance(value, dict):
        return {name: _flatten_lists(each) for name, each in value.items()}
    if isinstance(value, list) and all(isinstance(each, list) for each in value):
        return [item for each in value for item in each]
    return value


def _from_moving_feature(
    moving: dict[str, Any], groups: list[dict[str, Any]], report: Report
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Converts MF-JSON's Prism form to a geometry, and properties with a value for each vertex."""
    prisms = moving.get("prisms") or moving.get("members") or [moving]
    points = [prism for prism in prisms if prism["type"] == "MovingPoint"]
    report.drop("moving shape that is not a point", len(prisms) - len(points))
    times = [time for prism in points for time in prism["datetimes"]]
    properties = {"datetimes": times}
    for group in groups:
        for name, series in group.items():
            if isinstance(series, dict) and "values" in series:
                at = dict(zip(group["datetimes"], series["values"], strict=False))
                properties.setdefault(name, [at.get(time) for time in times])
    return {"type": "MultiLineString", "coordinates": [prism["coordinates"] for prism in points]}, properties
