"""Parquet: a table of points or polylines, GeoParquet, or a converted file that is read as a plain table."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.parquet_file import is_parquet, open_parquet, translate_parquet_errors
from gpuflow.io.store import LIMIT_BREAK, PRIVATE_COLUMNS, TRACK_NUMBER, StoreMetadata, parse_metadata
from gpuflow.io.tables.geometry import crs_text
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_reader import read_table
from gpuflow.model.crs import WGS84
from gpuflow.model.fixes import Fixes
from gpuflow.model.report import Report

NAME = "Parquet"
SUFFIXES = (".parquet", ".pq", ".geoparquet")
recognises = is_parquet

_ROWS_PER_BATCH = 1 << 20


def read(file: File, options: ReadOptions) -> ParsedFile:
    parquet = open_parquet(file)
    info, whole = parse_metadata(parquet.metadata.metadata), _table(file, parquet, options)
    hidden = [name for name in PRIVATE_COLUMNS if not (name == TRACK_NUMBER and info and info.ids_repeat)]
    hidden.append(LIMIT_BREAK)
    indices = [index for index, name in enumerate(whole.names) if name not in hidden]
    names = [whole.names[index] for index in indices]
    shown = replace(whole, names=names, load=lambda wanted: whole.load([indices[at] for at in wanted]))
    if info is None:
        return read_table(shown, options, Report())
    completed = _with_stored_roles(info, shown, options)
    part = read_table(shown, completed, Report())
    if completed.crs not in (options.crs, WGS84):
        _check_bounds(part.fixes, info)
    return replace(part, fixes=replace(part.fixes, y_down=info.y_down))


def table(file: File, options: ReadOptions, report: Report) -> Table:
    return _table(file, open_parquet(file), options)


def _table(file: File, parquet: Any, options: ReadOptions) -> Table:
    with translate_parquet_errors():
        names = parquet.schema_arrow.names
        _decode_types(parquet.schema_arrow)
        geometry, crs, covering = _geoparquet(parquet.metadata.metadata or {}) or _typed_geometry(parquet)
    indices = [index for index, name in enumerate(names) if name != covering]

    def load(wanted: list[int]) -> list[pa.ChunkedArray]:
        pieces, batch, rows, count = [], [], 0, parquet.num_row_groups
        for number in range(count):
            batch.append(number)
            with translate_parquet_errors():
                rows += parquet.metadata.row_group(number).num_rows
                if rows < _ROWS_PER_BATCH and number < count - 1:
                    continue
                pieces.append(parquet.read_row_groups(batch))
                pieces[-1].validate(full=True)
            batch, rows = [], 0
            options.progress((number + 1) / count)
        whole = pa.concat_tables(pieces or [parquet.schema_arrow.empty_table()])
        return [whole.column(indices[index]) for index in wanted]

    return Table(file.stem, [names[index] for index in indices], load, geometry=geometry, crs=crs)


def _decode_types(fields: Iterable[pa.Field]) -> None:
    """Decodes zones and inner field names now. PyArrow does so on demand, too late to explain damage."""
    for field in fields:
        _ = field.name, getattr(field.type, "tz", None)
        _decode_types(map(field.type.field, range(field.type.num_fields)))


def _geoparquet(metadata: dict[bytes, bytes]) -> tuple[str, str | None, str | None] | None:
    """Returns the main geometry column, its coordinate system, and the column of its bounding boxes."""
    if b"geo" not in metadata:
        return None
    try:
        geo = json.loads(metadata[b"geo"])
        name = geo["primary_column"]
        column = geo["columns"][name]
        covering = column.get("covering", {}).get("bbox", {}).get("xmin", [None])[0]
        encoding, crs = column.get("encoding", "WKB").lower(), crs_text(column.get("crs", WGS84))
    except (AttributeError, RecursionError) as error:
        raise ValueError(error) from None
    if "polygon" in encoding:
        raise GpuflowError(f"Column {name!r} holds polygons, not points or lines. Give a file of tracks.")
    return name, crs, covering


def _typed_geometry(parquet: Any) -> tuple[str | None, str | None, None]:
    """Finds a column of Parquet's own type GEOMETRY or GEOGRAPHY, and its system (by default WGS 84)."""
    for column in map(parquet.schema.column, range(parquet.metadata.num_columns)):
        if str(column.logical_type).startswith(("Geometry", "Geography")):
            crs = json.loads(column.logical_type.to_json()).get("crs") or WGS84
            if isinstance(crs, str) and crs.startswith("projjson:"):
                crs = json.loads(parquet.metadata.metadata[crs.removeprefix("projjson:").encode()])
            return column.name, crs_text(crs), None
    return None, None, None


def _with_stored_roles(info: StoreMetadata, table: Table, options: ReadOptions) -> ReadOptions:
    """Adds to `options` the columns that `convert` wrote, if they remain and the user names no others."""
    roles = {role: name for role, name in info.roles.items() if name in table.names}
    if "id" in roles and TRACK_NUMBER in table.names:
        roles["id"] += f",{TRACK_NUMBER}"
    # A column that was not the time before must not become it now.
    time = roles.get("time") if "time" in info.roles else "none"
    options = options.replace(id=options.id or roles.get("id"), time=options.time or time)
    if options.x or options.y or table.geometry in table.names or not {"x", "y"} <= set(roles):
        return options
    options = options.replace(x=roles["x"], y=roles["y"])
    if options.planar or options.crs:
        return options
    return options.replace(crs=info.frame.crs, planar=info.frame.crs is None)


def _check_bounds(fixes: Fixes, info: StoreMetadata) -> None:
    """Raises if another program has put x and y into another system, and kept the metadata of the old one."""
    x0, y0, x1, y1 = info.box
    margin = max(x1 - x0, y1 - y0)
    inside = (np.abs(fixes.x - (x0 + x1) / 2) <= margin + 1) & (np.abs(fixes.y - (y0 + y1) / 2) <= margin + 1)
    if inside.mean() < 0.5:
        raise GpuflowError(
            f"The positions were moved after gpuflow wrote them in {info.frame.crs}. Give their coordinate "
            "system with --crs, or use --planar."
        )
