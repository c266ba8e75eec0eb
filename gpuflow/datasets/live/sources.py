"""The base class and buffers of a feed's sources, and standard input as one such source."""

import os
import threading
from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpuflow.model.report import Report

BATCH_BYTES = 2 << 20
"""The most bytes that a source hands over at once, give or take a line."""
QUEUE_BYTES, READ_BYTES = 16 << 20, 1 << 18
MAX_LINE_BYTES = 1 << 20
TOO_LONG = f"longer than {MAX_LINE_BYTES >> 20} MB"


@dataclass(eq=False)
class LineStream:
    """A succession of lines in one format."""

    name: str
    label: str
    """The id of the stream's only track, if its rows have no ids."""
    topic: str = ""
    """The topic that was subscribed to, if the lines are MQTT messages. They are then JSON."""
    decoder: Any = field(default=None, repr=False)
    """The stream's LineDecoder, which remembers what has been detected of the format."""


Batch = list[tuple[LineStream, bytes]]
"""Whole lines, each run of them with the stream that it belongs to."""


class Outage(NamedTuple):
    """A time for which a source was cut off, in seconds since 1970."""

    start: float
    end: float
    cause: str
    """Why what was sent meanwhile is lost, or nothing if it should still come."""


class FeedSource:
    """Something that a feed reads lines from."""

    is_behind = False
    """Whether the last `take` left more that was there to be taken."""
    has_incoming = False
    """Whether more data was on its way in at the last `take`. That is a backlog only if it lasts."""
    has_ended = False

    @property
    def problem(self) -> str:
        return ""

    @property
    def why_outages_lose(self) -> str:
        """Why any outage of this source loses fixes, or nothing if it need not."""
        return ""

    def take_outages(self) -> list[Outage]:
        """Returns the outages that have ended since the last call."""
        return []

    def remember(self, outage: Outage) -> None:
        """Receives an outage that has cost fixes, so that a later run with the same fixes can tell of it."""

    def take(self, report: Report) -> Batch:
        """Returns the lines that have arrived, without waiting."""
        raise NotImplementedError

    def forget_before(self, start: int, now: int) -> None:
        """Receives the window's start and the feed's time after each batch."""

    def close(self) -> None:
        """Ends threads and closes files."""


class LineBuffer:
    """A buffer that holds back a line until its end has come."""

    def __init__(self) -> None:
        self.partial = b""
        self._is_skipping = False

    def push_bytes(self, content: bytes, report: Report) -> bytes:
        """Adds bytes, and returns the lines that they complete."""
        if self._is_skipping:
            _, end, content = content.partition(b"\n")
            self._is_skipping = not end
        lines, end, self.partial = (self.partial + content).rpartition(b"\n")
        if len(self.partial) > MAX_LINE_BYTES:
            self.partial, self._is_skipping = b"", True
            report.drop(TOO_LONG, 1)
        return lines + end


class ByteQueue:
    """A bounded queue of bytes from one thread to another."""

    def __init__(self) -> None:
        self.size = 0
        self._chunks: deque[bytes] = deque()
        self._changed = threading.Condition(threading.Lock())

    def put(self, chunk: bytes) -> None:
        """Adds a chunk, waiting for room if the queue is full."""
        with self._changed:
            self._changed.wait_for(lambda: self.size < QUEUE_BYTES)
            self._chunks.append(chunk)
            self.size += len(chunk)

    def push(self, chunk: bytes) -> int:
        """Adds a chunk, dropping the oldest ones to make room. Returns the number of lines lost."""
        lost = 0
        with self._changed:
            self._chunks.append(chunk)
            self.size += len(chunk)
            while self.size > QUEUE_BYTES and len(self._chunks) > 1:
                oldest = self._chunks.popleft()
                self.size, lost = self.size - len(oldest), lost + oldest.count(b"\n")
        return lost

    def take(self) -> bytes:
        with self._changed:
            taken, floor = [], max(self.size - BATCH_BYTES, 0)
            while self._chunks and self.size > floor:
                taken.append(self._chunks.popleft())
                self.size -= len(taken[-1])
            self._changed.notify()
        return b"".join(taken)


class PipeSource(FeedSource):
    """A pipe as a source. When its queue is full it stops reading, and the writer has to wait."""

    def __init__(self, descriptor: int) -> None:
        self._stream = LineStream("Standard input", "stdin")
        self._lines, self._queue = LineBuffer(), ByteQueue()
        self._is_open = True
        threading.Thread(target=self._read, args=(descriptor,), name="gpuflow pipe", daemon=True).start()

    def take(self, report: Report) -> Batch:
        was_open, queued = self._is_open, self._queue.size
        content = self._queue.take()
        self.is_behind = len(content) < queued
        self.has_ended = not was_open and not self._queue.size
        lines = self._lines.push_bytes(content, report)
        if self.has_ended and self._lines.partial:
            lines += self._lines.push_bytes(b"\n", report)
        return [(self._stream, lines)] if lines else []

    def close(self) -> None:
        self._is_open = False
        self._queue.take()

    def _read(self, descriptor: int) -> None:
        try:
            while self._is_open and (content := os.read(descriptor, READ_BYTES)):
                self._queue.put(content)
        except OSError:
            pass  # An error ends the feed, as the end of the input does.
        self._is_open = False
