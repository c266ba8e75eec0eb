"""Delimited text: CSV, TSV, semicolons, bars or runs of spaces."""

from dataclasses import replace
from functools import partial

from gpuflow.io import arrow
from gpuflow.io.batches.table_template import TableTemplate
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import sniff_kind
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.text.csv_blocks import whole_lines
from gpuflow.io.text.csv_layout import CsvLayout, csv_body, find_layout
from gpuflow.io.text.csv_loader import CsvLoader
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.progress import no_progress
from gpuflow.model.report import Report

NAME = "delimited text (CSV, TSV)"
SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat")

_HEAD_BYTES = 1 << 20


def recognises(file: File) -> bool:
    return sniff_kind(file) is None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    return read_table(table(file, options, report), options, report)


def template(file: File, options: ReadOptions) -> TableTemplate | None:
    return TableTemplate.of(file, read, options)


def table(file: File, options: ReadOptions, report: Report) -> Table:
    content = as_utf8(file.content, report, options.encoding)
    layout = find_layout(content, [name for name in (options.x, options.y) if name])
    body = csv_body(content, layout, file.truncated, report)
    load = CsvLoader(body, layout, report, options.progress)
    found = Table(file.stem, layout.names, load, prefer_comma=layout.delimiter == ";")
    if layout.has_header:
        return found
    return replace(found, bare_rows=layout.rows, first_cells=partial(_first_cells, body, layout))


def _first_cells(body: memoryview, layout: CsvLayout) -> list[arrow.AnyArray]:
    head = whole_lines(body, _HEAD_BYTES)
    return list(CsvLoader(head, layout, Report(), no_progress)(list(range(len(layout.names)))))
