"""Excel workbooks, through calamine. A sheet is read as text is, with its titles, blank rows and totals."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io import column_names
from gpuflow.io.formats import delimited
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile, merge_files, prefix_errors
from gpuflow.io.sources import archives
from gpuflow.io.sources.files import File
from gpuflow.io.tables.table import Table
from gpuflow.model.report import Report

NAME = "Excel (xlsx)"
SUFFIXES = (".xlsx", ".xlsm")

_HEADER_ROWS = 200
_SPARE_CELLS = 5_000_000
_CELLS_PER_VALUE = 20
"""The limits on a sheet's span, as calamine makes room for the whole rectangle around its values."""
_CELL = re.compile(rb"""<(?:\w+:)?(?:c|row)\s(?:[^<>]*?\s)?r\s*=\s*["']([A-Za-z]*)(\d+)[^<>]*(?<!/)>""")


def recognises(file: File) -> bool:
    return archives.is_zip(file.content) and re.search(rb"xl/workbook\.xml", file.content) is not None


def read(file: File, options: ReadOptions) -> ParsedFile:
    """Reads every sheet that names positions, or else the first."""
    report, sheets = Report(), _sheets(file, options)
    chosen = {name: rows for name, rows in sheets.items() if _names_positions(rows, options)}
    chosen = chosen or dict([next(iter(sheets.items()))])
    if skipped := [name for name in sheets if name not in chosen]:
        report.notes.append(f"Sheets with no positions were skipped: {', '.join(map(repr, skipped))}.")
    parts = {}
    for name, rows in chosen.items():
        label = file.stem if len(chosen) == 1 else f"{file.stem} {name}"
        with prefix_errors(f"sheet {name!r}"):
            parts[f"sheet {name!r}"] = delimited.read(_as_text(label, rows), options.replace(encoding=None))
    first = next(iter(parts.values()))
    shares_ids = all(part.shares_ids for part in parts.values())
    return ParsedFile(merge_files(parts, report), report, shares_ids, first.date_order)


def table(file: File, options: ReadOptions, report: Report) -> Table:
    (name, rows), *others = _sheets(file, options).items()
    if others:
        report.notes.append(f"Only the first sheet, {name!r}, was read.")
    return delimited.table(_as_text(file.stem, rows), options.replace(encoding=None), report)


def table_names(file: File) -> list[str]:
    return list(_sheets(file, ReadOptions()))


def _sheets(file: File, options: ReadOptions) -> dict[str, list[list[Any]]]:
    """Returns the rows of the sheet that --table names, or else of each visible sheet that has any."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    _check_sizes(file)
    with _translate_errors():
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        wanted = [name for name in book.sheet_names if name == options.table] if options.table else visible
        sheets = {name: rows for name in wanted if (rows := book.get_sheet_by_name(name).to_python())}
    if options.table and not wanted:
        raise GpuflowError(
            f"There is no sheet {options.table!r}. Give --table one of {', '.join(map(repr, visible))}."
        )
    if not sheets:
        raise NoRowsError("The workbook is empty. Export or copy it again.")
    return sheets


def _check_sizes(file: File) -> None:
    archive = archives.open_zip(file.content, archives.UnpackBudget(len(file.content)))
    for member in archive.infolist():
        # Unpacking each member proves the size that it declares, which calamine does not check.
        content = archives.zip_member(archive, member).content
        if re.search(rb"<!ENTITY", content[: 1 << 16]):
            raise GpuflowError(
                "The workbook declares XML entities, and the limit on those is none. Save it again."
            )
        _check_span(content)


def _check_span(sheet: memoryview) -> None:
    most = _SPARE_CELLS + _CELLS_PER_VALUE * bytes(sheet).count(b"c>")
    # Visiting every cell is slow, and most sheets are small enough even if they span A to Z.
    too_many_digits = len(str(most // 26))
    if not re.search(rb"""r\s*=\s*["'](?:[A-Za-z]{2,}\d|[A-Za-z]?\d{%d})""" % too_many_digits, sheet):
        return
    rows = columns = 0
    for letters, digits in map(re.Match.groups, _CELL.finditer(sheet)):
        rows, columns = max(rows, int(digits.lstrip(b"0")[:12] or 0)), max(columns, _column_number(letters))
    if rows * columns > most:
        raise GpuflowError(
            f"A sheet spans {rows:,} rows and {columns:,} columns, more than the limit of "
            f"{_SPARE_CELLS:,} cells plus {_CELLS_PER_VALUE} for each value. Delete its stray cells."
        )


@lru_cache(1024)
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(letters.upper()[::-1][:12]))


def _names_positions(rows: list[list[Any]], options: ReadOptions) -> bool:
    headers = ([cell for cell in row if isinstance(cell, str)] for row in rows[:_HEADER_ROWS])
    return any(options.x in header or column_names.has_positions(header) for header in headers)


def _as_text(label: str, rows: list[list[Any]]) -> File:
    text = io.StringIO()
    # Excel has only fractions, but the id 7 is not 7.0. Past 15 digits it has rounded them.
    csv.writer(text, delimiter="\t").writerows(
        [
            int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 1e15 else cell
            for cell in row
        ]
        for row in rows
    )
    return File(f"{label}.tsv", memoryview(text.getvalue().encode()))


@contextmanager
def _translate_errors() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in Rust arrives as a BaseException of a class that cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = " ".join(str(error).split())[:120]
        raise GpuflowError(f"The workbook is damaged ({cause}). Save it again from Excel.") from None
