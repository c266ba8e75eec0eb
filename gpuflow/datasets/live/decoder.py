"""The decoder of a stream's lines into fixes, with the readers' own detection of columns and times.

A batch may be a single row, which says too little to go by. So what is detected once is kept.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from gpuflow.datasets.live.columns import SEGMENT_COLUMN
from gpuflow.datasets.live.sources import LineStream
from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, prefix_errors
from gpuflow.io.tables.id_column import id_candidates
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.tables.vector_table import make_table
from gpuflow.io.text.csv_layout import CsvLayout, csv_body, find_layout
from gpuflow.io.text.csv_loader import CsvLoader
from gpuflow.io.text_encoding import as_utf8, wide_encoding
from gpuflow.model.fixes import Fixes
from gpuflow.model.report import Report

MALFORMED = "malformed"
_LIST_KEYS = ("fixes", "data", "records", "rows", "items", "points", "positions", "locations")
_MAX_HEADER_BYTES = 1 << 16
_STARTS_AS_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*\[?\s*\{\s*"')
_MAX_DEPTH = 64
MAX_ATTEMPTS = 40
"""The most reads of one batch. One that cannot be read is halved, to find the rows that can."""
MAX_NOTES = 20
TOPIC = "mqtt_topic"


def is_json(lines: bytes) -> bool:
    """Whether the lines look like JSON. The first may be the end of one that was begun before."""
    return any(_STARTS_AS_JSON.match(line) for line in lines[:_MAX_HEADER_BYTES].split(b"\n", 20))


class TextParser:
    """A parser of delimited text. The layout of the first lines holds for the rest."""

    def __init__(self, label: str, options: ReadOptions) -> None:
        self._label, self._options = label, options
        self._layout: CsvLayout | None = None
        self._header = b""

    def rows(self, lines: bytes, report: Report) -> bytes:
        """Returns the lines below the header, as UTF-8."""
        if self._layout is not None:
            # After a line end, no stray bytes can be taken for a byte-order mark.
            content = as_utf8(memoryview(b"\n" + lines), report, self._options.encoding)
            return _without_open_quotes(bytes(content[1:]), self._layout.delimiter, report)
        lines, self._header = self._header + lines, b""
        if wide_encoding(lines[:16]):
            raise GpuflowError("UTF-16 cannot be followed. Write the feed as UTF-8.")
        content = as_utf8(memoryview(lines), report, self._options.encoding)
        try:
            layout = find_layout(content, [name for name in (self._options.x, self._options.y) if name])
        except GpuflowError as error:  # So far there may be only a title or a header.
            has_many_rows = not isinstance(error, NoRowsError) and lines.count(b"\n") > 20
            if has_many_rows or len(lines) > _MAX_HEADER_BYTES:
                raise
            self._header = lines
            return b""
        self._layout = replace(layout, start=0)
        return _without_open_quotes(bytes(content[layout.start :]), layout.delimiter, report)

    def table(self, rows: bytes, report: Report) -> Table:
        layout = self._layout
        assert layout is not None
        loader = CsvLoader(csv_body(memoryview(rows), layout, False, report), layout, report, lambda _: None)
        bare_rows, prefer_comma = None if layout.has_header else layout.rows, layout.delimiter == ";"
        return Table(self._label, layout.names, loader, bare_rows=bare_rows, prefer_comma=prefer_comma)


def _without_open_quotes(rows: bytes, delimiter: str, report: Report) -> bytes:
    """Drops the lines that leave a quote open, as it would swallow the rows after them."""
    if b'"' not in rows:
        return rows
    text = np.frombuffer(rows, np.uint8)
    starts = np.append(0, np.flatnonzero(text == ord("\n")) + 1)
    odd = np.flatnonzero(np.diff(np.searchsorted(np.flatnonzero(text == ord('"')), starts)) % 2)
    kept, done, opens = [], 0, re.compile(b'(^|[%b])"' % delimiter.encode())
    for start, stop in zip(starts[odd].tolist(), starts[odd + 1].tolist(), strict=True):
        if opens.search(rows[start:stop]):
            kept.append(rows[done:start])
            done = stop
    report.drop(MALFORMED, len(kept))
    return b"".join([*kept, rows[done:]])


class JsonParser:
    """A parser of JSON Lines, in which a line is a record or holds a list of records."""

    def __init__(self, label: str, options: ReadOptions) -> None:
        self._label, self._encoding = label, options.encoding
        self._schema: pa.Schema | None = None

    def rows(self, lines: bytes, report: Report) -> bytes:
        return lines.removeprefix(b"\xef\xbb\xbf")

    def table(self, rows: bytes, report: Report) -> Table:
        columns = self._read_with_arrow(rows)
        if columns is None:
            records = RecordBuilder(report)
            for record in self._records(rows, report):
                records.add(record)
            if not (columns := records.columns()):
                raise NoRowsError('There is no record such as {"id": 7, "lon": 1.5, "lat": 2.5}.')
            self._schema = pa.schema({name: column.type for name, column in columns.items()})
        return make_table(self._label, columns)

    def _read_with_arrow(self, rows: bytes) -> dict[str, pa.Array] | None:
        """Parses several times faster than Python. Returns None unless names and types are as before."""
        if self._schema is not None:
            with suppress(pa.ArrowException):
                table = pyarrow.json.read_json(
                    arrow.buffer_reader(memoryview(rows)),
                    pyarrow.json.ReadOptions(use_threads=False, block_size=len(rows) + 1),
                    pyarrow.json.ParseOptions(self._schema, unexpected_field_behavior="error"),
                )
                table.validate(full=True)
                return dict(zip(table.column_names, table.columns, strict=True))
        return None

    def _records(self, rows: bytes, report: Report) -> Iterator[dict[str, Any]]:
        for line in filter(None, map(bytes.strip, rows.split(b"\n"))):
            try:
                item = json.loads(line.decode(self._encoding or "utf-8"))
            except (ValueError, RecursionError):
                item = None
            shared = {}
            if isinstance(item, dict) and b"[" in line:
                lists = (name for name in _LIST_KEYS if isinstance(item.get(name), list))
                if name := next(lists, None):
                    shared, item = item, item.pop(name)
            for record in item if isinstance(item, list) else [item]:
                if isinstance(record, dict) and (len(line) < 2 * _MAX_DEPTH or _depth(record) <= _MAX_DEPTH):
                    yield shared | record
                else:
                    report.drop(MALFORMED, 1)


def _depth(record: dict[str, Any]) -> int:
    depth, level = 0, [record]
    while level:
        depth, level = depth + 1, [each for item in level for each in item.values() if type(each) is dict]
    return depth


class LineDecoder:
    """The decoder of one stream. `check` may leave fixes out, or refuse them all."""

    def __init__(
        self, stream: LineStream, first: bytes, options: ReadOptions, check: Callable[[Fixes, Report], Fixes]
    ) -> None:
        kind = JsonParser if stream.is_json or is_json(first) else TextParser
        self._name, self._parser = stream.name, kind(stream.label, options)
        self._options, self._check = options, check
        self._good_row = b""
        self.problem = ""
        """The reason why nothing in the last lines could be read."""

    def decode(self, lines: bytes, total: Report) -> Iterator[Fixes]:
        try:
            with prefix_errors(self._name):
                pending = [self._parser.rows(lines, total)]
        except GpuflowError as error:
            total.drop(MALFORMED, lines.count(b"\n"))
            self.problem = error.message
            return
        attempts, has_fixes, problem = 0, False, ""
        while pending:
            rows, attempts = pending.pop(), attempts + 1
            if not rows.strip():
                continue
            try:
                with prefix_errors(self._name):
                    fixes, report = self._read(rows)
                    fixes, has_fixes = self._check(fixes, report), True
                if not report.dropped and not report.repaired:
                    self._good_row = rows.rstrip(b"\r\n").rpartition(b"\n")[2] + b"\n"
            except GpuflowError as error:
                problem = problem or error.message
                if (retried := self._read_after_good_row(rows)) is None:
                    middle = rows.rfind(b"\n", 0, len(rows) // 2) + 1 or rows.find(b"\n") + 1
                    if middle < len(rows) and attempts < MAX_ATTEMPTS:
                        pending += [rows[middle:], rows[:middle]]
                    else:
                        total.drop(MALFORMED, rows.count(b"\n"))
                    continue
                fixes, report = retried
                has_fixes |= len(fixes) > 0
            merge_report(total, report)
            yield fixes
        self.problem = "" if has_fixes else problem or self.problem

    def _read_after_good_row(self, rows: bytes) -> tuple[Fixes, Report] | None:
        """Reads rows that the readers refuse alone, so that they are judged as they would be in a file."""
        with suppress(GpuflowError):
            if self._good_row:
                (good, alone), (fixes, report) = self._read(self._good_row), self._read(self._good_row + rows)
                if report.columns == alone.columns:
                    return self._check(fixes.take(np.arange(len(good), len(fixes))), report), report
        return None

    def _read(self, rows: bytes) -> tuple[Fixes, Report]:
        report = Report()
        table = self._parser.table(rows, report)
        options = self._options
        if options.id is None and table.bare_rows is None:
            options = options.replace(id=_id_by_name(table))
        # The readers number segments afresh in each batch. Under another name they stay as they are.
        segment = column_names.find(column_names.SEGMENT, table.names)[:1]
        names = [SEGMENT_COLUMN if [at] == segment else name for at, name in enumerate(table.names)]
        table = replace(table, names=names)
        part = read_table(table, options, report)
        if part.date_order is not None and ":" not in (options.time or ""):
            self._options = self._options.replace(time=f"{options.time or ''}:{part.date_order}")
        return part.fixes, report


def merge_report(total: Report, report: Report) -> None:
    total.columns = report.columns | total.columns
    total.dropped += report.dropped
    total.repaired += report.repaired
    total.notes = list(dict.fromkeys([*total.notes, *report.notes]))[:MAX_NOTES]


def _id_by_name(table: Table) -> str | None:
    """Chooses the id columns by name alone, as ids do not repeat in a batch with each vehicle once."""
    objects = column_names.find(column_names.OBJECT_ID, table.names)[:1]
    movers = objects or column_names.find(column_names.PLAIN_ID, table.names)[:1]
    # In GPS logs and aircraft data, a "track" that comes after the mover is its heading.
    trips = column_names.find(column_names.TRIP_ID, table.names)[:1]
    if movers and trips and movers[0] < trips[0] and column_names.key(table.names[trips[0]]) == "track":
        trips = []
    if trips and not objects:  # `id` may then number the rows.
        movers = []
    chosen = [table.names[place] for place in [*movers, *trips] or id_candidates(table)[:1]]
    return ",".join(chosen) or (TOPIC if TOPIC in table.names else None)
