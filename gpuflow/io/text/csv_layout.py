"""The layout of a delimited file (delimiter, header and first data row), and the extent of its data rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile, islice, pairwise

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io import column_names
from gpuflow.io.parsed_file import NoRowsError
from gpuflow.io.sources.files import report_truncation
from gpuflow.io.sources.limits import check_size
from gpuflow.io.tables.geometry import HEX_WKB, WKT
from gpuflow.io.text.csv_blocks import MAX_ROW_BYTES, row_too_long
from gpuflow.model.arrays import Bytes
from gpuflow.model.report import Report

_DELIMITERS = "\t;|, "
"""The delimiters in order of trust: commas and spaces also occur inside values."""
_SAMPLE_LINES = 200
_HEADER_ONLY = "The file has a header but no rows. Export it again."
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n|$)")
_SHAPE = re.compile(rf"\[\[|{WKT}|{HEX_WKB}", re.IGNORECASE)
_SRID = re.compile(r"SRID=\d+;")
_DATE_OR_CLOCK = re.compile(r"\d+[-/. ](\d+|[A-Za-z]{3,9})[-/. ]\d|[A-Za-z]{3,9} \d+,? \d|\d+:\d\d")
_UNIT = re.compile(r"|-+|[(\[].*[)\]]|%|°\w?|deg|utc|[mck]?m|m?s|min|h|mph|\w+/\w+", re.IGNORECASE)
_SPLIT_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+ \d+:\d\d")
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d+([.,]\d+)*\.?|[.,]\d+)([eE][-+]?\d+)?")
_SPACE, _TAB, _CR, _LF = b" \t\r\n"
_TOTALS = re.compile(rb'[\r\n]"?(grand )?(totals?|sum|summe)\b:?"?[,;|\t][^\r\n]*[\s,;|]*\Z', re.IGNORECASE)
_HEAD = 1 << 16
_TAIL = 1 << 20


@dataclass(frozen=True)
class CsvLayout:
    """The form of a delimited file, judged from its first lines."""

    delimiter: str
    """The field separator. A space stands for any run of spaces and tabs."""
    names: list[str]
    """The column names, or their numbers if there is no header."""
    has_header: bool
    start: int
    """The byte at which the data starts."""
    rows: list[list[str]]
    """The first rows of data."""


@dataclass
class _SampleRow:
    cells: list[str]
    start: int
    end: int

    @property
    def is_comment(self) -> bool:
        """Whether the row is a comment. An id such as #7 does not make one."""
        return self.cells[0].startswith(("#", "%", "//")) and not re.fullmatch(r"#\S*\d", self.cells[0])

    @cached_property
    def numbers(self) -> int:
        """The count of numbers in the row. A geometry counts as two."""
        plain = len(list(filter(None, map(_NUMBER.fullmatch, self.cells))))
        return plain if plain >= 2 else plain + 2 * any(map(_SHAPE.match, self.cells))

    @property
    def is_data(self) -> bool:
        return self.numbers > 0 or any(map(_DATE_OR_CLOCK.match, self.cells))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def split_line(line: str, delimiter: str) -> list[str]:
    return next(_split([line], delimiter), ([], 0))[0]


def find_layout(content: memoryview, given_names: list[str]) -> CsvLayout:
    """Detects the layout of a file. `given_names` are names that the user expects in the header."""
    lines, offsets = [], [0]
    for line in islice(_LINE.finditer(content[:MAX_ROW_BYTES]), _SAMPLE_LINES):
        lines.append(line[0].decode(errors="replace"))
        offsets.append(line.end())
    if len(content) > MAX_ROW_BYTES == offsets[-1]:  # The sample ends inside a line.
        del lines[offsets.index(MAX_ROW_BYTES) - 1 :]
        if len(lines) < 2:
            raise row_too_long()
    if lines and not re.search(r"[(\[]", lines[0]):  # Brackets may hold a trip, commas and all.
        check_size(0, 1 + max(map(lines[0].count, ",;|\t")))
    delimiter, rows = _best_split(lines, offsets)
    if not rows:
        raise NoRowsError("The file is empty. Export or copy it again.")
    body = [row for row in rows if not row.is_comment]
    header = next((row for row in body if _names_positions(row, given_names)), None)
    below = [row for row in body if header is None or row.start > header.start]
    if not below:
        raise NoRowsError(_HEADER_ONLY)
    if header is not None:
        return CsvLayout(delimiter, _fit_header(header.cells, below), True, header.end, _cells(below))
    width = _usual_width(body)
    if width < 2:
        raise GpuflowError(
            f"No columns were found in rows such as {body[0].cells[0][:80]!r}. Give a table whose "
            "fields are separated by commas, semicolons, tabs or spaces."
        )
    full = [row for row in body if len(row.cells) == width]
    first = next((row for row in full if row.is_data), full[min(1, len(full) - 1)])
    data = _cells([row for row in full if row.start >= first.start])
    above = [row for row in rows if row.start < first.start]
    candidates = [row for row in above if len(row.cells) == width and not row.is_comment]
    if len(candidates) > 1 and all(map(_UNIT.fullmatch, candidates[-1].cells)):
        return CsvLayout(delimiter, candidates[-2].cells, True, candidates[-1].end, data)
    for row in candidates[:-1]:  # Rows of text with no time may lie between the header and `first`.
        if column_names.find(column_names.TIME, row.cells) and all(row.cells):
            return CsvLayout(delimiter, row.cells, True, row.end, data)
    for row in reversed(above):
        if row in candidates:
            return CsvLayout(delimiter, row.cells, True, row.end, data)
        if cells := _header_in_comment(row, width, given_names):
            return CsvLayout(delimiter, cells, True, row.end, data)
    if not first.is_data:
        raise NoRowsError(_HEADER_ONLY)
    return CsvLayout(delimiter, [str(number + 1) for number in range(width)], False, first.start, data)


def _best_split(lines: list[str], offsets: list[int]) -> tuple[str, list[_SampleRow]]:
    splits = {}
    for delimiter in _DELIMITERS:
        if delimiter not in ", " and not any(delimiter in _SRID.sub("", line) for line in lines):
            continue
        rows = splits[delimiter] = _rows(lines, offsets, delimiter)
        if delimiter != " " and any(not row.is_comment and _names_positions(row, []) for row in rows):
            return delimiter, rows
    scores = {d: sum(row.numbers >= 2 for row in rows if not row.is_comment) for d, rows in splits.items()}
    if not any(scores.values()):
        scores = {d: sum(len(row.cells) >= 2 for row in rows) for d, rows in splits.items()}
    delimiter = next(d for d, score in scores.items() if score >= max(scores.values()) / 2)
    if delimiter == " ":  # Dates and remarks have spaces and numbers too.
        delimiter = next(d for d, rows in splits.items() if d == " " or _has_uniform_width(rows))
    return delimiter, splits[delimiter]


def _has_uniform_width(rows: list[_SampleRow]) -> bool:
    table = list(dropwhile(lambda row: len(row.cells) < 2, (row for row in rows if not row.is_comment)))
    if len(table) < 2 or table[0].is_data:
        return False
    header, *below = table
    return sum(len(row.cells) == len(header.cells) for row in below) >= 0.9 * len(below)


def _rows(lines: list[str], offsets: list[int], delimiter: str) -> list[_SampleRow]:
    rows, start = [], 0
    for cells, lines_read in _split(lines, delimiter):
        if any(cells):
            rows.append(_SampleRow(cells, start, offsets[lines_read]))
        start = offsets[lines_read]
    return rows


def _split(lines: list[str], delimiter: str) -> Iterator[tuple[list[str], int]]:
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    # A lone quote in a comment must not swallow the lines below it.
    lines = [
        line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line for line in lines
    ]
    csv.field_size_limit(max(csv.field_size_limit(), MAX_ROW_BYTES))  # A polyline is one field.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    with suppress(csv.Error):
        for cells in reader:
            yield [cell.strip() for cell in cells], reader.line_num


def _names_positions(row: _SampleRow, given_names: list[str]) -> bool:
    if given_names and not any(map(is_number, given_names)) and set(given_names) <= set(row.cells):
        return True
    return row.numbers < 2 and column_names.has_positions(row.cells)


def _header_in_comment(row: _SampleRow, width: int, given_names: list[str]) -> list[str] | None:
    """Returns the column names in a comment, which may have spaces where the data has tabs."""
    bare = [row.cells[0].lstrip("#%/ "), *row.cells[1:]]
    for cells in (bare, " ".join(bare).split()):
        fits = row.is_comment and len(cells) == width
        if fits and _names_positions(replace(row, cells=cells), given_names):
            return cells
    return None


def _fit_header(header: list[str], rows: list[_SampleRow]) -> list[str]:
    """Returns the header with one name for each field of the data."""
    width = _usual_width(rows)
    full = _cells([row for row in rows if len(row.cells) == width])
    if len(header) >= width:
        return header if any(header[width:]) else header[:width]
    if not any(any(cells[len(header) :]) for cells in full):
        return header + [""] * (width - len(header))
    for index, (day, clock) in enumerate(pairwise(full[0])):
        if width == len(header) + 1 and _SPLIT_TIME.match(f"{day} {clock}"):
            return [*header[:index], "date", *header[index:]]  # A space has split a time in two.
    if width == len(header) + 1 and [cells[0] for cells in full[:9]] == list("123456789")[: len(full)]:
        return ["", *header]  # R leaves its row numbers unnamed.
    if any(len(row.cells) == len(header) for row in rows):
        return header
    raise GpuflowError(
        f"The header has {len(header)} names but the rows have {width} fields, such as "
        f"{' | '.join(full[0])[:120]!r}. Name every column, and quote values that hold the separator."
    )


def _usual_width(rows: list[_SampleRow]) -> int:
    with_numbers = [row for row in rows if row.numbers >= 2]
    return Counter(len(row.cells) for row in with_numbers or rows).most_common(1)[0][0]


def _cells(rows: list[_SampleRow]) -> list[list[str]]:
    return [row.cells for row in rows]


def csv_body(content: memoryview, layout: CsvLayout, truncated: bool, report: Report) -> memoryview:
    """Returns the data rows, in the plain form that Arrow's CSV reader takes."""
    body = content[layout.start :]
    tail = bytes(body[-_TAIL:])
    last_line = tail[max(tail.rfind(b"\n"), tail.rfind(b"\r")) + 1 :]
    if truncated or _is_truncated(last_line.decode(errors="replace"), layout):
        body = body[: len(body) - len(last_line)]
        report_truncation(report)
        if not len(body):
            raise NoRowsError(
                "The file is cut short before the end of its first row. Export or copy it again."
            )
    elif totals := _TOTALS.search(tail[-_HEAD:]):
        body = body[: len(body) - len(totals[0]) + 1]
        report.drop("totals row", 1)
    return plain_rows(body, layout, _HEAD)


def plain_rows(body: memoryview, layout: CsvLayout, searched: int) -> memoryview:
    """Takes out the spaces that Arrow would trip over. The first `searched` bytes show if quotes have any."""
    if layout.delimiter == " ":
        return _single_spaced(np.frombuffer(body, np.uint8)).data
    # Arrow takes a quote for one only at the very start of a field.
    before_quote = re.compile(b'(?<=[%b]) +(?=")' % layout.delimiter.encode())
    head = bytes(body[:searched])
    return memoryview(before_quote.sub(b"", body)) if b' "' in head and before_quote.search(head) else body


def may_end_oddly(first: bytes, last: bytes, is_ended: bool, layout: CsvLayout) -> bool:
    """Whether `csv_body` might drop a last row that has all its fields, judged by it and the first row."""
    if _TOTALS.match(b"\n" + last):
        return True
    if is_ended:
        return False
    mark = None if layout.delimiter == " " else layout.delimiter.encode()
    one, other = ([b"", *row.rsplit(mark, 1)][-1].strip(b' \r"') for row in (first, last))
    return (b'"' in last and last.count(b'"') % 2 == 1) or len(one) >= max(6, len(other) + 3)


def _is_truncated(last_line: str, layout: CsvLayout) -> bool:
    """Whether what follows the last line end is only the start of a row."""
    if not last_line.strip(" \t,;|\x00\x1a`") or last_line.startswith("#") or len(last_line) > _HEAD:
        return last_line.count('"') % 2 == 1
    if last_line.count('"') % 2 and last_line.rpartition('"')[0].endswith(layout.delimiter):
        return True
    cells = split_line(last_line, layout.delimiter)
    if len(cells) != len(layout.names):
        return len(cells) < len(layout.names)
    if cells[-1].startswith("[["):
        return not cells[-1].endswith("]]")
    # A cut inside the last value shows only against many rows in which that value is long.
    lengths = [len(row[-1]) for row in layout.rows if row != cells]
    return len(lengths) >= 10 and min(lengths) >= 6 and len(cells[-1]) <= min(lengths) - 3


def _single_spaced(text: Bytes) -> Bytes:
    """Leaves one space between fields, and none at either end of a line."""
    text = np.where(text == _TAB, np.uint8(_SPACE), text)
    ends_field = np.append((text[1:] == _SPACE) | (text[1:] == _CR) | (text[1:] == _LF), True)
    text = text[~((text == _SPACE) & ends_field)]
    starts_line = np.append(True, (text[:-1] == _CR) | (text[:-1] == _LF))
    return np.compress(~((text == _SPACE) & starts_line), text)
