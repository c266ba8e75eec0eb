"""What the window has whether or not a file is open: tasks, messages and the file dialog."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeVar

from imgui_bundle import imgui

from gpuflow.viewer.jobs import Job, explained
from gpuflow.viewer.panels.file_dialog import FileDialog

Result = TypeVar("Result")

NOTE_SECONDS = 8.0


@dataclass(eq=False)
class Task:
    label: str
    job: Job[Any] | None = None
    done: Callable[[Any], None] = lambda _: None
    steps: Generator[float, None, None] | None = None
    """In place of a job, for work that needs OpenGL. One step is taken between two frames."""
    share: float | None = None


@dataclass(eq=False)
class Message:
    text: str
    is_problem: bool
    """A problem stays until it is dismissed."""
    since: float


class Desk:
    def __init__(self, wake: Callable[[], None]) -> None:
        self.wake, self.dialog = wake, FileDialog()
        self.tasks: list[Task] = []
        self.messages: list[Message] = []

    def say(self, text: str, is_problem: bool = False) -> None:
        others = [message for message in self.messages if message.text != text]
        self.messages = [*others[-3:], Message(text, is_problem, imgui.get_time())]

    def fail(self, text: str) -> None:
        self.say(text, is_problem=True)

    def run(self, label: str, work: Callable[[Job[Result]], Result], done: Callable[[Result], None]) -> Task:
        """`work` runs on another thread, and then `done` on this one. A failure becomes a message."""
        self.tasks.append(Task(label, Job(work, self.wake), done))
        return self.tasks[-1]

    def step_through(self, label: str, steps: Generator[float, None, None]) -> None:
        self.tasks.append(Task(label, steps=steps))

    def cancel(self, task: Task) -> None:
        if task.job is not None:
            task.job.cancel()
        if task.steps is not None:
            task.steps.close()
        if task in self.tasks:
            self.tasks.remove(task)

    def attend(self) -> None:
        """Call between frames."""
        now = imgui.get_time()
        self.messages = [each for each in self.messages if each.is_problem or now < each.since + NOTE_SECONDS]
        for task in self.tasks.copy():
            try:
                self._advance(task)
            except Exception as error:
                self.cancel(task)
                self.fail(explained(error))

    def close(self) -> None:
        for task in self.tasks.copy():
            self.cancel(task)
            if task.job is not None:
                task.job.wait(2.0)  # lets a writer remove its unfinished file

    def _advance(self, task: Task) -> None:
        if task.steps is not None:
            task.share = next(task.steps, None)
            if task.share is None:
                self.tasks.remove(task)
        elif task.job is not None:
            task.share = task.job.share
            if task.job.is_done:
                self.cancel(task)
                if task.job.problem:
                    self.fail(task.job.problem)
                else:
                    task.done(task.job.result)
