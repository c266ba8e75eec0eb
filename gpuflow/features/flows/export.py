"""A summary's bundles, links and streams as lines, for a GIS."""

import io
import json
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError, needs_extra
from gpuflow.features.flows.streams.builder import Streams
from gpuflow.io import arrow
from gpuflow.io.atomic import atomic_write, check_writable, file_identity
from gpuflow.io.writers.csv_writer import CSV_SUFFIXES, position_decimals, write_csv
from gpuflow.model.arrays import Floats
from gpuflow.model.crs import WGS84, to_wgs84
from gpuflow.model.frame import Frame
from gpuflow.model.parallel import chunks
from gpuflow.model.summary import Columns, Sums
from gpuflow.options.declaration import File


class SummaryTables(Protocol):
    """The fields of a Summary that are exported."""

    @property
    def bundles(self) -> Columns: ...
    @property
    def links(self) -> Columns: ...
    @property
    def streams(self) -> Columns: ...
    @property
    def stream_lines(self) -> Streams: ...
    @property
    def sums(self) -> Sums: ...
    @property
    def frame(self) -> Frame: ...


def _pieces(summary: SummaryTables, table: str) -> tuple[Columns, Floats]:
    """Returns a table as straight lines: their columns, and [x0, y0, x1, y1] in fixed-point units."""
    if table == "streams":
        # A line has one value of each column, so a stream is written edge by edge.
        rows, edges, points = summary.streams, summary.stream_lines.edges, summary.stream_lines.points
        means = {name: (rows[name][edges] + rows[name][edges + 1]) / 2 for name in ("passes", "forward")}
        starts, stops = points[edges], points[edges + 1]
        ends = np.array([starts.real, starts.imag, stops.real, stops.imag])
        return {"stream": rows["stream"][edges], **means}, ends
    ends = summary.sums.mean_ends()
    if table == "links":
        middles, links = (ends[:2] + ends[2:]) / 2, summary.links
        return links, np.concatenate([middles[:, links["a"]], middles[:, links["b"]]])
    # A GIS may reorder rows or count them from 1, so the number that links refer to is a column.
    return {"bundle": np.arange(len(summary.sums.keys)), **summary.bundles}, ends


def _lines(ends: Floats, frame: Frame, crs: str | None) -> NDArray[Any]:
    """Returns Shapely lines in `crs`. One across the date line is cut there, and all are then multi-lines."""
    import shapely

    x, y, owner = ends[0::2].T, ends[1::2].T, np.arange(ends.shape[1])
    if crs is None:
        x, y = frame.from_fixed(x, y)
    else:
        x, y, owner = _cut_at_date_line(*frame.fixed_to_degrees(x, y))
        if crs != WGS84:
            x, y = to_wgs84(crs).transform(x, y, direction="INVERSE")
    decimals = position_decimals(replace(frame, crs=crs))
    lines: NDArray[Any] = shapely.linestrings(np.round(np.stack([x, y], axis=-1), decimals) + 0.0)
    if len(lines) > ends.shape[1]:
        lines = shapely.multilinestrings(lines, indices=owner)
    return lines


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


GEOJSON_SUFFIXES = (".geojson", ".json")


class _Layer(NamedTuple):
    name: str
    columns: Columns
    lines: NDArray[Any]
    crs: str | None

    @property
    def kind(self) -> str:
        return str(self.lines[0].geom_type) if len(self.lines) else "LineString"

    def as_table(self) -> pa.Table:
        import shapely

        geometry = pa.array(shapely.to_wkb(self.lines), pa.binary())
        arrays = [*map(arrow.from_numpy, self.columns.values()), geometry]
        return pa.Table.from_arrays(arrays, [*self.columns, "geometry"])


def check_summary_name(path: Path) -> None:
    check_writable(path)
    if path.suffix.lower() not in (*CSV_SUFFIXES, *_WRITERS):
        raise GpuflowError(
            f"{path}: summaries are written as CSV, GeoJSON, GeoPackage or GeoParquet. "
            "Give a name that ends in .csv, .geojson, .gpkg or .parquet."
        )


def save_summary(summary: SummaryTables, files: Mapping[str, File | None]) -> None:
    """Writes each of the tables `bundles`, `links` and `streams` that has a file."""
    paths = {table: Path(file).expanduser() for table, file in files.items() if file is not None}
    tables: dict[object, str] = {}
    for table, path in paths.items():
        check_summary_name(path)
        if (other := tables.setdefault(file_identity(path), table)) != table:
            raise GpuflowError(f"{path}: this is named for both {other} and {table}. Give each its own file.")
    for table, path in paths.items():
        suffix = path.suffix.lower()
        if suffix in CSV_SUFFIXES:
            write_csv(rounded_columns(getattr(summary, table), summary.frame), path)
        else:
            crs = WGS84 if summary.frame.crs and suffix in GEOJSON_SUFFIXES else summary.frame.crs
            with atomic_write(path) as stream:
                _WRITERS[suffix](_layer(summary, table, crs), stream)


def summary_frame(summary: SummaryTables, table: str) -> Any:
    with needs_extra("geopandas", "A GeoDataFrame"):
        import geopandas
    layer = _layer(summary, table, summary.frame.crs)
    return geopandas.GeoDataFrame(layer.columns, geometry=layer.lines, crs=layer.crs)


def _layer(summary: SummaryTables, table: str, crs: str | None) -> _Layer:
    columns, ends = _pieces(summary, table)
    return _Layer(table, rounded_columns(columns, summary.frame), _lines(ends, summary.frame, crs), crs)


def _write_geojson(layer: _Layer, stream: BinaryIO) -> None:
    import shapely

    # A null crs is how GeoJSON said "not on the Earth" when it still had that member.
    crs = '"crs":null,' if layer.crs is None else ""
    properties = ",".join(f'"{name}":%r' for name in layer.columns)
    feature = f'\n{{"type":"Feature","properties":{{{properties}}},"geometry":%s}}'
    stream.write(f'{{"type":"FeatureCollection","name":"{layer.name}",{crs}"features":['.encode())
    for part in chunks(len(layer.lines)):
        values = [column[part].tolist() for column in layer.columns.values()]
        rows = zip(*values, shapely.to_geojson(layer.lines[part]), strict=True)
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


def rounded_columns(columns: Columns, frame: Frame) -> Columns:
    decimals = position_decimals(frame)
    return {
        name: np.round(values, decimals) + 0.0 if values.dtype.kind == "f" else values  # + 0.0: no "-0"
        for name, values in columns.items()
    }
