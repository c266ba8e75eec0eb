"""The loading of a background in a thread, so that the window goes on."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from gpuflow.errors import GpuflowError

Value = TypeVar("Value")


class AsyncLoad(Generic[Value]):
    """A value that is loaded in a daemon thread, so that a huge file cannot hold up quitting."""

    def __init__(self, load: Callable[[], Value], on_change: Callable[[], None]) -> None:
        self.value: Value | None = None
        self.problem: str | None = None
        self.done = threading.Event()
        threading.Thread(target=self._run, args=(load, on_change), daemon=True).start()

    def _run(self, load: Callable[[], Value], on_change: Callable[[], None]) -> None:
        try:
            self.value = load()
        except Exception as error:  # Whatever it is, the map must go on without this background.
            self.problem = describe_error(error)
        on_change()
        self.done.set()


def describe_error(error: Exception) -> str:
    """Returns a message for the user that quotes no URL."""
    if isinstance(error, GpuflowError):
        return error.message
    if isinstance(error, MemoryError):
        return "There is too little memory for it. Use a smaller one."
    cause = getattr(error, "strerror", None) or type(error).__name__  # Its own text might quote a URL.
    return f"It cannot be read ({cause})."
