"""Opening a background in a thread, so that the window goes on."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from gpuflow.errors import GpuflowError

Value = TypeVar("Value")


class AsyncLoad(Generic[Value]):
    """The thread is a daemon, so that a huge file cannot hold up quitting."""

    def __init__(self, open_it: Callable[[], Value], on_change: Callable[[], None]) -> None:
        self.value: Value | None = None
        self.problem: str | None = None
        self.done = threading.Event()
        threading.Thread(target=self._run, args=(open_it, on_change), daemon=True).start()

    def _run(self, open_it: Callable[[], Value], on_change: Callable[[], None]) -> None:
        try:
            self.value = open_it()
        except Exception as error:  # whatever it is, the map must go on without this background
            self.problem = describe_error(error)
        on_change()
        self.done.set()


def describe_error(error: Exception) -> str:
    if isinstance(error, GpuflowError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is too little memory for it. Use a smaller one."
    cause = getattr(error, "strerror", None) or type(error).__name__  # its own text might quote a URL
    return f"It cannot be read ({cause})."
