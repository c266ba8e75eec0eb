"""One block of rows as an Arrow table: quickly if it is regular, and row by row where it is not."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.csv import ConvertOptions, InvalidRow, ParseOptions, ReadOptions, read_csv

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.text.csv_blocks import CsvBlock
from gpuflow.io.text.csv_layout import CsvLayout, is_number, split_line

_ARROW_BLOCK_BYTES = 1 << 20
_NO_VALUE = ["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaT", "NULL", "null", "None", r"\N", "-"]
"""The nulls in columns of numbers or times. Other spellings are understood too, by way of text."""
_FAILED_COLUMN = re.compile(r"In CSV column #(\d+)")
_NOT_BLANK = re.compile(r"(?!\s*(#|```))(?s:.*?)[^\s,;|\x00\x1a]")
_OPEN_QUOTE = 'A quote (") is opened and not closed, so rows run together{}. Close or remove it.'


class ColumnTypeError(Exception):
    """The error for columns in which a cell is not the number or the time that was expected."""

    def __init__(self, indices: list[int]) -> None:
        self.indices = indices


class _ColumnProfile(NamedTuple):
    is_number: bool
    shortest: int


@dataclass
class ParsedBlock:
    table: pa.Table
    """The rows, in columns that are named by their indices."""
    rejected: list[str] = field(default_factory=list)
    """Rows that were left out, for having too many or too few fields."""
    repaired: int = 0
    """Rows that only had too many or too few empty fields at their end."""


def parse_block(
    block: CsvBlock, layout: CsvLayout, types: dict[int, pa.DataType], decimal_mark: str
) -> ParsedBlock:
    """Parses the columns in `types`. Those of text have "" where they are empty."""
    converting = ConvertOptions(
        check_utf8=False,
        column_types={str(index): kind for index, kind in types.items()},
        include_columns=list(map(str, types)),
        null_values=_NO_VALUE,
        decimal_point=decimal_mark,
    )
    quote = '"' if block.has_quotes else False
    parsing = ParseOptions(delimiter=layout.delimiter, quote_char=quote, newlines_in_values=block.has_quotes)
    table = _read_csv(block.text, layout, _ARROW_BLOCK_BYTES, parsing, converting)
    rows = _parse_irregular(block, layout, converting) if table is None else ParsedBlock(table)
    if block.has_quotes:
        last = rows.table.columns[-1]
        broken = last.filter(pc.match_substring(last, "\n")).to_pylist() if last.type == pa.string() else []
        _check_open_quotes([*rows.rejected, *broken], layout)
    return rows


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
            raise ColumnTypeError([int(failed[1])]) from None
        return None


def _parse_irregular(block: CsvBlock, layout: CsvLayout, converting: ConvertOptions) -> ParsedBlock:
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
    return ParsedBlock(table, rejected, len(repaired))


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
