"""Result tables as CSV or, with a point or a line for each row, for a GIS."""

import io
import json
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError, needs_extra
from gpuflow.io import arrow
from gpuflow.io.atomic import atomic_write, check_writable, file_identity
from gpuflow.io.writers.csv_writer import CSV_SUFFIXES, position_decimals, write_csv
from gpuflow.model.arrays import Floats, Points
from gpuflow.model.crs import WGS84, to_wgs84
from gpuflow.model.frame import Frame
from gpuflow.model.parallel import chunks
from gpuflow.model.table import ResultTable
from gpuflow.options.declaration import File

GEOJSON_SUFFIXES = (".geojson", ".json")


class VectorTable(NamedTuple):
    """A table whose rows have a place."""

    name: str
    columns: ResultTable
    places: Points
    """In fixed-point units: a point for each row, or [row, end] for straight lines."""
    frame: Frame

    def to_geodataframe(self) -> Any:
        with needs_extra("geopandas", "A GeoDataFrame"):
            import geopandas
        geometries, crs = self.geometries(self.frame.crs), self.frame.crs
        return geopandas.GeoDataFrame(self.columns.to_pandas(), geometry=geometries, crs=crs)

    def write(self, path: Path) -> None:
        """Writes the format that the name's ending picks. CSV has only the columns."""
        if (suffix := path.suffix.lower()) in CSV_SUFFIXES:
            write_csv(self.columns, path)
            return
        crs = WGS84 if self.frame.crs and suffix in GEOJSON_SUFFIXES else self.frame.crs
        with atomic_write(path) as stream:
            _WRITERS[suffix](_Layer(self.name, self.columns, self.geometries(crs), crs), stream)

    def geometries(self, crs: str | None) -> NDArray[Any]:
        """Returns Shapely geometries. A line is cut at the date line, and all are then multi-lines."""
        import shapely

        x, y, owner = self.places.real, self.places.imag, np.arange(len(self.places))
        if crs is None or x.ndim == 1:
            x, y = replace(self.frame, crs=crs).from_fixed(x, y)
        else:
            x, y, owner = _cut_at_date_line(*self.frame.fixed_to_degrees(x, y))
            if crs != WGS84:
                x, y = to_wgs84(crs).transform(x, y, direction="INVERSE")
        decimals = position_decimals(replace(self.frame, crs=crs))
        coordinates = np.round(np.stack([x, y], axis=-1), decimals) + 0.0
        shapes: NDArray[Any] = (shapely.points if x.ndim == 1 else shapely.linestrings)(coordinates)
        if len(shapes) > len(self.places):
            shapes = shapely.multilinestrings(shapes, indices=owner)
        return shapes


def check_table_name(path: Path, what: str = "results") -> None:
    check_writable(path)
    if path.suffix.lower() not in (*CSV_SUFFIXES, *_WRITERS):
        raise GpuflowError(
            f"{path}: {what} are written as CSV, GeoJSON, GeoPackage or GeoParquet. "
            "Give a name that ends in .csv, .geojson, .gpkg or .parquet."
        )


def checked_paths(files: Mapping[str, File | None], what: str = "results") -> dict[str, Path]:
    """Returns the path of each table that has a file, once all of them are known to be writable."""
    paths = {table: Path(file).expanduser() for table, file in files.items() if file is not None}
    tables: dict[object, str] = {}
    for table, path in paths.items():
        check_table_name(path, what)
        if (other := tables.setdefault(file_identity(path), table)) != table:
            raise GpuflowError(f"{path}: this is named for both {other} and {table}. Give each its own file.")
    return paths


def _cut_at_date_line(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats, NDArray[Any]]:
    """Returns pieces from -180 to 180, and the line that each is of. Coordinates are [line, end]."""
    # Now the western end of each line is on the map, and only the other can be past 180.
    longitude = longitude - 360 * np.floor((longitude.min(axis=1, keepdims=True) + 180) / 360)
    owner = np.repeat(np.arange(len(longitude)), 1 + (longitude.max(axis=1) > 180))
    x, y = longitude[owner], latitude[owner]
    first = np.flatnonzero(owner[1:] == owner[:-1])
    share = (180 - x[first, 0]) / (x[first, 1] - x[first, 0])
    y[first, 1] = y[first + 1, 0] = y[first, 0] + share * (y[first, 1] - y[first, 0])
    x[first, 1] = x[first + 1, 0] = 180
    x[x.max(axis=1) > 180] -= 360
    return x, y, owner


class _Layer(NamedTuple):
    name: str
    columns: ResultTable
    geometries: NDArray[Any]
    crs: str | None

    @property
    def kind(self) -> str:
        return str(self.geometries[0].geom_type) if len(self.geometries) else "LineString"

    def as_table(self) -> pa.Table:
        import shapely

        arrays = [_typed(arrow.from_values(values)) for values in self.columns.values()]
        geometry = pa.array(shapely.to_wkb(self.geometries), pa.binary())
        return pa.Table.from_arrays([*arrays, geometry], [*self.columns, "geometry"])


def _typed(cells: pa.Array) -> pa.Array:
    return cells.view(pa.timestamp("us", "UTC")) if pa.types.is_timestamp(cells.type) else cells


def _json_cells(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind in "iu" or (values.dtype.kind == "f" and np.isfinite(values).all()):
        return list(map(repr, values.tolist()))
    if values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values, np.nan)
    cells = arrow.from_values(values)
    if pa.types.is_timestamp(cells.type):
        cells = arrow.iso_text(arrow.in_coarsest_unit(cells), True)
    return list(map(json.dumps, cells.to_pylist()))


def _write_geojson(layer: _Layer, stream: BinaryIO) -> None:
    import shapely

    # A null crs is how GeoJSON said "not on the Earth" when it still had that member.
    crs = '"crs":null,' if layer.crs is None else ""
    properties = ",".join(json.dumps(name).replace("%", "%%") + ":%s" for name in layer.columns)
    feature = f'\n{{"type":"Feature","properties":{{{properties}}},"geometry":%s}}'
    stream.write(f'{{"type":"FeatureCollection","name":"{layer.name}",{crs}"features":['.encode())
    for part in chunks(len(layer.geometries)):
        values = [_json_cells(column[part]) for column in layer.columns.values()]
        rows = zip(*values, shapely.to_geojson(layer.geometries[part]), strict=True)
        stream.write((("," if part.start else "") + ",".join(map(feature.__mod__, rows))).encode())
    stream.write(b"\n]}\n")


def _write_geopackage(layer: _Layer, stream: BinaryIO) -> None:
    """Builds the file in memory, so that GDAL is never given a name."""
    import pyogrio.raw

    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.raw.write_arrow(
            layer.as_table(),
            content,
            layer=layer.name,
            driver="GPKG",
            geometry_name="geometry",
            geometry_type=layer.kind,
            crs=layer.crs,
            dataset_options={"VERSION": "1.2"},  # Older GDALs warn of newer versions.
        )
    stream.write(content.getbuffer())


def _write_geoparquet(layer: _Layer, stream: BinaryIO) -> None:
    import pyarrow.parquet

    column: dict[str, Any] = {"encoding": "WKB", "geometry_types": [layer.kind]}
    # Leaving the crs out means longitude and latitude, and null means none.
    if layer.crs is None:
        column["crs"] = None
    elif layer.crs != WGS84:
        import pyproj

        column["crs"] = pyproj.CRS(layer.crs).to_json_dict()
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    pyarrow.parquet.write_table(layer.as_table().replace_schema_metadata({"geo": json.dumps(geo)}), stream)


_WRITERS: dict[str, Callable[[_Layer, BinaryIO], None]] = {
    **dict.fromkeys(GEOJSON_SUFFIXES, _write_geojson),
    ".gpkg": _write_geopackage,
    ".parquet": _write_geoparquet,
    ".geoparquet": _write_geoparquet,
}
