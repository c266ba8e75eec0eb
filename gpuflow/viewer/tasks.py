"""Work that runs beside the window, so that it never waits, and the messages that come of it."""

import logging
import threading
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.model.report import WARNING
from gpuflow.options.declaration import Option
from gpuflow.viewer.file_dialog import FileDialog
from gpuflow.viewer.wording import in_window

Result = TypeVar("Result")
NOTE_SECONDS = 8.0


class Cancelled(BaseException):
    """Ends a cancelled job. It is no Exception, so that no library on the way swallows it."""


class Job(Generic[Result]):
    """Work on a thread of its own."""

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
            self.problem = describe_error(error)
        self.is_done = True
        wake()


def describe_error(error: Exception) -> str:
    """Returns a message for the window, which outlives any failure. Call it while handling `error`."""
    if isinstance(error, GpuflowError):
        return error.message
    if isinstance(error, MemoryError):
        return "There is too little memory for this. Use a coarser grid, or less input."
    logging.getLogger("gpuflow").exception("A fault in gpuflow:")
    return f"A fault in gpuflow ({type(error).__name__}: {error}). The terminal has the details."


@dataclass(eq=False)
class Task:
    """Work that the window shows as under way."""

    label: str
    job: Job[Any] | None = None
    done: Callable[[Any], None] = lambda _: None
    steps: Generator[float, None, None] | None = None
    """Work that needs OpenGL, in place of a job. It is advanced once between two frames."""
    share: float | None = None
    failed: Callable[[str], None] | None = None
    """What takes the job's problem, in place of a message."""


@dataclass(eq=False)
class Message:
    text: str
    original: str
    """The text with its flags, for the terminal."""
    is_problem: bool
    """Whether something failed. That stays until it is dismissed, and so does a warning."""
    since: float
    remedy: tuple[str, Callable[[], object]] | None = None
    """The label and the action of a button that puts it right."""

    @property
    def is_warning(self) -> bool:
        return self.original.startswith(WARNING)

    @property
    def stays(self) -> bool:
        return self.is_problem or self.is_warning


class TaskManager:
    """The window's tasks, messages and file dialog, which it has whether or not a file is open."""

    def __init__(self, wake: Callable[[], None], options: Mapping[str, Option]) -> None:
        self.wake, self.dialog, self._options = (
            wake,
            FileDialog(lambda text: self.say(WARNING + text)),
            options,
        )
        self.running: list[Task] = []
        self.messages: list[Message] = []

    def worded(self, text: str) -> str:
        """Returns a message with controls in place of its flags. Every message that is shown needs it."""
        return in_window(text, self._options)

    def say(
        self, text: str, is_problem: bool = False, remedy: tuple[str, Callable[[], object]] | None = None
    ) -> None:
        others = [message for message in self.messages if message.original != text]
        self.messages = [*others[-3:], Message(self.worded(text), text, is_problem, imgui.get_time(), remedy)]

    def fail(self, text: str) -> None:
        self.say(text, is_problem=True)

    def run(self, label: str, work: Callable[[Job[Result]], Result], done: Callable[[Result], None]) -> Task:
        """Runs `work` on another thread, and then `done` on this one. A failure becomes a message."""
        self.running.append(Task(label, Job(work, self.wake), done))
        return self.running[-1]

    def step_through(self, label: str, steps: Generator[float, None, None]) -> None:
        self.running.append(Task(label, steps=steps))

    def cancel(self, task: Task) -> None:
        if task.job is not None:
            task.job.cancel()
        if task.steps is not None:
            task.steps.close()
        if task in self.running:
            self.running.remove(task)

    def update(self) -> None:
        """Advances the tasks and drops old notes. Call it between frames."""
        now = imgui.get_time()
        self.messages = [each for each in self.messages if each.stays or now < each.since + NOTE_SECONDS]
        for task in self.running.copy():
            try:
                self._advance(task)
            except Exception as error:
                self.cancel(task)
                self.fail(describe_error(error))

    def close(self) -> None:
        for task in self.running.copy():
            self.cancel(task)
            if task.job is not None:
                task.job.wait(2.0)  # This lets a writer remove its unfinished file.

    def _advance(self, task: Task) -> None:
        if task.steps is not None:
            task.share = next(task.steps, None)
            if task.share is None:
                self.running.remove(task)
        elif task.job is not None:
            task.share = task.job.share
            if task.job.is_done:
                self.cancel(task)
                if task.job.problem:
                    (task.failed or self.fail)(task.job.problem)
                else:
                    task.done(task.job.result)
