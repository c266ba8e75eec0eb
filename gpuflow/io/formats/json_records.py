"""JSON Lines, or a JSON list of records, by itself or in an object such as {"data": [...]}."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pyarrow as pa

from gpuflow.io import arrow, column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import JSON, sniff_kind
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.tables.vector_table import make_table
from gpuflow.io.text.json_stream import JsonStream
from gpuflow.io.vector.geojson import is_geojson
from gpuflow.model.report import Report

NAME = "JSON Lines and JSON records"
SUFFIXES = (".json", ".jsonl", ".ndjson")

_LISTS = ("data", "records", "rows", "items", "results", "points", "positions", "locations", "fixes")
_SAMPLE = 1000


def recognises(file: File) -> bool:
    return sniff_kind(file) == JSON and not is_geojson(file)


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    columns = _columns(file, options, report)
    is_lone_record = len(next(iter(columns.values()))) == 1
    if is_lone_record and not (options.x or column_names.has_positions(list(columns))):
        # Settings and metadata lie beside the data in many folders.
        raise NoRowsError("The JSON is one object with no position. Give GeoJSON, or a record for each fix.")
    return read_table(make_table(file.stem, columns), options, report)


def table(file: File, options: ReadOptions, report: Report) -> Table:
    return make_table(file.stem, _columns(file, options, report))


def _columns(file: File, options: ReadOptions, report: Report) -> dict[str, pa.Array]:
    text = JsonStream(file, options, report)
    if columns := _read_with_arrow(text):
        return columns
    records = RecordBuilder(report)
    for item in text.items(_LISTS):
        if isinstance(item, dict):
            for record in [item] if len(records) else _rows_of_frame(item):
                records.add(record)
        else:
            report.drop("not a record", 1)
    if not (columns := records.columns()):
        raise NoRowsError('The JSON has no records such as {"lon": 1, "lat": 2}. Give one for each fix.')
    return columns


def _rows_of_frame(item: dict[str, Any]) -> Iterable[dict[str, Any]]:
    """Returns the rows of an object that pandas wrote by columns, by index or split, or else the object."""
    names, rows = item.get("columns"), item.get("data")
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return (dict(zip(map(str, names), row, strict=False)) for row in rows)
    parts = list(item.values())
    if len(parts) < 2 or not all(isinstance(part, dict) and part.keys() == parts[0].keys() for part in parts):
        return [item]
    # The index is of numbers or times, which tells a frame from a record with nested objects.
    if all(key[:1].isdigit() for key in parts[0]):
        return ({name: part[key] for name, part in item.items()} | {"index": key} for key in parts[0])
    if all(key[:1].isdigit() for key in item):
        return (part | {"index": key} for key, part in item.items())
    return [item]


def _read_with_arrow(text: JsonStream) -> dict[str, pa.Array] | None:
    """Reads JSON Lines several times faster, if their names and types all show in the first of them.

    Left to itself, Arrow would round long ids and drop the zones of times.
    """
    import pyarrow.json

    sample = RecordBuilder(Report())
    with suppress(ValueError, pa.ArrowException):
        first = [json.loads(line) for line in bytes(text.utf8[: 1 << 20]).split(b"\n")[:-1][:_SAMPLE]]
        if text.truncated or len(first) < _SAMPLE or not all(isinstance(each, dict) for each in first):
            return None
        for record in first:
            sample.add(record)
        schema = pa.schema({name: column.type for name, column in sample.columns().items()})
        parsing = pyarrow.json.ParseOptions(schema, unexpected_field_behavior="error")
        read = pyarrow.json.read_json(arrow.buffer_reader(text.utf8), parse_options=parsing)
        return dict(zip(read.column_names, read.columns, strict=True))
    return None
