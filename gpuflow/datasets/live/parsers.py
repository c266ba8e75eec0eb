"""The parsers of a stream's lines: into a table at once, which is quick, or into records of any shapes."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from gpuflow.datasets.live.known_messages import gtfs_records
from gpuflow.datasets.live.layout import MALFORMED, Layout, Record
from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError
from gpuflow.io.tables.attributes import distinct_names
from gpuflow.io.tables.records import RecordBuilder, to_arrow
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.vector_table import make_table
from gpuflow.io.text.csv_layout import CsvLayout, csv_body, find_layout
from gpuflow.io.text.csv_loader import CsvLoader
from gpuflow.io.text_encoding import as_utf8, wide_encoding
from gpuflow.model.report import Report

_LIST_KEYS = (
    *("fixes", "data", "records", "rows", "items", "points", "positions", "locations", "features"),
    *("messages", "msgs", "vehicles", "aircraft"),
)
_MAX_HEADER_BYTES = 1 << 16
_STARTS_AS_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*\[?\s*\{\s*"')
_MAX_DEPTH, _MAX_FIELDS = 64, 256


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

    @property
    def has_names(self) -> bool:
        return self._layout is None or self._layout.has_header

    def table(self, rows: bytes, layout: Layout, report: Report) -> tuple[Table, bytes]:
        """Returns a table of rows that should all have `layout`, and no rows that are left over."""
        form = self._layout
        assert form is not None
        loader = CsvLoader(csv_body(memoryview(rows), form, False, report), form, report, lambda _: None)
        bare_rows, prefer_comma = None if form.has_header else form.rows, form.delimiter == ";"
        names = distinct_names(form.names) if form.has_header else form.names
        return Table(self._label, names, loader, bare_rows, prefer_comma), b""

    def records(self, rows: bytes, report: Report) -> list[Record]:
        table, _ = self.table(rows, Layout(), report)
        columns = (each.to_pylist() for each in table.load(list(range(len(table.names)))))
        cells = ([cell or None for cell in column] for column in columns)
        return [dict(zip(table.names, row, strict=True)) for row in zip(*cells, strict=True)]

    def table_of(self, records: list[Record], report: Report) -> Table:
        table, _ = self.table(b"", Layout(), report)
        columns = {name: to_arrow([each[name] for each in records]).cast(arrow.TEXT) for name in table.names}
        return replace(table, load=make_table(self._label, columns).load)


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

    has_names = True

    def __init__(self, label: str, options: ReadOptions) -> None:
        self._label, self._encoding = label, options.encoding
        self._types: dict[str, pa.DataType] = {}
        self._table_names: set[str] = set()
        """The fields that records with a fix have had."""
        self._objects: set[str] = set()
        """The names of the nested objects, each with its dot. Any other dot is part of a name."""

    def rows(self, lines: bytes, report: Report) -> bytes:
        return lines.removeprefix(b"\xef\xbb\xbf")

    def table(self, rows: bytes, layout: Layout, report: Report) -> tuple[Table, bytes] | None:
        """Returns a table of the rows that have `layout`, and the other rows.

        It is several times faster than Python, but returns None unless names and types are as before.
        """
        with suppress(pa.ArrowException, KeyError):
            table = pyarrow.json.read_json(
                arrow.buffer_reader(memoryview(rows)),
                pyarrow.json.ReadOptions(use_threads=False, block_size=len(rows) + 1),
                pyarrow.json.ParseOptions(self._schema(), unexpected_field_behavior="error"),
            )
            table.validate(full=True)
            while any(map(pa.types.is_struct, table.schema.types)):
                table = table.flatten()
            others = b""
            if gaps := [table[name].combine_chunks() for name in layout.columns if table[name].null_count]:
                lines = rows.splitlines(keepends=True)
                is_other = np.any([arrow.to_mask(each.is_null()) for each in gaps], axis=0)
                if len(lines) != len(table):
                    return None
                others = b"".join(lines[at] for at in np.flatnonzero(is_other).tolist())
                table = table.filter(arrow.from_mask(~is_other))
            columns = {name: table[name] for name in table.column_names if name in self._table_names}
            if all(table[name].null_count == len(table) for name in self._types.keys() - columns.keys()):
                return make_table(self._label, columns), others
        return None

    def records(self, rows: bytes, report: Report) -> list[Record]:
        if len(self._objects) > _MAX_FIELDS:
            self._objects.clear()
        return list(self._records(rows, report))

    def table_of(self, records: list[Record], report: Report) -> Table:
        builder = RecordBuilder(report)
        for record in records:
            builder.add(record)
        if not (columns := builder.columns()):
            raise NoRowsError('There is no record such as {"id": 7, "lon": 1.5, "lat": 2.5}.')
        return make_table(self._label, columns)

    def expect(self, table: Table, has_fixes: bool) -> None:
        """Learns the names and types of a table from `table_of`, for `table` to parse the like."""
        if len(self._types) > _MAX_FIELDS:
            self._types, self._table_names = {}, set()
        columns = zip(table.names, table.load(list(range(len(table.names)))), strict=True)
        types = {name: column.type for name, column in columns}
        if has_fixes:
            self._types |= types
            self._table_names.update(types)
        else:
            self._types |= {name: kind for name, kind in types.items() if name not in self._table_names}

    def _schema(self) -> pa.Schema:
        return pa.schema(self._fields("", list(self._types)))

    def _fields(self, prefix: str, names: list[str]) -> dict[str, pa.DataType]:
        fields, inner = {}, defaultdict(list)
        for name in names:
            head, dot, _ = name[len(prefix) :].partition(".")
            if dot and f"{prefix}{head}." in self._objects:
                inner[head].append(name)
            else:
                fields[name[len(prefix) :]] = self._types[name]
        return fields | {
            head: pa.struct(self._fields(f"{prefix}{head}.", each)) for head, each in inner.items()
        }

    def _records(self, rows: bytes, report: Report) -> Iterator[Record]:
        for line in filter(None, map(bytes.strip, rows.split(b"\n"))):
            if b'"entity"' in line and (positions := gtfs_records(line)) is not None:
                report.drop(MALFORMED, not positions)
                yield from positions
                continue
            try:
                item = json.loads(line.decode(self._encoding or "utf-8"))
            except (ValueError, RecursionError):
                item = None
            shared, is_nested = {}, line.count(b"{") > 1
            if isinstance(item, dict) and b"[" in line:
                lists = (name for name in _LIST_KEYS if _holds_records(item.get(name)))
                if name := next(lists, None):
                    shared, item = item, item.pop(name)
            for record in item if isinstance(item, list) else [item]:
                flat: Record = {}  # A record's own fields come before those that its list shares.
                if not isinstance(record, dict):
                    report.drop(MALFORMED, 1)
                elif not is_nested:
                    yield record
                elif self._flatten(record | shared | record if shared else record, "", flat, _MAX_DEPTH):
                    yield flat
                else:
                    report.drop(MALFORMED, 1)

    def _flatten(self, item: dict[str, Any], prefix: str, flat: Record, depth: int) -> bool:
        """Adds an object's fields to `flat`, and a GeoJSON point as lon and lat. Fails if it is too deep."""
        if item.get("type") == "Point" and type(place := item.get("coordinates")) is list:
            item = {name: each for name, each in item.items() if name not in ("type", "coordinates")}
            item.update(zip(("lon", "lat"), place, strict=False))
        self._objects.add(prefix)
        for name, value in item.items():
            if type(value) is not dict:
                flat[prefix + name] = value
            elif depth <= 1 or not self._flatten(value, f"{prefix}{name}.", flat, depth - 1):
                return False
        return True


def _holds_records(value: Any) -> bool:
    return type(value) is list and (not value or dict in map(type, value))
