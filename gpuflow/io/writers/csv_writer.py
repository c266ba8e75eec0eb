"""The CSV writer, which keeps text as text and writes times in ISO 8601."""

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping
from datetime import UTC, time, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.atomic import atomic_write
from gpuflow.io.formula_escape import escape_formulas
from gpuflow.model.arrays import Floats, Points
from gpuflow.model.column import NO_LABEL, Column
from gpuflow.model.crs import WGS84
from gpuflow.model.frame import Frame
from gpuflow.model.table import ResultTable
from gpuflow.model.time_filter import TimeFilter

CsvColumns = Mapping[str, NDArray[Any] | Column]
CSV_SUFFIXES = (".csv", ".txt", "")
_ROWS_PER_BATCH = 1 << 18


def write_csv(columns: CsvColumns, path: str | os.PathLike[str]) -> None:
    """Writes arrays of numbers, datetime64 (UTC) or text. NaN, NaT, None and NO_LABEL become empty cells.

    Ids that repeat are quickest as `Column(track_numbers, tracks.ids)`.
    The times of a ResultTable are written in its zone, with their offsets.
    """
    if isinstance(columns, ResultTable) and columns.zone != UTC:
        zone = columns.zone
        columns = {
            name: _in_zone(each, zone) if each.dtype.kind == "M" else each for name, each in columns.items()
        }
    write_csv_batches([columns], path)


def _in_zone(times: NDArray[Any], zone: tzinfo) -> Column:
    """Returns times as the ISO text of a zone's clocks."""
    is_known = ~np.isnat(times)
    distinct, codes = np.unique(times[is_known].astype("datetime64[us]").view(np.int64), return_inverse=True)
    local = TimeFilter(zone=zone).local(distinct)
    offsets, kinds = np.unique(local - distinct, return_inverse=True)
    names = [time(tzinfo=timezone(timedelta(microseconds=each))).isoformat()[8:] for each in offsets.tolist()]
    clocks = arrow.iso_text(arrow.in_coarsest_unit(arrow.from_values(local.view("datetime64[us]"))), False)
    values = np.full(len(times), NO_LABEL)
    values[is_known] = codes
    return Column(values, np.array(clocks.to_pylist(), object) + np.array(names, object)[kinds])


def write_csv_batches(batches: Iterable[CsvColumns], path: str | os.PathLike[str]) -> None:
    """Writes CSV like `write_csv`, from rows that come a batch at a time."""
    with atomic_write(path) as stream:
        for number, batch in enumerate(batches):
            names = list(batch)
            if number == 0:
                stream.write(_header(names))
            table = pa.Table.from_arrays(list(map(_cells, batch.values())), names)
            for rows in table.to_batches(_ROWS_PER_BATCH):
                printed = pa.RecordBatch.from_arrays(list(map(_printed, rows.columns)), names)
                pyarrow.csv.write_csv(printed, stream, pyarrow.csv.WriteOptions(include_header=False))


def _header(names: list[str]) -> bytes:
    """Returns the header line, in which Arrow would quote every name."""
    line, escaped = io.StringIO(), escape_formulas(arrow.from_values(np.array(names, object)))
    csv.writer(line, lineterminator="\n").writerow(escaped.to_pylist())
    return line.getvalue().encode()


def _cells(column: NDArray[Any] | Column) -> pa.Array:
    if isinstance(column, Column):
        if column.labels is None:
            return _cells(column.values)
        return arrow.from_codes(column.values, _cells(column.labels))
    cells = arrow.from_values(np.asarray(column))
    if pa.types.is_timestamp(cells.type):
        return arrow.in_coarsest_unit(cells)
    return escape_formulas(cells) if cells.type == arrow.TEXT else cells


def _printed(cells: pa.Array) -> pa.Array:
    cells = arrow.plain(cells)
    return arrow.iso_text(cells, True) if pa.types.is_timestamp(cells.type) else cells


def require_csv_name(path: Path) -> None:
    if path.suffix.lower() not in CSV_SUFFIXES:
        raise GpuflowError(f"{path}: this is written as CSV. Give a name that ends in .csv.")


def position_decimals(frame: Frame) -> int:
    """Returns as many decimals as the stored positions justify, so that 0.3 is written as 0.3."""
    if frame.crs is None:
        return math.floor(-math.log10(frame.resolution))
    return 7 if frame.crs == WGS84 else 8


def length_decimals(frame: Frame) -> int:
    """The sum of many steps is less exact than a position."""
    return 1 if frame.crs else position_decimals(frame) - 2


def rounded_coordinates(places: Points, frame: Frame) -> list[Floats]:
    """Returns x and y in the input's coordinates, as they are written."""
    decimals = min(position_decimals(frame), 300)
    return [each.round(decimals) + 0.0 for each in frame.from_fixed(places.real, places.imag)]
