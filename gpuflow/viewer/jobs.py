"""Work that runs beside the window, so that the window never waits for it."""

import logging
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from gpuflow.errors import GpuflowError

Result = TypeVar("Result")


class Cancelled(BaseException):
    """Not an Exception, so that no library on the way swallows it."""


class Job(Generic[Result]):
    def __init__(self, work: Callable[["Job[Result]"], Result], wake: Callable[[], None]) -> None:
        """`work` should call `check` or `progress` now and then. `wake` is called when it has ended."""
        self.share: float | None = None
        self.result: Result | None = None
        self.problem = ""
        self.is_done = self.is_cancelled = False
        self._thread = threading.Thread(target=self._run, args=(work, wake), name="gpuflow job", daemon=True)
        self._thread.start()

    def check(self) -> None:
        if self.is_cancelled:
            raise Cancelled

    def progress(self, share: float) -> None:
        self.share = share
        self.check()

    def cancel(self) -> None:
        self.is_cancelled = True

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def _run(self, work: Callable[["Job[Result]"], Result], wake: Callable[[], None]) -> None:
        try:
            self.result = work(self)
        except Cancelled:
            pass
        except Exception as error:
            self.problem = explained(error)
        self.is_done = True
        wake()


def explained(error: Exception) -> str:
    """For the window, which outlives any failure. Call it while `error` is being handled."""
    if isinstance(error, GpuflowError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is too little memory for this. Use a coarser grid, or less input."
    logging.getLogger("gpuflow").exception("A fault in gpuflow:")
    return f"A fault in gpuflow ({type(error).__name__}: {error}). The terminal has the details."
