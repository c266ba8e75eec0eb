"""GeoPackage and Shapefile, through GDAL.

GDAL picks a driver by name and content, and some drivers open other files or addresses. So it only
ever sees a private copy, with a fixed name, of a file that has one of these two signatures.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.parsed_file import NoRowsError
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.report import Report

ChooseLayer = Callable[[dict[str, str]], str]
"""A function that picks from the layers' names, each with its kind of geometry."""

_HEADER = 100
"""The size of the header in bytes, in both .shp and .shx."""


@dataclass(frozen=True)
class VectorLayer:
    """A layer as GDAL reads it."""

    geometry: pa.Array
    """The geometries, in well-known binary."""
    fields: dict[str, pa.Array]
    crs: str | None


def is_geopackage(file: File) -> bool:
    return bytes(file.content[:16]) == b"SQLite format 3\0"


def is_shapefile(file: File) -> bool:
    return bytes(file.content[:4]) == b"\0\0\x27\x0a" and file.suffix != ".shx"


def read_geopackage(file: File, choose: ChooseLayer, report: Report) -> VectorLayer:
    with _private_folder("GeoPackage") as folder:
        path = _copied_geopackage(file, folder)
        if not (layers := _feature_tables(path)):
            raise NoRowsError(
                "The GeoPackage has no table of features. If it has a view, save that as a layer."
            )
        return _read(path, choose(layers), report)


def geopackage_layers(file: File) -> dict[str, str]:
    with _private_folder("GeoPackage") as folder:
        return _feature_tables(_copied_geopackage(file, folder))


def _copied_geopackage(file: File, folder: Path) -> Path:
    (folder / "data.gpkg").write_bytes(file.content)
    # While a GIS has the file open, its latest edits are in the log beside it.
    if log := file.beside(f"{file.name}-wal"):
        (folder / "data.gpkg-wal").write_bytes(log)
    return folder / "data.gpkg"


def read_shapefile(file: File, report: Report) -> VectorLayer:
    with _private_folder("shapefile") as folder:
        (folder / "data.shp").write_bytes(file.content)
        for suffix in (".shx", ".dbf", ".prj", ".cpg"):
            if content := file.beside(file.stem + suffix) or file.beside(file.stem + suffix.upper()):
                (folder / f"data{suffix}").write_bytes(content)
        if not (folder / "data.dbf").exists():
            report.notes.append(f"{file.stem}.dbf is missing, so the shapes have no fields.")
        is_truncated = 2 * int.from_bytes(file.content[24:28]) > len(file.content)
        if is_truncated:
            report_truncation(report)
        if is_truncated or not (folder / "data.shx").exists():
            (folder / "data.shx").write_bytes(_build_index(file.content))
        return _read(folder / "data.shp", None, report)


def _read(path: Path, layer: str | None, report: Report) -> VectorLayer:
    import pyogrio.raw

    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        # As timestamps, times with no zone would be marked UTC.
        meta, table = pyogrio.raw.read_arrow(path, layer=layer, return_fids=True, datetime_as_string=True)
    for remark in [each for each in remarks if each.category is RuntimeWarning][:1]:
        report.notes.append(f"GDAL said: {_cause(remark.message, path.parent)}.")
    columns = dict(zip(table.column_names, table.columns, strict=True))
    # A key with a name of its own, such as `id`, is the user's data.
    columns = {key: column for key, column in columns.items() if key not in ("fid", "OGC_FID")}
    geometry = columns.pop(meta["geometry_name"] or "wkb_geometry", None)
    if geometry is None or not len(table):
        raise NoRowsError("There are no features. Export the data again.")
    fields = {key: _repair_text(arrow.plain(column)) for key, column in columns.items()}
    # GeoPackage names its placeholders for "no coordinate system".
    is_unknown = not meta["crs"] or "undefined" in meta["crs"][:40].lower()
    return VectorLayer(arrow.plain(geometry), fields, None if is_unknown else meta["crs"])


def _repair_text(column: pa.Array) -> pa.Array:
    """Decodes text that is not UTF-8, which old shapefiles have and GDAL passes on."""
    if column.type == arrow.TEXT:
        try:
            column.validate(full=True)
        except pa.ArrowInvalid:
            cells = column.view(pa.large_binary()).to_pylist()
            texts = [cell and str(as_utf8(memoryview(cell), Report()), "utf-8") for cell in cells]
            return pa.array(texts, arrow.TEXT)
    return column


def _feature_tables(path: Path) -> dict[str, str]:
    """Lists ordinary tables only: a view runs the file's SQL, which may never end or name other files."""
    import sqlite3

    try:
        with closing(sqlite3.connect(path)) as database:
            entries = database.execute("SELECT name, type, rootpage FROM sqlite_master").fetchall()
            tables = {str(name).lower() for name, kind, page in entries if kind == "table" and page}
            others = {str(name).lower() for name, kind, _ in entries if kind in ("table", "view")} - tables
            if "gpkg_geometry_columns" not in tables or any(name.startswith("gpkg") for name in others):
                raise GpuflowError(
                    "This is an SQLite database, not a GeoPackage of features. Export it as one, or export "
                    "its table of fixes as CSV."
                )
            layers = database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns")
            return {str(name): str(kind).upper() for name, kind in layers if str(name).lower() in tables}
    except sqlite3.Error as error:
        raise _damaged("GeoPackage", error, path.parent) from None


def _build_index(shapes: memoryview) -> bytes:
    """Builds the .shx of the whole records of a .shp. Both count in 16-bit words."""
    entries, at = [], _HEADER
    while (words := int.from_bytes(shapes[at + 4 : at + 8])) and at + 8 + 2 * words <= len(shapes):
        entries.append((at // 2, words))
        at += 8 + 2 * words
    length = (_HEADER // 2 + 4 * len(entries)).to_bytes(4)
    return b"".join([shapes[:24], length, shapes[28:_HEADER], np.array(entries, ">u4").tobytes()])


@contextmanager
def _private_folder(kind: str) -> Iterator[Path]:
    """Makes a temporary folder, and explains whatever goes wrong in it as damage to the file."""
    import pyogrio  # noqa: F401 (if it is missing, that is not damage)

    # After a failure GDAL may still have a file open, which Windows will not delete.
    with TemporaryDirectory(prefix="gpuflow-", ignore_cleanup_errors=True) as folder:
        try:
            yield Path(folder)
        except GpuflowError:
            raise
        except Exception as error:  # On damage, pyogrio lets out errors of many kinds.
            raise _damaged(kind, error, Path(folder)) from None


def _damaged(kind: str, error: Exception, folder: Path) -> GpuflowError:
    return GpuflowError(f"The {kind} is damaged or cut short ({_cause(error, folder)}). Copy it again.")


def _cause(error: object, folder: Path) -> str:
    return " ".join(str(error).replace(str(folder), "").split())[:160].rstrip(".")
