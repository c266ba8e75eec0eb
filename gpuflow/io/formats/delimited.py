"""Delimited text: CSV, TSV, semicolons, bars or runs of spaces."""

from gpuflow.io.file_part import Part
from gpuflow.io.options import ReadOptions
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import foreign_kind
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_fixes import read_table
from gpuflow.io.text.body import body_of
from gpuflow.io.text.decoding import as_utf8
from gpuflow.io.text.layout import find_layout
from gpuflow.io.text.loader import TextLoader
from gpuflow.model.report import Report

NAME = "delimited text (CSV, TSV)"
SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat")


def recognises(file: File) -> bool:
    return foreign_kind(file) is None


def read(file: File, options: ReadOptions) -> Part:
    report = Report()
    return read_table(table(file, options, report), options, report)


def table(file: File, options: ReadOptions, report: Report) -> Table:
    content = as_utf8(file.content, report, options.encoding)
    layout = find_layout(content, [name for name in (options.x, options.y) if name])
    return Table(
        file.stem,
        layout.names,
        TextLoader(body_of(content, layout, file.cut_short, report), layout, report, options.progress),
        bare_rows=None if layout.has_header else layout.rows,
        prefer_comma=layout.delimiter == ";",
    )
