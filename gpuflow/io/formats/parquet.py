"""Parquet: a table of points or polylines, or GeoParquet of points."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.files import File
from gpuflow.io.options import ReadOptions
from gpuflow.io.part import Part
from gpuflow.io.table import Table
from gpuflow.io.table_fixes import read_table
from gpuflow.model.crs import WGS84
from gpuflow.model.report import Report

NAME = "Parquet"
SUFFIXES = (".parquet", ".pq", ".geoparquet")


def recognises(file: File) -> bool:
    return bytes(file.content[:4]) == b"PAR1"


def read(file: File, options: ReadOptions) -> Part:
    report = Report()
    return read_table(table(file, options, report), options, report)


def table(file: File, options: ReadOptions, report: Report) -> Table:
    import pyarrow.parquet

    with _explaining_damage():
        parquet = pyarrow.parquet.ParquetFile(arrow.reader_of(file.content))
        names = parquet.schema_arrow.names
        geometry, crs = _geometry(parquet.schema_arrow.metadata or {})

    def load(columns: list[int]) -> list[pa.ChunkedArray]:
        with _explaining_damage():
            table = parquet.read([names[column] for column in columns])
            return [table[names[column]] for column in columns]

    return Table(file.stem, names, load, geometry=geometry, crs=crs)


def _geometry(metadata: dict[bytes, bytes]) -> tuple[str | None, str | None]:
    """GeoParquet's main column and its coordinate system."""
    if b"geo" not in metadata:
        return None, None
    geo = json.loads(metadata[b"geo"])
    name = geo["primary_column"]
    crs = geo["columns"][name].get("crs", WGS84)
    if isinstance(crs, dict):
        code = crs.get("id")
        crs = f"{code['authority']}:{code['code']}" if code else json.dumps(crs)
    return name, crs


@contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        cause = " ".join(str(error).split())
        raise GpuflowError(f"The Parquet file is damaged or cut short ({cause}). Copy it again.") from None
