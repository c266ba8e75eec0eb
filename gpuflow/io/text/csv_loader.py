"""The columns of a text file, parsed in blocks on all cores."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.csv import ConvertOptions, InvalidRow, ParseOptions, ReadOptions, read_csv

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.formula_escape import unescape_formulas
from gpuflow.io.sources.limits import check_size
from gpuflow.io.tables.time_column import ISO_TYPES
from gpuflow.io.text import csv_blocks
from gpuflow.io.text.column_builders import HashedIds, IdColumnBuilder, NumberColumnBuilder, hash_ids
from gpuflow.io.text.csv_blocks import CsvBlock, split_blocks
from gpuflow.io.text.csv_layout import CsvLayout, is_number, split_line
from gpuflow.model.parallel import in_parallel
from gpuflow.model.progress import Progress
from gpuflow.model.report import Report

_SAMPLES, _SAMPLE_BYTES = 16, 1 << 16
_ARROW_BLOCK_BYTES = 1 << 20
_NO_VALUE = ["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaT", "NULL", "null", "None", r"\N", "-"]
"""The nulls in columns of numbers or times. Other spellings are understood too, by way of text."""
_FAILED_COLUMN = re.compile(r"In CSV column #(\d+)")
_NOT_BLANK = re.compile(r"(?!\s*(#|```))(?s:.*?)[^\s,;|\x00\x1a]")
_OPEN_QUOTE = 'A quote (") is opened and not closed, so rows run together{}. Close or remove it.'


class _ColumnTypeError(Exception):
    """The error for columns in which a cell is not the number or the time that was expected."""

    def __init__(self, indices: list[int]) -> None:
        self.indices = indices


class _ColumnProfile(NamedTuple):
    is_number: bool
    shortest: int


@dataclass
class _ParsedBlock:
    table: pa.Table
    """The rows, in columns that are named by their indices."""
    rejected: list[str] = field(default_factory=list)
    """Rows that were left out, for having too many or too few fields."""
    repaired: int = 0
    """Rows that only had too many or too few empty fields at their end."""


@dataclass(frozen=True)
class CsvLoader:
    """Loads a table's columns as text, so that 007 stays 007 and one bad cell spoils only itself."""

    body: memoryview
    layout: CsvLayout
    report: Report
    progress: Progress
    types: dict[int, pa.DataType] = field(default_factory=dict)
    """The types to try before text, by column."""
    encoded: Collection[int] = ()
    """Columns whose values repeat, which each block keeps as a dictionary."""
    ids: Collection[int] = ()
    """Columns that are numbered across blocks."""
    decimal_mark: str = "."

    def with_hints(self, numbers: list[int], times: list[int], ids: list[int]) -> "CsvLoader":
        whole = [row for row in self.layout.rows if len(row) == len(self.layout.names)]
        cells = [[row[index] for row in whole if row[index]] for index in range(len(self.layout.names))]
        types = {index: kind for index in times if (kind := _time_type(cells[index])) is not None}
        types |= dict.fromkeys(numbers, pa.float64())
        has_commas = self.layout.delimiter == ";" and any("," in cell for at in numbers for cell in cells[at])
        repeating = {index for index, each in enumerate(cells) if len(set(each)) <= len(each) / 2}
        is_long = len(self.body) > 2 * csv_blocks.BLOCK_BYTES
        encoded, numbered = (repeating - set(ids), ids) if is_long else (repeating | set(ids), [])
        mark = "," if has_commas else "."
        return replace(self, types=types, encoded=encoded, ids=numbered, decimal_mark=mark)

    def __call__(self, indices: list[int]) -> list[pa.ChunkedArray]:
        width, lines = len(self.layout.names), _estimated_lines(self.body)
        check_size(lines, width)
        # The first column shows comments, and the last shows open quotes.
        types = {index: self.types.get(index, pa.string()) for index in sorted({0, *indices, width - 1})}
        while True:
            try:
                columns = self._columns(types, lines)
            except _ColumnTypeError as failure:
                types |= dict.fromkeys(failure.indices, pa.string())
            else:
                return [columns[index] for index in indices]

    def regular_columns(
        self, text: memoryview, has_quotes: bool, indices: list[int]
    ) -> list[pa.Array] | None:
        """Parses other rows in this layout. Returns None if any has other fields or types than expected."""
        types = {index: self.types.get(index, pa.string()) for index in indices}
        parsing, converting = _arrow_options(self.layout, has_quotes, types, self.decimal_mark)
        try:
            table = _read_csv(text, self.layout, _ARROW_BLOCK_BYTES, parsing, converting)
        except _ColumnTypeError:
            return None
        if table is None:
            return None
        table = pa.Table.from_arrays(list(map(self._tidy, types, table.columns)), table.column_names)
        return list(map(_one_array, _drop_blank_rows(table).columns))

    def _columns(self, types: dict[int, pa.DataType], lines: int) -> dict[int, pa.ChunkedArray]:
        builders = {at: NumberColumnBuilder(kind, lines) for at, kind in types.items() if kind != pa.string()}
        ids = {index: IdColumnBuilder() for index in self.ids}
        texts: dict[int, list[pa.Array]] = {index: [] for index in types if index not in (*builders, *ids)}
        rejected: list[str] = []
        done = whole_rows = repaired = 0
        for size, rows, keys in in_parallel(partial(self._parse, types), split_blocks(self.body)):
            for index, builder in builders.items():
                builder.add(rows.table[str(index)])
            for index, id_builder in ids.items():
                id_builder.add(keys[index])
            for index, chunks in texts.items():
                chunks += rows.table[str(index)].chunks
            rejected += rows.rejected
            done, whole_rows, repaired = done + size, whole_rows + len(rows.table), repaired + rows.repaired
            self.progress(done / len(self.body))
        if len(rejected) > whole_rows:
            raise GpuflowError(
                f"Most rows do not have {len(self.layout.names)} fields, such as {rejected[0][:80]!r}. "
                "Give every row the same columns."
            )
        self.report.drop("wrong number of fields", len(rejected))
        self.report.repair("empty fields added or removed at the end", repaired)
        columns = {index: builder.column() for index, builder in builders.items()}
        columns |= {index: builder.column() for index, builder in ids.items()}
        no_text = [pa.nulls(0, pa.string())]
        return columns | {index: pa.chunked_array(chunks or no_text) for index, chunks in texts.items()}

    def _parse(
        self, types: dict[int, pa.DataType], block: CsvBlock
    ) -> tuple[int, _ParsedBlock, dict[int, HashedIds]]:
        """Parses a block. _ColumnTypeError names all columns that fail: a repeated header spoils them all."""
        failed: list[int] = []
        while True:
            tried = types | dict.fromkeys(failed, pa.string())
            try:
                rows = _parse_block(block, self.layout, tried, self.decimal_mark)
                break
            except _ColumnTypeError as failure:
                failed += failure.indices
        if failed:
            raise _ColumnTypeError(failed)
        columns = list(map(self._tidy, types, rows.table.columns))
        table = _drop_blank_rows(pa.Table.from_arrays(columns, rows.table.column_names))
        keys = {index: hash_ids(_one_array(table[str(index)])) for index in self.ids}
        return len(block.text), replace(rows, table=table), keys

    def _tidy(self, index: int, column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
        if column.type != pa.string():
            return column
        if index not in self.encoded:
            return _unescape(_one_array(column))
        texts, numbers = arrow.distinct(_one_array(column))
        texts = _unescape(texts)
        if texts.null_count:
            numbers = np.where(arrow.to_mask(texts.is_valid())[numbers], numbers, np.int32(-1))
        return arrow.from_codes(numbers, texts)


def _time_type(cells: list[str]) -> pa.DataType | None:
    if all(map(is_number, cells)):
        return pa.float64() if cells else None
    sample = arrow.from_values(np.array(cells, object))
    return next((kind for kind in ISO_TYPES if arrow.cast_or_none(sample, kind) is not None), None)


def _estimated_lines(body: memoryview) -> int:
    if len(body) < _SAMPLES * _SAMPLE_BYTES:
        return 0
    starts = np.linspace(0, len(body) - _SAMPLE_BYTES, _SAMPLES).astype(np.int64).tolist()
    samples = (bytes(body[at : at + _SAMPLE_BYTES]) for at in starts)
    lines = sum(sum(map(bool, sample.splitlines())) - 1 for sample in samples)
    return max(lines, 0) * len(body) // (_SAMPLES * _SAMPLE_BYTES)


def _one_array(texts: pa.ChunkedArray) -> pa.Array:
    chunks = texts.chunks or [pa.nulls(0, pa.string())]
    return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)


def _unescape(texts: pa.Array) -> pa.Array:
    """Undoes the escape of formulas, and makes empty cells null."""
    return arrow.null_unless(arrow.to_numpy(pc.binary_length(texts), np.int32) > 0, unescape_formulas(texts))


def _drop_blank_rows(table: pa.Table) -> pa.Table:
    """Drops the empty rows, and the comments that have just the right number of separators."""
    no_data = np.zeros(len(table), bool)
    if all(column.null_count for column in table.columns):
        no_data = np.all([arrow.to_mask(arrow.plain(each.is_null())) for each in table.columns], axis=0)
    first = table.column(0).chunks[0] if len(table) else None
    texts = first.dictionary if isinstance(first, pa.DictionaryArray) else first
    if texts is not None and texts.type == pa.string() and pc.any(pc.starts_with(texts, "#")).as_py():
        no_data |= arrow.matches(arrow.plain(first), "^#( |$)")
    return table.filter(arrow.from_mask(~no_data)) if no_data.any() else table


def _parse_block(
    block: CsvBlock, layout: CsvLayout, types: dict[int, pa.DataType], decimal_mark: str
) -> _ParsedBlock:
    """Parses the columns in `types`, row by row where a block is irregular. Empty texts are not null."""
    parsing, converting = _arrow_options(layout, block.has_quotes, types, decimal_mark)
    table = _read_csv(block.text, layout, _ARROW_BLOCK_BYTES, parsing, converting)
    rows = _parse_irregular(block, layout, converting) if table is None else _ParsedBlock(table)
    if block.has_quotes:
        last = rows.table.columns[-1]
        broken = last.filter(pc.match_substring(last, "\n")).to_pylist() if last.type == pa.string() else []
        _check_open_quotes([*rows.rejected, *broken], layout)
    return rows


def _arrow_options(
    layout: CsvLayout, has_quotes: bool, types: dict[int, pa.DataType], decimal_mark: str
) -> tuple[ParseOptions, ConvertOptions]:
    converting = ConvertOptions(
        check_utf8=False,
        column_types={str(index): kind for index, kind in types.items()},
        include_columns=list(map(str, types)),
        null_values=_NO_VALUE,
        decimal_point=decimal_mark,
    )
    quote = '"' if has_quotes else False
    return ParseOptions(
        delimiter=layout.delimiter, quote_char=quote, newlines_in_values=has_quotes
    ), converting


def _read_csv(
    text: memoryview, layout: CsvLayout, at_once: int, parsing: ParseOptions, converting: ConvertOptions
) -> pa.Table | None:
    keys = [str(index) for index in range(len(layout.names))]
    # No threads, as a row handler belongs to Python too: see `arrow.buffer_reader`.
    reading = ReadOptions(column_names=keys, block_size=at_once, use_threads=False)
    try:
        return read_csv(arrow.buffer_reader(text), reading, parsing, converting)
    except pa.ArrowInvalid as error:
        if failed := _FAILED_COLUMN.match(str(error)):
            raise _ColumnTypeError([int(failed[1])]) from None
        return None


def _parse_irregular(block: CsvBlock, layout: CsvLayout, converting: ConvertOptions) -> _ParsedBlock:
    odd: list[InvalidRow] = []

    def set_aside(row: InvalidRow) -> str:
        odd.append(row)
        return "skip"

    def parse(text: memoryview, handler: object) -> pa.Table:
        parsing = ParseOptions(
            delimiter=layout.delimiter, newlines_in_values=True, invalid_row_handler=handler
        )
        if (table := _read_csv(text, layout, len(text) + 1, parsing, converting)) is None:
            raise GpuflowError(_OPEN_QUOTE.format(""))
        return table

    table = parse(block.text, set_aside)
    profiles = _column_profiles(layout)
    with_data = [row for row in odd if _NOT_BLANK.match(row.text)]
    repaired = {row.number - 1: text for row in with_data if (text := _repair_row(row, layout, profiles))}
    rejected = [row.text for row in with_data if row.number - 1 not in repaired]
    if repaired:
        more = parse(memoryview("\n".join([*repaired.values(), ""]).encode()), None)
        regular = np.delete(np.arange(len(table) + len(odd)), [row.number - 1 for row in odd])
        order = np.argsort(np.concatenate([regular, list(repaired)]), kind="stable")
        table = pa.concat_tables([table, more]).take(arrow.from_numpy(order))
    return _ParsedBlock(table, rejected, len(repaired))


def _repair_row(row: InvalidRow, layout: CsvLayout, profiles: dict[int, _ColumnProfile]) -> str | None:
    """Adds or removes a row's last empty fields, or returns None. A row that lost others must not shift."""
    text, lacking = str(row.text), row.expected_columns - row.actual_columns
    if layout.delimiter == " " or text.count('"') % 2:  # Between spaces, any empty field vanishes.
        return None
    if lacking < 0:
        return text[:lacking] if text.endswith(layout.delimiter * -lacking) else None
    cells = split_line(text, layout.delimiter) if '"' in text else text.split(layout.delimiter)
    known = [(cell.strip(), profiles[at]) for at, cell in enumerate(cells) if cell and at in profiles]
    fits = [is_number(cell) == profile.is_number for cell, profile in known]
    # A logger that stops in the middle of a row leaves half a value.
    last = profiles.get(len(cells) - 1)
    is_truncated = last is not None and 0 < len(cells[-1]) <= last.shortest - 3
    return text + layout.delimiter * lacking if len(fits) >= 2 and all(fits) and not is_truncated else None


def _column_profiles(layout: CsvLayout) -> dict[int, _ColumnProfile]:
    """Describes the columns whose first whole rows are all numbers, or all not."""
    rows = [row for row in layout.rows if len(row) == len(layout.names)] or layout.rows
    profiles = {}
    for index in range(len(layout.names)):
        cells = [row[index] for row in rows if index < len(row) and row[index]]
        if len(kinds := set(map(is_number, cells))) == 1:
            profiles[index] = _ColumnProfile(kinds.pop(), min(map(len, cells)))
    return profiles


def _check_open_quotes(texts: list[str], layout: CsvLayout) -> None:
    for text in texts:
        first, *others = text.splitlines()
        if any(line.count(layout.delimiter) == len(layout.names) - 1 > 1 for line in others):
            raise GpuflowError(_OPEN_QUOTE.format(f" after {first[:80]!r}"))
