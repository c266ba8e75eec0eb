"""A result that follows a changing key, and is made beside the window's thread."""

from collections.abc import Callable
from typing import Generic, TypeVar

from gpuflow.viewer.tasks import Job, TaskManager

Result = TypeVar("Result")
INSTANT_SECONDS = 0.004
_NO_KEY = object()


class Latest(Generic[Result]):
    """One job runs at a time, and one that has gone stale is cancelled. Keys are compared, never hashed."""

    def __init__(self) -> None:
        self._job: Job[Result] | None = None
        self._asked: object = _NO_KEY
        self._result: Result | None = None

    @property
    def is_busy(self) -> bool:
        """Whether the last result that `get` gave is not that of its key."""
        return self._job is not None

    @property
    def newest(self) -> Result | None:
        return self._result

    def get(self, tasks: TaskManager, key: object, work: Callable[[Job[Result]], Result]) -> Result | None:
        """Returns the newest result, which is that of an earlier key until `work` has ended."""
        if self._job is not None and key != self._asked:
            self._job.cancel()
            self._asked = _NO_KEY
        self._take(tasks)
        if self._job is None and key != self._asked:
            self._asked, self._job = key, Job(work, tasks.wake)
            self._job.wait(INSTANT_SECONDS)
            self._take(tasks)
        return self._result

    def clear(self) -> None:
        """Cancels the work, and lets go of the result."""
        if self._job is not None:
            self._job.cancel()
        self._job, self._asked, self._result = None, _NO_KEY, None

    def _take(self, tasks: TaskManager) -> None:
        if (job := self._job) is None or not job.is_done:
            return
        self._job = None
        if not job.is_cancelled:
            self._result = job.result
            if job.problem:
                tasks.fail(job.problem)
