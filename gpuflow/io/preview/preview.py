"""What some reading options make of a sample: its cells, and its tracks or the reason why there are none."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, formats
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.preview.sample import MAX_ROWS, Sample, is_long_and_uncut
from gpuflow.io.reader import parse_files, tracks_of, with_options
from gpuflow.io.sources.files import CUT_SHORT, File
from gpuflow.io.tables.attributes import is_scalar_type
from gpuflow.io.tables.coordinates import UnorderedPairError
from gpuflow.io.tables.headerless import suggestion_for
from gpuflow.io.tables.suggestions import Suggestion
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.times.dates import AmbiguousDatesError
from gpuflow.model.progress import Progress
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

SHOWN_ROWS, _CELL_LENGTH = 30, 48
UNSETTLED_DATES = (
    "These rows do not show whether the day or the month comes first, but later ones may. If you know, "
    "say --time :dmy or --time :mdy."
)


@dataclass(frozen=True)
class Cells:
    """The first rows of a table, as text."""

    file: str
    names: list[str]
    """The header, or the columns' numbers from 1."""
    columns: list[list[str]]
    has_header: bool
    read_as: list[str]
    """The names under which the columns are read and reported. A known layout gives them to numbers."""


@dataclass
class Preview:
    cells: Cells | None = None
    tracks: Tracks | None = None
    problem: str = ""
    suggestion: Suggestion | None = None
    """What the values bear out, if they leave a choice open and the table could not be read."""
    is_whole: bool = True
    has_period: bool = True
    """Whether the tracks' period can be trusted."""


@dataclass
class Previewer:
    """Reads one input's sample under any options. Use it from one thread at a time."""

    files: Sequence[str]
    problem: str = ""
    """The error that a full read gave, if any."""
    _sample: Sample | None = None
    _first_rows: dict[tuple[str, str | None], Table] = field(default_factory=dict)

    def preview(self, given: Mapping[str, Any], progress: Progress) -> Preview:
        result = Preview()
        try:
            self._sample = sample = self._sample or Sample.of(self.files, self.problem)
            result.is_whole = sample.is_whole and not any(map(is_long_and_uncut, sample.files))
            options = ReadOptions.of(given).replace(progress=progress)
            try:
                self._read(sample, options, result)
            except AmbiguousDatesError:
                if result.is_whole:
                    raise
                result.has_period = False
                self._read(sample, options.replace(time=f"{options.time or ''}:dmy"), result)
        except GpuflowError as error:
            result.problem = error.message
        return result

    def _read(self, sample: Sample, options: ReadOptions, result: Preview) -> None:
        report = Report(notes=list(sample.notes))
        files = ((file, 0.0, float(len(sample.files) == 1)) for file in sample.files)
        parts = parse_files(files, options, report, partial(self._parse, result))
        result.tracks = with_options(
            parts if isinstance(parts, Tracks) else tracks_of(parts, report, options), options
        )
        if not sample.is_whole:
            del report.dropped[CUT_SHORT]
            report.notes = [note for note in report.notes if "cut short" not in note]
        if not result.has_period:
            report.notes = [
                UNSETTLED_DATES if note.startswith("Dates were") else note for note in report.notes
            ]

    def _parse(self, result: Preview, file: File, options: ReadOptions) -> ParsedFile:
        """Parses a file. The cells to show are those of the one that fails, or else of the first."""
        tap = _TableTap(file)
        try:
            if is_long_and_uncut(file):
                part = read_table(self._table_of(file, options), options.replace(on_table=tap), Report())
            else:
                part = formats.detect_format(file).read(file, options.replace(on_table=tap))
        except GpuflowError as error:
            if not (options.among_others and isinstance(error, NoRowsError)):
                result.cells = tap.cells
                result.suggestion = None if tap.table is None else suggestion_for(tap.table)
                if isinstance(error, UnorderedPairError):
                    result.suggestion = Suggestion({}, error.parts)
            raise
        result.cells = result.cells or tap.cells
        return part

    def _table_of(self, file: File, options: ReadOptions) -> Table:
        """Returns the first rows of a file that can only be opened whole, which is done once."""
        key = file.path, options.table

        def keep(table: Table) -> Table:
            self._first_rows[key] = _in_memory(table, MAX_ROWS)
            raise _Kept

        if key not in self._first_rows:
            with suppress(_Kept):
                formats.detect_format(file).read(file, options.replace(on_table=keep))
        return self._first_rows[key]


class _Kept(Exception):
    """Ends a read once its table is at hand."""


class _TableTap:
    """Notes the cells of a file's first table."""

    def __init__(self, file: File) -> None:
        self._path = file.path
        self.table: Table | None = None
        self.cells: Cells | None = None

    def __call__(self, table: Table) -> Table:
        if self.table is None or self.cells is None:
            self.table = table = _in_memory(table, None)
            columns = list(map(_texts, table.load(list(range(len(table.names))))))
            self.cells = Cells(self._path, table.names, columns, table.bare_rows is None, table.names)
        elif table.load is self.table.load:
            self.cells = replace(self.cells, read_as=table.names)
        return table


def _in_memory(table: Table, rows: int | None) -> Table:
    columns = [each[:rows] for each in table.load(list(range(len(table.names))))]
    return replace(table, load=lambda wanted: [columns[at] for at in wanted])


def _texts(column: arrow.AnyArray) -> list[str]:
    cells = arrow.plain(column[:SHOWN_ROWS])
    if not is_scalar_type(cells.type):
        return ["(list)" if arrow.is_list(cells.type) else "(geometry)"] * len(cells)
    with suppress(pa.ArrowException):
        cells = cells.cast(arrow.TEXT)
    texts = ("" if cell is None else " ".join(str(cell)[:200].split()) for cell in cells.to_pylist())
    return [
        text if len(text) <= _CELL_LENGTH else text[: _CELL_LENGTH - 1] + "\N{HORIZONTAL ELLIPSIS}"
        for text in texts
    ]
