"""The replay of recorded tracks as a feed: to standard output, a growing file or an MQTT topic."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.mqtt.connection import MAX_UNACKNOWLEDGED, MqttConnection
from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.atomic import check_writable
from gpuflow.io.formula_escape import escape_formulas
from gpuflow.io.writers.track_rows import TrackRows
from gpuflow.model.arrays import ranks_within
from gpuflow.model.assembly.order import fill_missing_times
from gpuflow.model.column import Column
from gpuflow.model.fixes import MICROS
from gpuflow.model.tracks import Tracks

TICK_SECONDS = 0.05
MAX_ROWS_PER_BATCH = 20_000

ReplayBatch = dict[str, Column]
MAX_FIXES_PER_MESSAGE = 1000
_JSON_SUFFIXES = (".jsonl", ".ndjson")


class Replay:
    """Tracks in order of time. A fix with no time goes with the one before; with none at all, 1 s apart."""

    def __init__(self, tracks: Tracks) -> None:
        self._columns = TrackRows(tracks).columns(slice(0, tracks.points))
        if tracks.time is None:
            times = ranks_within(np.diff(tracks.offsets)) * MICROS
        else:
            times = fill_missing_times(tracks.time)
        if TrackRows(tracks).ids_repeat:  # They do for trips that were each a row.
            ids = np.array([f"{name}/{n}" for n, name in enumerate(tracks.ids.tolist(), 1)], object)
            self._columns["track"] = replace(self._columns["track"], labels=ids)
        self._order = np.argsort(times, kind="stable")
        self._times = times[self._order]

    @property
    def seconds(self) -> float:
        return int(self._times[-1] - self._times[0]) / MICROS

    def batches(self, speed: float, loops: bool) -> Iterator[ReplayBatch]:
        """Yields each batch when it is due. Each round of a loop has later times and other ids."""
        started, elapsed = time.monotonic(), (self._times - self._times[0]) / MICROS
        for loop in count() if loops else range(1):
            shift, done = loop * (self.seconds + 1), 0
            while done < len(elapsed):
                wait = started + (shift + elapsed[done]) / speed - time.monotonic()
                if wait > 0:
                    time.sleep(max(wait, TICK_SECONDS))
                now = max(time.monotonic() - started, 1e-9) * speed - shift
                due = int(np.searchsorted(elapsed, now, "right"))
                stop = min(max(due, done + 1), done + MAX_ROWS_PER_BATCH)
                yield self._rows(slice(done, stop), round(shift * MICROS), loop)
                done = stop

    def _rows(self, part: slice, shift: int, loop: int) -> ReplayBatch:
        picked = self._order[part]
        rows = {name: _with_used_labels(column.take(picked)) for name, column in self._columns.items()}
        rows["time"] = Column((self._times[part] + shift).view("datetime64[us]"))
        ids = rows["track"]
        assert ids.labels is not None
        if loop:
            labels = np.array([f"{each}+{loop}" for each in ids.labels.tolist()], object)
            rows["track"] = replace(ids, labels=labels)
        return rows


def _with_used_labels(column: Column) -> Column:
    if column.labels is None or (column.values >= 0).any():
        return column.compacted()
    return replace(column, labels=column.labels[:1])  # One label keeps the type of the column.


def parse_replay_speed(text: str) -> float:
    try:
        speed = np.inf if text == "max" else float(text.removesuffix("x"))
    except ValueError:
        speed = 0.0
    if not speed >= 1e-6:
        raise GpuflowError(f"--speed must be a factor above 0, such as 60, or max, not {text!r}.")
    return speed


def check_new_log(path: Path) -> None:
    if path.suffix.lower() not in (".csv", *_JSON_SUFFIXES) or ":/" in path.as_posix()[2:]:
        raise GpuflowError("--to takes -, a name that ends in .csv or .jsonl, or mqtt://HOST/TOPIC.")
    check_writable(path)
    if path.exists():
        raise GpuflowError(f"{path}: this exists already. Remove it, or give --to another name.")


def write_lines(batches: Iterable[ReplayBatch], path: Path | None) -> None:
    """Writes the batches to a new file, which grows, or else to standard output."""
    if path is None:
        _write(batches, sys.stdout.buffer, is_json=False)
        return
    try:
        with path.open("xb") as stream:
            _write(batches, stream, path.suffix.lower() in _JSON_SUFFIXES)
    except OSError as error:
        raise GpuflowError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def publish(batches: Iterable[ReplayBatch], address: MqttAddress, per_message: int) -> None:
    """Publishes the batches, and waits until all are acknowledged. It outlasts a broker's restart."""
    messages = _messages(batches, per_message)
    with closing(MqttConnection(address, wants_verdicts=True)) as connection:
        _wait_until(lambda: connection.is_ready or bool(connection.problem))
        if not connection.connections:
            raise GpuflowError(f"{address}: {connection.problem}")
        for message in islice(messages, 1):  # The first shows whether the broker takes them.
            connection.publish(message)
        _wait_until(lambda: not connection.in_flight)
        if connection.denial:
            raise GpuflowError(f"{address}: {connection.denial}")
    with closing(MqttConnection(address)) as connection:
        for message in messages:
            _wait_until(lambda: connection.is_ready and connection.in_flight < MAX_UNACKNOWLEDGED)
            connection.publish(message)
        _wait_until(lambda: not connection.in_flight)


def _messages(batches: Iterable[ReplayBatch], per_message: int) -> Iterator[bytes]:
    for records in map(_records, batches):
        for first in range(0, len(records), per_message):
            some = records[first : first + per_message]
            yield some[0] if per_message == 1 else b"[" + b",".join(some) + b"]"


def _wait_until(condition: Callable[[], bool]) -> None:
    while not condition():
        time.sleep(0.005)


def _write(batches: Iterable[ReplayBatch], stream: BinaryIO, is_json: bool) -> None:
    for number, rows in enumerate(batches):
        stream.write(b"\n".join([*_records(rows), b""]) if is_json else _csv(rows, has_header=number == 0))
        stream.flush()


def _csv(rows: ReplayBatch, has_header: bool) -> bytes:
    def cells(column: Column) -> pa.Array:
        array = arrow.from_values(column.values if column.labels is None else column.labels)
        array = escape_formulas(array) if array.type == arrow.TEXT else array
        if column.labels is not None:
            return arrow.plain(arrow.from_codes(column.values, array))
        return arrow.iso_text(array, True) if pa.types.is_timestamp(array.type) else array

    sink, table = pa.BufferOutputStream(), pa.Table.from_arrays(list(map(cells, rows.values())), list(rows))
    pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(include_header=has_header))
    return bytes(sink.getvalue())


def _records(rows: ReplayBatch) -> list[bytes]:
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
