"""An MQTT topic as the source of a feed, and the journal of its messages, which become JSON Lines."""

import json
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

from gpuflow.datasets.live.decoder import TOPIC
from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.mqtt.connection import MqttConnection, new_client_id
from gpuflow.datasets.live.sources import (
    BATCH_BYTES,
    MAX_LINE_BYTES,
    TOO_LONG,
    Batch,
    ByteQueue,
    FeedSource,
    LineStream,
)
from gpuflow.errors import GpuflowError
from gpuflow.io.atomic import atomic_write
from gpuflow.model.report import Report

FORMAT, VERSION = "gpuflow journal", 1
MAX_FILES = 1024
"""The most files that are kept, each of about BATCH_BYTES."""
_SETTLED_FILES = 16
"""The number of later files after which a file's messages have surely left the queue."""
OVERLOAD = "messages lost to overload"
_INSIDE_A_RECORD = re.compile(rb"(?<!\})\n|\n(?!\{)")


class Journal:
    """A window's messages on disk, so that a restart shows what it showed before.

    The folder holds `feed.json`, which names the address and the broker's session, and numbered files.
    """

    def __init__(self, folder: Path, address: MqttAddress) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._file: BinaryIO | None = None
        self.problem = ""
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self.session = _session_in(folder, address)
            self._old_numbers = sorted(int(path.stem) for path in folder.glob("[0-9]" * 12 + ".jsonl"))
        except OSError as error:
            raise GpuflowError(
                f"{folder}: cannot be used ({error.strerror}). Give --keep another folder."
            ) from None
        self._newest: dict[int, int | None] = dict.fromkeys(self._old_numbers)
        """For each file, a time of the feed by which all its messages had come, once that is known."""
        self._number = max(self._old_numbers, default=0)

    def earlier(self) -> Iterator[bytes]:
        """Yields the lines that earlier runs wrote, file by file."""
        for number in self._old_numbers:
            with suppress(OSError):
                lines, end, _ = self._path(number).read_bytes().rpartition(b"\n")
                yield lines + end

    def write(self, lines: bytes) -> None:
        with self._lock:
            try:
                if self._file is None or self._file.tell() > BATCH_BYTES:
                    self.close()
                    self._number += 1
                    self._file = self._path(self._number).open("xb", buffering=0)
                    self._newest[self._number] = None
                self._file.write(lines)
                self.problem = ""
            except OSError as error:
                self.problem = f"Messages cannot be kept in {self._folder} ({error.strerror})."

    def trim(self, start: int, now: int, has_all: bool) -> None:
        """Removes the files whose fixes have left the window. `has_all` says that none is still queued."""
        with self._lock:
            for number, newest in list(self._newest.items()):
                if newest is None and number < self._number - (0 if has_all else _SETTLED_FILES):
                    self._newest[number] = now
                elif (newest is not None and newest < start) or len(self._newest) > MAX_FILES:
                    with suppress(OSError):
                        self._path(number).unlink()
                    del self._newest[number]

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:012}.jsonl"


def _session_in(folder: Path, address: MqttAddress) -> str:
    """Returns the client id that `feed.json` holds. An empty folder gets a new one."""
    path = folder / "feed.json"
    header = {"format": FORMAT, "version": VERSION, "address": str(address)}
    if not path.exists():
        if any(folder.iterdir()):
            raise GpuflowError(f"{folder}: this holds other files. Give --keep a new or empty folder.")
        with atomic_write(path) as stream:
            stream.write(json.dumps(header | {"session": new_client_id()}).encode())
    with suppress(ValueError, LookupError, TypeError):
        saved = json.loads(path.read_bytes())
        if all(saved[name] == value for name, value in header.items()):
            return str(saved["session"])
    raise GpuflowError(f"{folder}: this was kept for another feed or version. Give --keep another folder.")


class MqttSource(FeedSource):
    """A subscription. A full queue drops its oldest messages, as a control room needs the present most."""

    def __init__(self, address: MqttAddress, folder: Path | None) -> None:
        self._stream, self._queue = LineStream(str(address), address.topic, is_json=True), ByteQueue()
        self._adds_topics = address.has_wildcards
        self._lost = self._too_long = 0
        self._reported = 0, 0
        self._journal = None if folder is None else Journal(folder, address)
        self._journalled = None if self._journal is None else self._journal.earlier()
        session = self._journal.session if self._journal else new_client_id()
        self._connection = MqttConnection(address, self._receive, session)

    @property
    def problem(self) -> str:
        return self._connection.problem or (self._journal.problem if self._journal else "")

    @property
    def is_ready(self) -> bool:
        return self._connection.is_ready

    def take(self, report: Report) -> Batch:
        counts = self._lost, self._too_long
        for reason, count, reported in zip((OVERLOAD, TOO_LONG), counts, self._reported, strict=True):
            report.drop(reason, count - reported)
        self._reported, queued = counts, self._queue.size
        if self._journalled is not None and (lines := next(self._journalled, None)) is not None:
            self.is_behind = True
        else:
            self._journalled, lines = None, self._queue.take()
            self.is_behind = len(lines) < queued
        self.has_incoming = self._connection.has_unread
        return [(self._stream, lines)] if lines else []

    def forget_before(self, start: int, now: int) -> None:
        if self._journal is not None and self._journalled is None:
            self._journal.trim(start, now, has_all=not self.is_behind)

    def close(self) -> None:
        self._connection.close(keeps_session=self._journal is not None)
        if self._journal is not None:
            self._journal.close()

    def _receive(self, messages: list[tuple[bytes, bytes]]) -> None:
        fitting = [self._as_lines(*message) for message in messages if len(message[1]) <= MAX_LINE_BYTES]
        self._too_long += len(messages) - len(fitting)
        lines = b"\n".join([*fitting, b""])
        if self._journal is not None:
            self._journal.write(lines)
        self._lost += self._queue.push(lines)

    def _as_lines(self, topic: bytes, payload: bytes) -> bytes:
        lines = payload.strip()
        if b"\n" in lines:
            lines = _INSIDE_A_RECORD.sub(b" ", lines.replace(b"\r", b""))
        if self._adds_topics and lines.startswith(b"["):
            lines = b'{"fixes":' + lines + b"}"
        if self._adds_topics and lines.startswith(b"{"):
            lines = _topic_prefix(topic) + lines[1:].replace(b"\n{", b"\n" + _topic_prefix(topic))
        return lines


@lru_cache(1 << 14)
def _topic_prefix(topic: bytes) -> bytes:
    return f'{{"{TOPIC}":{json.dumps(topic.decode(errors="replace"))},'.encode()
