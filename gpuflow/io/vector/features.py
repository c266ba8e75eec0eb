"""Geometries that are not tracks, such as regions and roads, from GeoJSON, GeoPackage or Shapefile."""

import json
import os
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.sources.files import File, find_files, open_file
from gpuflow.io.sources.signatures import JSON, sniff_kind
from gpuflow.io.tables.geometry import to_shapely
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.text.json_stream import JsonStream
from gpuflow.io.vector import gdal, geojson
from gpuflow.model.arrays import Floats
from gpuflow.model.assembly.order import run_starts
from gpuflow.model.crs import WGS84, crs_name, to_wgs84
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp")


@dataclass(frozen=True, eq=False)
class VectorFeatures:
    """The geometries of a file, with their fields."""

    geometries: NDArray[Any]
    """Shapely geometries in two dimensions, as the file has them: perhaps invalid, or None."""
    fields: dict[str, NDArray[Any]]
    """The fields. Text, lists and whole numbers with gaps are objects or None. Fractions have NaN."""
    crs: str | None
    """The coordinate system, or None if none is stated and it is not GeoJSON in the range of degrees."""

    def __len__(self) -> int:
        return len(self.geometries)

    def in_fixed_units(self, frame: Frame) -> NDArray[Any]:
        """Returns the geometries in the fixed-point units of `frame`.

        With no `crs`, they are taken to be in the frame's own coordinates. A polygon or line across the edge
        of the map stays whole, and runs on past that edge.
        """
        import shapely

        x, y = shapely.get_coordinates(self.geometries).T
        if frame.crs is None:
            fixed = frame.to_fixed(x, y)
        else:
            if (crs := self.crs or frame.crs) != WGS84:
                x, y = to_wgs84(crs).transform(x, y)
            if not _are_degrees(x, y):
                raise GpuflowError(
                    f"The features are off the Earth in {crs}. Save them with their coordinate system."
                )
            owner = shapely.get_coordinates(shapely.get_parts(self.geometries), return_index=True)[1]
            fixed = _unwrapped_fixed(x, y, owner, frame)
        placed: NDArray[Any] = shapely.set_coordinates(self.geometries.copy(), np.column_stack(fixed))
        return placed


def read_features(path: str | os.PathLike[str], layer: str | None = None) -> VectorFeatures:
    """Reads a file of features, which may be zipped or compressed. `layer` picks one of a GeoPackage's."""
    first, *others = find_files([path], _SUFFIXES, Report())
    try:
        if others:
            raise GpuflowError(f"There are {len(others) + 1:,} files of features. Name one.")
        return parse_features(open_file(first, _SUFFIXES), layer)
    except GpuflowError as error:
        raise GpuflowError(f"{path}: {error.message}") from None


def parse_features(file: File, layer: str | None = None) -> VectorFeatures:
    import shapely

    report = Report()
    if gdal.is_geopackage(file) or gdal.is_shapefile(file):
        if gdal.is_geopackage(file):
            found = gdal.read_geopackage(file, partial(_named_layer, layer), report)
        else:
            found = gdal.read_shapefile(file, report)
        geometries, fields, crs = to_shapely(found.geometry), found.fields, found.crs
        if shapely.is_missing(geometries).sum() > found.geometry.null_count:
            raise GpuflowError("Some geometries are malformed. Repair them in a GIS, or remove them.")
    elif (kind := sniff_kind(file)) == JSON:
        geometries, fields, crs = _from_geojson(file, report)
    else:
        raise GpuflowError(f"This is {kind or 'plain text'}. Give a GeoJSON, GeoPackage or Shapefile.")
    if report.dropped:
        raise GpuflowError("The file is cut short. Export or copy it again.")
    if shapely.is_missing(geometries).all():
        raise GpuflowError("There is no feature with a geometry. Export the data again.")
    if not np.isfinite(shapely.get_coordinates(geometries)).all():
        raise GpuflowError("Some coordinates are not numbers. Export the data again.")
    columns = {name: _as_numpy(column) for name, column in fields.items()}
    return VectorFeatures(shapely.force_2d(geometries), columns, crs and crs_name(crs))


def _named_layer(wanted: str | None, layers: dict[str, str]) -> str:
    if wanted in layers or (wanted is None and len(layers) == 1):
        return wanted or next(iter(layers))
    problem = "There are several layers" if wanted is None else f"There is no layer {wanted!r}"
    raise GpuflowError(f"{problem}. Choose one of {', '.join(map(repr, layers))}, or save it by itself.")


def _from_geojson(file: File, report: Report) -> tuple[NDArray[Any], dict[str, pa.Array], str | None]:
    import shapely.geometry
    from shapely.errors import ShapelyError

    text, records, shapes = JsonStream(file, ReadOptions(), report), RecordBuilder(report), []
    for feature in geojson.iter_features(text):
        records.add(geojson.properties_of(feature))
        geometry = feature.get("geometry")
        try:
            with np.errstate(invalid="ignore"):
                shapes.append(shapely.geometry.shape(geometry) if geometry else None)
        except (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError):
            raise GpuflowError(
                f"The geometry of feature {len(records):,} is malformed: "
                f"{json.dumps(geometry)[:80]}. Mend or remove it."
            ) from None
    geometries = np.fromiter(shapes, object, len(shapes))
    usual = WGS84 if _are_degrees(*shapely.get_coordinates(geometries).T) else None
    return geometries, records.columns(), geojson.stated_crs(text, report) or usual


def _as_numpy(column: pa.Array) -> NDArray[Any]:
    """Converts a field to NumPy. Whole numbers never become floats, which would spoil long ids."""
    kind = column.type
    is_exact = not column.null_count and (pa.types.is_integer(kind) or pa.types.is_boolean(kind))
    if is_exact or pa.types.is_floating(kind) or pa.types.is_temporal(kind):
        return np.array(column.to_numpy(zero_copy_only=False))
    return np.fromiter(column.to_pylist(), object, len(column))


def _are_degrees(x: Floats, y: Floats) -> bool:
    return bool((np.abs(x) <= 360).all() and (np.abs(y) <= 90.001).all())


def _unwrapped_fixed(
    longitude: Floats, latitude: Floats, owner: NDArray[Any], frame: Frame
) -> tuple[Floats, Floats]:
    """Projects each polygon or line, moved by whole turns of the Earth to where its middle is on the map."""
    if not len(owner):
        return longitude, latitude
    starts = run_starts(owner)
    sizes = np.diff(starts, append=len(owner))
    middle = (np.minimum.reduceat(longitude, starts) + np.maximum.reduceat(longitude, starts)) / 2
    middle_x = frame.degrees_to_fixed(middle, np.zeros(len(middle)))[0]
    x = np.repeat(middle_x, sizes) + (longitude - np.repeat(middle, sizes)) * (2**32 / 360)
    return x, frame.degrees_to_fixed(longitude, latitude)[1]
