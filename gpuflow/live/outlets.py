"""Where a replay goes."""

import json
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.atomic import check_writable
from gpuflow.io.formulas import defused
from gpuflow.live.address import Address
from gpuflow.live.broker import MOST_UNACKNOWLEDGED, Connection
from gpuflow.live.replaying import Rows
from gpuflow.model.column import Column

MOST_A_MESSAGE = 1000
_JSON_SUFFIXES = (".jsonl", ".ndjson")


def check_new_log(path: Path) -> None:
    if path.suffix.lower() not in (".csv", *_JSON_SUFFIXES) or ":/" in path.as_posix()[2:]:
        raise GpuflowError("--to takes -, a name that ends in .csv or .jsonl, or mqtt://HOST/TOPIC.")
    check_writable(path)
    if path.exists():
        raise GpuflowError(f"{path}: this exists already. Remove it, or give --to another name.")


def write_lines(batches: Iterable[Rows], path: Path | None) -> None:
    """To a new file, which grows, or else to standard output."""
    if path is None:
        _write(batches, sys.stdout.buffer, is_json=False)
        return
    try:
        with path.open("xb") as stream:
            _write(batches, stream, path.suffix.lower() in _JSON_SUFFIXES)
    except OSError as error:
        raise GpuflowError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def publish(batches: Iterable[Rows], address: Address, per_message: int) -> None:
    """Returns when the broker has acknowledged everything. It outlasts a broker's restart."""
    with closing(Connection(address)) as connection:
        _wait_until(lambda: connection.is_ready or bool(connection.problem))
        if not connection.connections:
            raise GpuflowError(f"{address}: {connection.problem}")
        for records in map(_records, batches):
            for first in range(0, len(records), per_message):
                _wait_until(lambda: connection.under_way < MOST_UNACKNOWLEDGED)
                some = records[first : first + per_message]
                connection.publish(some[0] if per_message == 1 else b"[" + b",".join(some) + b"]")
        _wait_until(lambda: not connection.under_way)


def _wait_until(condition: Callable[[], bool]) -> None:
    while not condition():
        time.sleep(0.005)


def _write(batches: Iterable[Rows], stream: BinaryIO, is_json: bool) -> None:
    for number, rows in enumerate(batches):
        stream.write(b"\n".join([*_records(rows), b""]) if is_json else _csv(rows, has_header=number == 0))
        stream.flush()


def _csv(rows: Rows, has_header: bool) -> bytes:
    def cells(column: Column) -> pa.Array:
        array = arrow.from_values(column.values if column.labels is None else column.labels)
        array = defused(array) if array.type == arrow.TEXT else array
        if column.labels is not None:
            return arrow.plain(arrow.labelled(column.values, array))
        return arrow.iso_text(array, True) if pa.types.is_timestamp(array.type) else array

    sink, table = pa.BufferOutputStream(), pa.Table.from_arrays(list(map(cells, rows.values())), list(rows))
    pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(include_header=has_header))
    return bytes(sink.getvalue())


def _records(rows: Rows) -> list[bytes]:
    encode = json.JSONEncoder(separators=(",", ":")).encode
    values = zip(*map(_json_values, rows.values()), strict=True)
    return [encode(dict(zip(rows, row, strict=True))).encode() for row in values]


def _json_values(column: Column) -> list[object]:
    values = column.values
    if column.labels is not None:
        values = np.append(column.labels.astype(object), np.array([None]))[values]
    elif values.dtype.kind == "M":
        values = np.datetime_as_string(values, timezone="UTC")
    elif values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values, np.array(None))
    return list(values.tolist())
