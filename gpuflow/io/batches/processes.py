"""Worker processes for the formats that are parsed in Python.

They are plain subprocesses that import only gpuflow. Unlike those of multiprocessing, they do not run the
caller's script again, do not fork its threads, and can be started from a daemon such as a Dask worker.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import PurePath
from typing import IO, Any, TypeVar

Result = TypeVar("Result")

_READY = b"gpuflow worker\n"
_PROGRAM = f"from {__name__} import serve; serve()"


def can_start_processes() -> bool:
    """Whether there is an interpreter to start. In a program that embeds Python, there may be none."""
    name = PurePath(sys.executable or "").name.lower()
    return name.startswith("python") and not getattr(sys, "frozen", False)


class ProcessPool:
    """Calls functions in other processes. A call that has not begun can be cancelled and made here."""

    def __init__(self, size: int) -> None:
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        """The process of each thread."""
        self._lock, self._is_closed = threading.Lock(), False
        self._threads = ThreadPoolExecutor(size, initializer=self._start)

    def submit(self, work: Callable[[], Result]) -> Future[Result]:
        """The future fails if `work` does, or its process."""
        return self._threads.submit(self._call, work)

    def close(self) -> None:
        """Ends the processes at once, whatever they are doing."""
        with self._lock:
            self._is_closed = True
        for process in self._processes.values():
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            with suppress(OSError), process:  # This closes its pipes and waits for it.
                pass

    def _start(self) -> None:
        # Each process has one core's work, and finds the packages that this one does.
        settings = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        settings["PYTHONPATH"] = os.pathsep.join(os.fspath(each) or os.curdir for each in sys.path)
        with self._lock, suppress(OSError):
            if not self._is_closed:
                # In a session or console of its own, it gets no Ctrl-C. It ends when its input does.
                self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | settings,
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
        if (process := self._processes.get(threading.get_ident())) and process.stdout:
            any(line.endswith(_READY) for line in process.stdout)

    def _call(self, work: Callable[[], Result]) -> Result:
        process = self._processes[threading.get_ident()]
        assert process.stdin and process.stdout
        _send(work, process.stdin)
        is_done, result = pickle.load(process.stdout)
        if not is_done:
            raise ChildProcessError
        return result  # type: ignore[no-any-return]


def serve() -> None:
    """Runs in a worker, until its input ends."""
    from gpuflow.io import formats

    formats.suffixes()
    # Whatever a library prints must not get among the results.
    with os.fdopen(os.dup(1), "wb") as results, suppress(EOFError):
        os.dup2(2, 1)
        results.write(_READY)
        results.flush()
        while True:
            work = pickle.load(sys.stdin.buffer)
            try:
                _send((True, work()), results)
            except Exception:  # The caller does the work again, and so meets the error itself.
                _send((False, None), results)


def _send(value: Any, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
    stream.flush()
