"""Tables that are not tracks, such as detectors and counts, read as tolerantly as tracks are."""

import os
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names, formats
from gpuflow.io.dataframes import dataframe_table
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.sources.files import find_files, open_file
from gpuflow.io.tables.attributes import attribute_columns
from gpuflow.io.tables.column_roles import column_index, describe_columns, require_scalars, time_columns
from gpuflow.io.tables.id_column import factorize_ids
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.time_column import (
    detect_time,
    note_unused_date,
    parse_times,
    read_times,
    time_candidates,
)
from gpuflow.model.arrays import Floats, Ints, Ints32
from gpuflow.model.column import Column
from gpuflow.model.report import Report


class PlainTable:
    """A loaded table whose errors name its source. `report` has what was assumed, dropped or repaired."""

    def __init__(self, source: str, table: Table, report: Report) -> None:
        self.source, self.names, self.report = source, table.names, report
        self._table = table
        self._columns = table.load(list(range(len(table.names))))

    def __len__(self) -> int:
        return len(self._columns[0]) if self._columns else 0

    def find(self, *likely: str) -> str | None:
        """Returns the column with the first of these names, whatever its case, punctuation or unit."""
        for wanted in likely:
            for spelling in (str, column_names.words, column_names.key):
                for name in self.names:
                    if spelling(name) == spelling(wanted):
                        return name
        return None

    def require(self, what: str, *likely: str) -> str:
        """Finds a column like `find`, or raises an error that names `what`, as in "the detector's id"."""
        if (name := self.find(*likely)) is None:
            columns = describe_columns(self._table)
            raise GpuflowError(f"{self.source}: No column holds {what}. {columns} Call one {likely[0]!r}.")
        return name

    def numbers(self, name: str) -> Floats:
        """Returns a column as numbers, with NaN where a cell is empty. Any other text is an error."""
        with prefix_errors(self.source):
            column = self._column(name)
            values, unreadable = parse_numbers(column, name, self._table.prefer_comma)
            if unreadable.any():
                raise GpuflowError(
                    f"Column {name!r} holds {arrow.first_example(unreadable, column)}, which is not a "
                    "number. Correct that cell, or leave it empty."
                )
            return np.array(values)

    def times(self, name: str, tz: str | None = None, form: str | None = None) -> Ints:
        """Returns a column in microseconds since 1970, UTC, or NO_TIME. `form` is dmy, mdy or a unit."""
        with prefix_errors(self.source):
            one_track = np.zeros(len(self), np.int32)
            options = ReadOptions(tz=tz)
            return np.array(parse_times(self._column(name), name, form, one_track, options, self.report)[0])

    def row_times(
        self, column: str | None = None, tz: str | None = None, series: Ints32 | None = None
    ) -> tuple[Ints, list[str]]:
        """Returns each row's time, and the columns that hold it.

        They are found as for tracks, unless `column` is given as to --time. `series` numbers the rows that
        belong together, whose order settles the hour that clocks repeat.
        """
        with prefix_errors(self.source):
            indices, form = time_columns(self._table, column)
            if indices is None:
                loaded = {at: arrow.plain(self._columns[at]) for at in time_candidates(self._table)}
                indices = detect_time(self._table, loaded, False)
                note_unused_date(self._table, loaded, indices, self.report)
            if not (used := [self.names[index] for index in indices]):
                columns = describe_columns(self._table)
                raise GpuflowError(f"No column holds the time. {columns} Call one 'time'.")
            values = [self._column(name) for name in used]
            track = np.zeros(len(self), np.int32) if series is None else series
            micros = read_times(values, used, form, track, ReadOptions(tz=tz), self.report)[0]
        return np.array(micros), used

    def column(self, name: str) -> Column | None:
        """Returns a column as in `Tracks.columns`, or None if it is empty or has lists, records or bytes."""
        with prefix_errors(self.source):
            cells = self._columns[column_index(name, "its option", self._table)]
        return attribute_columns({name: cells}, self._table.prefer_comma).get(name)

    def numbered_ids(self, name: str) -> tuple[Ints32, NDArray[Any]]:
        """Returns each row's index (-1 if empty) into the distinct ids, and those ids as exact text."""
        with prefix_errors(self.source):
            numbers, ids = factorize_ids([self._column(name)], self.report)
        is_whole = [isinstance(each, float) and each.is_integer() for each in ids]
        texts = [str(int(each) if whole else each) for each, whole in zip(ids, is_whole, strict=True)]
        return numbers, np.array(texts, object)

    def ids(self, name: str) -> NDArray[Any]:
        """Returns each row's id as text, with "" for none."""
        numbers, ids = self.numbered_ids(name)
        texts: NDArray[Any] = np.append(ids, np.array([""], object))[numbers]
        return texts

    def _column(self, name: str) -> pa.Array:
        column = arrow.plain(self._columns[column_index(name, "its option", self._table)])
        require_scalars(name, column.type)
        return column


def read_plain_table(source: Any, encoding: str | None = None) -> PlainTable:
    """Reads one file in a tabular format, or a pandas, Polars or Arrow table."""
    report = Report()
    if not isinstance(source, str | os.PathLike):
        with prefix_errors("The table"):
            return PlainTable("The table", dataframe_table(source), report)
    paths = find_files([source], formats.suffixes(), report)
    with prefix_errors(os.fspath(source)):
        if len(paths) > 1:
            raise GpuflowError(f"This is {len(paths):,} files. Give one table.")
        file = open_file(paths[0])
        reader = formats.detect_format(file)
        if not hasattr(reader, "table"):
            raise GpuflowError(f"This is {reader.NAME}, not a table. Give CSV, xlsx or Parquet.")
        table = reader.table(file, ReadOptions(encoding=encoding), report)
        return PlainTable(os.fspath(source), table, report)
