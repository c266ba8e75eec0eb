"""Delimited text: CSV, TSV, semicolons, bars or runs of spaces."""

import re
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.files import File
from gpuflow.io.options import ReadOptions
from gpuflow.io.part import Part
from gpuflow.io.signatures import foreign_kind
from gpuflow.io.table import Table
from gpuflow.io.table_fixes import read_table
from gpuflow.io.text.body import body_of
from gpuflow.io.text.decoding import as_utf8
from gpuflow.io.text.layout import Layout, find_layout
from gpuflow.model.report import Report

NAME = "delimited text (CSV, TSV)"
SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat")

_BLOCK = 8 << 20
"""Also the limit on the length of a row."""
_OPEN_QUOTE = 'A quote (") is opened and not closed, so rows run together{}. Close or remove it.'


def recognises(file: File) -> bool:
    return foreign_kind(file) is None


def read(file: File, options: ReadOptions) -> Part:
    report = Report()
    return read_table(table(file, options, report), options, report)


def table(file: File, options: ReadOptions, report: Report) -> Table:
    content = as_utf8(file.content, report)
    layout = find_layout(content, [name for name in (options.x, options.y) if name])
    load = partial(_load, body_of(content, layout, file.cut_short, report), layout, report)
    return Table(
        file.stem,
        layout.names,
        load,
        bare_rows=None if layout.has_header else layout.rows,
        prefer_comma=layout.delimiter == ";",
    )


def _load(body: memoryview, layout: Layout, report: Report, columns: list[int]) -> list[pa.ChunkedArray]:
    """As text, so that 007 stays 007 and one bad cell spoils only itself."""
    misfits: list[str] = []

    def skip(row: pyarrow.csv.InvalidRow) -> str:
        if re.match(r"(?!\s*(#|```))(?s:.*?)[^\s,;|\x00\x1a]", row.text):
            misfits.append(row.text)
        return "skip"

    keys = [str(column) for column in range(len(layout.names))]
    wanted = [keys[column] for column in sorted({0, *columns, len(keys) - 1})]
    try:
        table = pyarrow.csv.read_csv(
            arrow.reader_of(body),
            # No threads, as `skip` belongs to Python too: see `arrow.reader_of`.
            pyarrow.csv.ReadOptions(column_names=keys, block_size=_BLOCK, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=layout.delimiter, newlines_in_values=True, invalid_row_handler=skip
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(wanted, arrow.TEXT),
                include_columns=wanted,
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        raise GpuflowError(_OPEN_QUOTE.format(f", or a row is longer than {_BLOCK >> 20} MB")) from None
    last = table[keys[-1]]
    _refuse_swallowed_rows([*misfits, *last.filter(pc.match_substring(last, "\n")).to_pylist()], layout)
    if len(misfits) > len(table):
        raise GpuflowError(
            f"Most rows do not have {len(keys)} fields, such as {misfits[0][:80]!r}. "
            "Give every row the same columns."
        )
    report.drop("wrong number of fields", len(misfits))
    blank = np.logical_and.reduce([arrow.to_mask(each.is_null().combine_chunks()) for each in table.columns])
    if (no_data := blank | arrow.matches(table["0"].combine_chunks(), "^#( |$)")).any():
        table = table.filter(arrow.from_mask(~no_data))
    return [table[keys[column]] for column in columns]


def _refuse_swallowed_rows(texts: list[str], layout: Layout) -> None:
    for text in texts:
        first, *others = text.splitlines()
        if any(line.count(layout.delimiter) == len(layout.names) - 1 > 1 for line in others):
            raise GpuflowError(_OPEN_QUOTE.format(f" after {first[:80]!r}"))
