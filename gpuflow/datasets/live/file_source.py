"""Growing files and folders as the source of a feed, followed through log rotation.

A file is known by its inode and its first bytes, not by its name. So one that is renamed is read to its end,
and one that is replaced or emptied is read from its start.
"""

import glob
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from gpuflow.datasets.live.sources import BATCH_BYTES, Batch, FeedSource, LineBuffer, LineStream
from gpuflow.errors import GpuflowError
from gpuflow.io.system import open_shared
from gpuflow.model.report import Report

SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".log", ".json", ".jsonl", ".ndjson")
"""The suffixes of the files in a folder that are followed."""
SCAN_SECONDS, MAX_SCAN_FRACTION = 0.25, 0.05
"""The interval between scans. It grows for a large folder, to keep within the fraction of time."""
LINGER_SECONDS = 10.0
"""How long a log that has been moved away stays open, as its writer may go on for a while."""
MAX_OPEN_FILES = 64
_HEAD_BYTES = 256
_BINARY = (".gz", ".zip", ".bz2", ".xz", ".zst", ".parquet", ".xlsx", ".gpkg", ".shp", ".gpx", ".kml", ".fit")


def check_followable(name: str) -> None:
    """Raises if `name` cannot be followed. It need not exist yet."""
    path = Path(name).expanduser()
    if path.suffix.lower() in _BINARY and not path.is_dir():
        raise GpuflowError(
            f"{name}: only CSV and JSON Lines can be followed. Play other formats with `gpuflow replay`."
        )
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise GpuflowError(f"{name}: this is no file or folder. Send a pipe to standard input, and give -.")


def followed_files(name: str) -> Iterator[Path]:
    path = Path(name).expanduser()
    if path.is_dir():
        for folder, folders, files in os.walk(path):
            folders[:] = [each for each in folders if not each.startswith((".", "_"))]
            wanted = (each for each in files if each.lower().endswith(SUFFIXES) and each[0] not in "._")
            yield from (Path(folder, each) for each in wanted)
    elif path.exists():
        yield path
    else:
        found = map(Path, glob.iglob(str(path), recursive=True))  # noqa: PTH207 (the pattern may be absolute)
        yield from (each for each in found if each.suffix.lower() not in _BINARY)


class _TailedFile:
    offset: int
    _head: bytes

    def __init__(self, path: Path) -> None:
        self.path = path
        self.file: BinaryIO | None = None
        self.eof_signature: tuple[int, int] | None = None
        """The file's size and modification time when it was last read to its end."""
        self.read_at = self.found_at = time.monotonic()
        self._restart()

    def read(self, max_bytes: int, report: Report) -> bytes:
        assert self.file is not None
        status = os.fstat(self.file.fileno())
        if _signature(status) == self.eof_signature:
            return b""
        self.file.seek(0)
        head = self.file.read(_HEAD_BYTES)
        if status.st_size < self.offset or not head.startswith(self._head):
            self.end(report)
            self._restart()
        self.file.seek(self.offset)
        content = self.file.read(max_bytes)
        self.offset, self._head, self.read_at = self.offset + len(content), head, time.monotonic()
        self.eof_signature = _signature(status) if len(content) < max_bytes else None
        return self._lines.push_bytes(content, report)

    def end(self, report: Report) -> None:
        report.drop("half-written line", bool(self._lines.partial.strip()))

    def close(self) -> None:
        if self.file is not None:
            self.file.close()
            self.file = None

    def _restart(self) -> None:
        self.stream, self._lines = LineStream(self.path.name, self.path.stem), LineBuffer()
        self.offset = 0
        self._head = b""


def _signature(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns


class FileSource(FeedSource):
    """Files, folders and globs as a source. At most MAX_OPEN_FILES are open at once."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._logs: dict[tuple[int, int], _TailedFile] = {}
        """The known files by device and inode, the oldest first."""
        self._open: list[_TailedFile] = []
        self._next_scan, self._problem = 0.0, ""

    @property
    def problem(self) -> str:
        return self._problem

    def take(self, report: Report) -> Batch:
        started = time.monotonic()
        if started >= self._next_scan:
            self._scan(report)
            self._next_scan = started + max(SCAN_SECONDS, (time.monotonic() - started) / MAX_SCAN_FRACTION)
        batch, room = [], BATCH_BYTES
        for log in self._open:
            try:
                lines = log.read(room, report) if room > 0 else b""
            except OSError as error:
                self._problem = f"{log.path} cannot be read ({error.strerror})."
                continue
            if lines:
                batch.append((log.stream, lines))
            room = room - len(lines) if log.eof_signature else 0
        has_unopened = any(log.eof_signature is None and log.file is None for log in self._logs.values())
        self.is_behind = room <= 0 or has_unopened
        return batch

    def close(self) -> None:
        for log in self._open:
            log.close()

    def _scan(self, report: Report) -> None:
        found = {}
        for path in (path for name in self._names for path in followed_files(name)):
            with suppress(OSError):
                if path.is_file():
                    status = path.stat()
                    found[status.st_dev, status.st_ino] = status, path
        self._problem = "" if found else f"There is nothing at {self._names[0]} yet."
        now = time.monotonic()
        for key, log in list(self._logs.items()):
            has_lingered = now > max(log.read_at, log.found_at) + LINGER_SECONDS
            if key in found:
                log.found_at = now
            elif log.file is None or (log.eof_signature and has_lingered):
                self._logs.pop(key).end(report)
                log.close()
        self._open = [log for log in self._open if log.file is not None]
        oldest_first = sorted(found.items(), key=lambda item: (item[1][0].st_mtime_ns, item[1][1]))
        for key, (status, path) in oldest_first:
            log = self._logs.get(key) or _TailedFile(path)
            if log.file is None and log.eof_signature != _signature(status):
                if not self._make_room():
                    self._logs[key], log.eof_signature = log, None
                    continue
                try:
                    log.file = open_shared(path)
                except OSError as error:
                    self._problem = f"{path} cannot be opened ({error.strerror})."
                    continue
                self._logs[key], log.eof_signature = log, None
                self._open.append(log)

    def _make_room(self) -> bool:
        """Closes the file that has been quiet for longest, if need be."""
        finished = [log for log in self._open if log.eof_signature]
        if finished and len(self._open) >= MAX_OPEN_FILES:
            idlest = min(finished, key=lambda log: log.read_at)
            idlest.close()
            self._open.remove(idlest)
        return len(self._open) < MAX_OPEN_FILES
