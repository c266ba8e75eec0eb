"""Delimited text: CSV, TSV, semicolons, bars or runs of spaces."""

from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import sniff_kind
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.text.csv_layout import csv_body, find_layout
from gpuflow.io.text.csv_loader import CsvLoader
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.report import Report

NAME = "delimited text (CSV, TSV)"
SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat")


def recognises(file: File) -> bool:
    return sniff_kind(file) is None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    return read_table(table(file, options, report), options, report)


def table(file: File, options: ReadOptions, report: Report) -> Table:
    content = as_utf8(file.content, report, options.encoding)
    layout = find_layout(content, [name for name in (options.x, options.y) if name])
    load = CsvLoader(csv_body(content, layout, file.truncated, report), layout, report, options.progress)
    bare_rows = None if layout.has_header else layout.rows
    return Table(file.stem, layout.names, load, bare_rows, prefer_comma=layout.delimiter == ";")
