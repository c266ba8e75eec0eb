"""What a feed reads from, and standard input as one such inlet."""

import os
import threading
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from gpuflow.model.report import Report

BATCH_BYTES = 2 << 20
"""The most that an inlet hands over at once, give or take a line."""
QUEUE_BYTES, READ_BYTES = 16 << 20, 1 << 18
MAX_LINE_BYTES = 1 << 20
TOO_LONG = f"longer than {MAX_LINE_BYTES >> 20} MB"


@dataclass(eq=False)
class LineStream:
    """A succession of lines in one format."""

    name: str
    label: str
    """The id of its one track, if it has no ids."""
    is_json: bool | None = None
    decoder: Any = field(default=None, repr=False)
    """The feed keeps here what it has learnt of the format."""


Batch = list[tuple[LineStream, bytes]]
"""Whole lines."""


class FeedSource:
    is_behind = False
    """Whether the last `take` left more that was there to be taken."""
    is_pressed = False
    """Whether more was then on its way in. That is a backlog only if it lasts."""
    has_ended = False

    @property
    def problem(self) -> str:
        return ""

    def take(self, report: Report) -> Batch:
        """Never waits."""
        raise NotImplementedError

    def forget_before(self, start: int, now: int) -> None:
        """Is told the window's times after each batch."""

    def close(self) -> None:
        """Ends threads and closes files."""


class LineBuffer:
    """Holds back a line until its end has come."""

    def __init__(self) -> None:
        self.begun = b""
        self._skips = False

    def of(self, content: bytes, report: Report) -> bytes:
        if self._skips:
            _, end, content = content.partition(b"\n")
            self._skips = not end
        lines, end, self.begun = (self.begun + content).rpartition(b"\n")
        if len(self.begun) > MAX_LINE_BYTES:
            self.begun, self._skips = b"", True
            report.drop(TOO_LONG, 1)
        return lines + end


class ByteQueue:
    """Of bytes, from one thread to another."""

    def __init__(self) -> None:
        self.size = 0
        self._pieces: deque[bytes] = deque()
        self._changed = threading.Condition(threading.Lock())

    def put(self, piece: bytes) -> None:
        """Waits for room."""
        with self._changed:
            self._changed.wait_for(lambda: self.size < QUEUE_BYTES)
            self._pieces.append(piece)
            self.size += len(piece)

    def push(self, piece: bytes) -> int:
        """Makes room, and returns how many lines had to go. The oldest go first."""
        lost = 0
        with self._changed:
            self._pieces.append(piece)
            self.size += len(piece)
            while self.size > QUEUE_BYTES and len(self._pieces) > 1:
                oldest = self._pieces.popleft()
                self.size, lost = self.size - len(oldest), lost + oldest.count(b"\n")
        return lost

    def take(self) -> bytes:
        with self._changed:
            taken, least = [], max(self.size - BATCH_BYTES, 0)
            while self._pieces and self.size > least:
                taken.append(self._pieces.popleft())
                self.size -= len(taken[-1])
            self._changed.notify()
        return b"".join(taken)


class PipeSource(FeedSource):
    """When the queue is full it stops reading, and the writer has to wait."""

    def __init__(self, descriptor: int) -> None:
        self._stream, self._lines, self._queue = (
            LineStream("Standard input", "stdin"),
            LineBuffer(),
            ByteQueue(),
        )
        self._is_open = True
        threading.Thread(target=self._read, args=(descriptor,), name="gpuflow pipe", daemon=True).start()

    def take(self, report: Report) -> Batch:
        was_open, had = self._is_open, self._queue.size
        content = self._queue.take()
        self.is_behind = len(content) < had
        self.has_ended = not was_open and not self._queue.size
        lines = self._lines.of(content, report)
        if self.has_ended and self._lines.begun:
            lines += self._lines.of(b"\n", report)
        return [(self._stream, lines)] if lines else []

    def close(self) -> None:
        self._is_open = False
        self._queue.take()

    def _read(self, descriptor: int) -> None:
        try:
            while self._is_open and (content := os.read(descriptor, READ_BYTES)):
                self._queue.put(content)
        except OSError:
            pass  # it ends, as at the end of the input
        self._is_open = False
