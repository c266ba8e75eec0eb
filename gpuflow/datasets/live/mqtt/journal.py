"""The journal of an MQTT feed: its messages on disk, as JSON Lines."""

import json
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.datasets.live.mqtt.connection import new_client_id
from gpuflow.datasets.live.sources import BATCH_BYTES, Outage
from gpuflow.errors import GpuflowError, needs_extra
from gpuflow.io.atomic import atomic_write

FORMAT, VERSION = "gpuflow journal", 1
MAX_FILES = 1024
"""The most files that are kept, each of about BATCH_BYTES."""
_SETTLED_FILES = 16
"""The number of later files after which a file's messages have surely left the queue."""
_HEADER, _LOCK, _OUTAGES = "feed.json", "feed.lock", "outages.json"
_OUTAGES_HEADER, _MAX_OUTAGES = {"format": "gpuflow outages", "version": 1}, 100


class Journal:
    """A window's messages on disk, so that a restart shows what it showed before.

    The folder holds `feed.json`, which names the address and the broker's session, numbered files, and
    any outages. It is locked until `close`, since two users of one session would each get half its messages.
    """

    def __init__(self, folder: Path, address: MqttAddress) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._file: BinaryIO | None = None
        self.problem = ""
        try:
            with ExitStack() as stack:
                _claim(folder, stack)
                self.session = _session_in(folder, address)
                self._old_numbers = sorted(int(path.stem) for path in folder.glob("[0-9]" * 12 + ".jsonl"))
                last = self._path(self._old_numbers[-1]) if self._old_numbers else None
                self.written_at = None if last is None else last.stat().st_mtime
                """When an earlier run kept its last message."""
                self._claim = stack.pop_all()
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
                    self._close_file()
                    self._number += 1
                    self._file = self._path(self._number).open("xb", buffering=0)
                    self._newest[self._number] = None
                self._file.write(lines)
                self.problem = ""
            except OSError as error:
                self.problem = f"Messages cannot be kept in {self._folder} ({error.strerror})."

    def outages(self) -> list[Outage]:
        """Returns the outages that left holes in the messages."""
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            saved = json.loads((self._folder / _OUTAGES).read_bytes())
            if _OUTAGES_HEADER.items() <= saved.items():
                return [
                    Outage(float(start), float(end), str(cause)) for start, end, cause in saved["outages"]
                ]
        return []

    def add_outage(self, outage: Outage) -> None:
        outages = [*dict.fromkeys([*self.outages(), outage])][-_MAX_OUTAGES:]
        with suppress(OSError, GpuflowError), atomic_write(self._folder / _OUTAGES) as stream:
            stream.write(json.dumps(_OUTAGES_HEADER | {"outages": outages}).encode())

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
        self._close_file()
        self._claim.close()

    def _close_file(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:012}.jsonl"


def _claim(folder: Path, stack: ExitStack) -> None:
    """Locks the folder until `stack` is closed. The system holds the lock, so a crash releases it too."""
    with needs_extra("mqtt", "MQTT"):
        from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    names = {path.name for path in folder.iterdir()}
    if names and names.isdisjoint((_HEADER, _LOCK)):
        raise GpuflowError(f"{folder}: this holds other files. Give --keep a new or empty folder.")
    try:
        stack.enter_context(FileLock(folder / _LOCK, timeout=0, thread_local=False))
    except Timeout:
        raise GpuflowError(
            f"{folder}: this is in use by another gpuflow. Give --keep a folder of its own for each."
        ) from None


def _session_in(folder: Path, address: MqttAddress) -> str:
    """Returns the client id that `feed.json` holds. An empty folder gets a new one."""
    path = folder / _HEADER
    header = {"format": FORMAT, "version": VERSION, "address": str(address)}
    if not path.exists():
        with atomic_write(path) as stream:
            stream.write(json.dumps(header | {"session": new_client_id()}).encode())
    with suppress(ValueError, LookupError, TypeError):
        saved = json.loads(path.read_bytes())
        if all(saved[name] == value for name, value in header.items()):
            return str(saved["session"])
    raise GpuflowError(f"{folder}: this was kept for another feed or version. Give --keep another folder.")
