"""Who does the work: this process, job after job, or a cluster. Both run the very same jobs."""

import os
import pickle
import shutil
import tempfile
import weakref
from collections.abc import Callable, Generator, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.model.progress import Progress

Held = Any
"""Stands for a large value that the crew keeps for as long as this lives."""
Outcome = tuple[Any, Sequence[Any]]
"""An answer for the caller, and values to be held."""


class Job(NamedTuple):
    work: Callable[..., Outcome]
    """It is given the values of `inputs`. It may be run twice, and must then give the same."""
    inputs: Sequence[Held] = ()


class Crew(Protocol):
    @property
    def jobs_wanted(self) -> int:
        """Work that is cut into so many jobs keeps everyone busy."""

    def run(self, jobs: Iterable[Job]) -> Generator[tuple[Any, list[Held]], None, None]:
        """In order. Only a few are begun ahead, and closing it drops them."""


def run_all(crew: Crew, jobs: Sequence[Job], progress: Progress) -> list[tuple[Any, list[Held]]]:
    outcomes = []
    for outcome in crew.run(jobs):
        outcomes.append(outcome)
        progress(len(outcomes) / len(jobs))
    return outcomes


class _Scratch:
    """A private folder, which goes when nothing in it is held any more."""

    def __init__(self) -> None:
        # Many systems keep /tmp in memory.
        is_chosen = "TMPDIR" in os.environ or not os.access("/var/tmp", os.W_OK)
        self.path = tempfile.mkdtemp(prefix="gpuflow-", dir=None if is_chosen else "/var/tmp")
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class _OnDisk:
    def __init__(self, scratch: _Scratch, value: object) -> None:
        handle, name = tempfile.mkstemp(dir=scratch.path)
        self._scratch, self._path = scratch, Path(name)
        weakref.finalize(self, self._path.unlink, missing_ok=True)
        with os.fdopen(handle, "wb") as file:
            pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)

    def value(self) -> Any:
        with self._path.open("rb") as file:
            return pickle.load(file)


class OneProcess:
    """It holds values on disk."""

    jobs_wanted = 1

    def run(self, jobs: Iterable[Job]) -> Generator[tuple[Any, list[Held]], None, None]:
        return (self._done(job) for job in jobs)

    @cached_property
    def _scratch(self) -> _Scratch:
        return _Scratch()

    def _done(self, job: Job) -> tuple[Any, list[Held]]:
        answer, values = job.work(*(each.value() for each in job.inputs))
        pa.default_memory_pool().release_unused()  # NumPy cannot use what Arrow holds on to.
        try:
            return answer, [_OnDisk(self._scratch, value) for value in values]
        except OSError as error:
            raise GpuflowError(
                f"Temporary files cannot be written ({error.strerror}). They take 45 bytes a fix or more. "
                "Set TMPDIR to a folder with room."
            ) from None
