"""A simulated fleet, and processes that send its fixes on schedule without taking much of a core."""

import io
import os
import socket
import struct
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gpuflow.demos.walks import street_walks

FIXES_A_TRIP, ROUTES = 200, 5000
START = 1_767_225_600
VIEW = "-8.7,41.1,-8.55,41.2"
HEADER = b"id,time,lon,lat\n"


def rounds(vehicles: int, seconds: int) -> Iterator[pa.Table]:
    """A fix of each vehicle, every so many seconds. Each trip has a new id. One fix in 100 comes a round
    late, and none is repeated."""
    x, y = (each.reshape(ROUTES, FIXES_A_TRIP) for each in street_walks(ROUTES, FIXES_A_TRIP))
    random, numbers = np.random.default_rng(0), np.arange(vehicles)
    late = None
    for turn in count():
        lap, fix = np.divmod(turn + numbers, FIXES_A_TRIP)
        trip = lap * vehicles + numbers
        route = trip * 7919 % ROUTES
        table = pa.table(
            {
                "id": trip,
                "time": (START + seconds * (turn + numbers / vehicles)).round(3),
                "lon": (-8.7 + 0.15 * x[route, fix].astype(float)).round(6),
                "lat": (41.1 + 0.1 * y[route, fix].astype(float)).round(6),
            }
        )
        is_late = random.random(vehicles) < 0.01
        yield table.filter(~is_late) if late is None else pa.concat_tables([table.filter(~is_late), late])
        late = table.filter(is_late)


def as_csv(table: pa.Table) -> bytes:
    stream = io.BytesIO()
    pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=False))
    return stream.getvalue()


def as_json(table: pa.Table) -> list[bytes]:
    template = b'{"id":%b,"time":%b,"lon":%b,"lat":%b}'
    return [template % tuple(line.split(b",")) for line in as_csv(table).splitlines()]


def _packet(kind: int, body: bytes) -> bytes:
    length, size = b"", len(body)
    while size > 127:
        length, size = length + bytes([size & 127 | 128]), size >> 7
    return bytes([kind]) + length + bytes([size]) + body


def as_packets(payloads: Sequence[bytes], topic: bytes, ids: Iterator[int]) -> bytes:
    """MQTT's PUBLISH, at least once."""
    name = struct.pack(">H", len(topic)) + topic
    return b"".join(
        _packet(0x32, name + struct.pack(">H", next(ids) % 65535 + 1) + each) for each in payloads
    )


def publisher(port: int) -> Callable[[bytes], None]:
    connection = socket.create_connection(("127.0.0.1", port))
    connection.sendall(_packet(0x10, b"\x00\x04MQTT\x04\x02\x00\x00\x00\x05fleet"))

    def drop_acknowledgements() -> None:
        while connection.recv(1 << 16):
            time.sleep(0.02)

    threading.Thread(target=drop_acknowledgements, daemon=True).start()
    return connection.sendall


def writer(descriptor: int) -> Callable[[bytes], None]:
    def write(content: bytes) -> None:
        while content:
            content = content[os.write(descriptor, content) :]

    return write


def send_on_schedule(
    send: Callable[[bytes], None], pieces: Sequence[bytes], start: float, tick: float
) -> None:
    for number, piece in enumerate(pieces):
        time.sleep(max(start + number * tick - time.monotonic(), 0))
        send(piece)
