"""From some lines of a stream to a Table. What the first lines show of the format holds for the rest."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.file_part import NoRows
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables.records import Records
from gpuflow.io.tables.table import Table
from gpuflow.io.text.body import body_of
from gpuflow.io.text.decoding import as_utf8, wide_encoding
from gpuflow.io.text.layout import Layout, find_layout
from gpuflow.io.text.loader import TextLoader
from gpuflow.io.vector.feature_fixes import table_of
from gpuflow.model.report import Report

MALFORMED = "malformed"
_LISTS = ("fixes", "data", "records", "rows", "items", "points", "positions", "locations")
_MOST_HELD_BYTES = 1 << 16
_STARTS_AS_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*\[?\s*\{\s*"')
_DEEPEST = 64


def is_json(lines: bytes) -> bool:
    """The first line may be the end of one that was begun before."""
    return any(_STARTS_AS_JSON.match(line) for line in lines[:_MOST_HELD_BYTES].split(b"\n", 20))


class TextTables:
    def __init__(self, label: str, options: ReadOptions) -> None:
        self._label, self._options = label, options
        self._layout: Layout | None = None
        self._held = b""

    def rows(self, lines: bytes, report: Report) -> bytes:
        """Those below the header, as UTF-8."""
        if self._layout is not None:
            # After a line end, no stray bytes can be taken for a byte-order mark.
            content = as_utf8(memoryview(b"\n" + lines), report, self._options.encoding)
            return _without_open_quotes(bytes(content[1:]), self._layout.delimiter, report)
        lines, self._held = self._held + lines, b""
        if wide_encoding(lines[:16]):
            raise GpuflowError("UTF-16 cannot be followed. Write the feed as UTF-8.")
        content = as_utf8(memoryview(lines), report, self._options.encoding)
        try:
            layout = find_layout(content, [name for name in (self._options.x, self._options.y) if name])
        except GpuflowError as error:  # so far there is only a title or a header
            if len(lines) > _MOST_HELD_BYTES or (not isinstance(error, NoRows) and lines.count(b"\n") > 20):
                raise
            self._held = lines
            return b""
        self._layout = replace(layout, start=0)
        return _without_open_quotes(bytes(content[layout.start :]), layout.delimiter, report)

    def table(self, rows: bytes, report: Report) -> Table:
        layout = self._layout
        assert layout is not None
        return Table(
            self._label,
            layout.names,
            TextLoader(body_of(memoryview(rows), layout, False, report), layout, report, lambda _: None),
            bare_rows=None if layout.has_header else layout.rows,
            prefer_comma=layout.delimiter == ";",
        )


def _without_open_quotes(rows: bytes, delimiter: str, report: Report) -> bytes:
    """In a feed a row is one line. A quote that stays open would swallow the rows after it."""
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


class JsonTables:
    def __init__(self, label: str, options: ReadOptions) -> None:
        self._label, self._encoding = label, options.encoding
        self._schema: pa.Schema | None = None

    def rows(self, lines: bytes, report: Report) -> bytes:
        return lines.removeprefix(b"\xef\xbb\xbf")

    def table(self, rows: bytes, report: Report) -> Table:
        columns = self._by_arrow(rows)
        if columns is None:
            records = Records(report)
            for record in self._records(rows, report):
                records.add(record)
            if not (columns := records.columns()):
                raise NoRows('There is no record such as {"id": 7, "lon": 1.5, "lat": 2.5}.')
            self._schema = pa.schema({name: column.type for name, column in columns.items()})
        return table_of(self._label, columns)

    def _by_arrow(self, rows: bytes) -> dict[str, pa.Array] | None:
        """Several times faster, while names and types stay as they were."""
        if self._schema is not None:
            with suppress(pa.ArrowException):
                table = pyarrow.json.read_json(
                    arrow.reader_of(memoryview(rows)),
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
                lists = (name for name in _LISTS if isinstance(item.get(name), list))
                if name := next(lists, None):
                    shared, item = item, item.pop(name)
            for record in item if isinstance(item, list) else [item]:
                if isinstance(record, dict) and (len(line) < 2 * _DEEPEST or _depth(record) <= _DEEPEST):
                    yield shared | record
                else:
                    report.drop(MALFORMED, 1)


def _depth(record: dict[str, Any]) -> int:
    depth, level = 0, [record]
    while level:
        depth, level = depth + 1, [each for item in level for each in item.values() if type(each) is dict]
    return depth
