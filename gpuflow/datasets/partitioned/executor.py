"""Who does the work: this process, job after job, or a cluster. Both run the very same jobs."""

import logging
import os
import pickle
import shutil
import tempfile
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from gpuflow.errors import GpuflowError, needs_extra
from gpuflow.model.progress import Progress

Future = Any
"""Stands for a large value that the crew keeps for as long as this lives."""
JobResult = tuple[Any, Sequence[Any]]
"""An answer for the caller, and values to be held."""


class Job(NamedTuple):
    work: Callable[..., JobResult]
    """It is given the values of `inputs`. It may be run twice, and must then give the same."""
    inputs: Sequence[Future] = ()


class Executor(Protocol):
    @property
    def jobs_wanted(self) -> int:
        """Work that is cut into so many jobs keeps everyone busy."""

    def run(self, jobs: Iterable[Job]) -> Generator[tuple[Any, list[Future]], None, None]:
        """In order. Only a few are begun ahead, and closing it drops them."""


def run_all(crew: Executor, jobs: Sequence[Job], progress: Progress) -> list[tuple[Any, list[Future]]]:
    outcomes = []
    for outcome in crew.run(jobs):
        outcomes.append(outcome)
        progress(len(outcomes) / len(jobs))
    return outcomes


class _ScratchFolder:
    """A private folder, which goes when nothing in it is held any more."""

    def __init__(self) -> None:
        # Many systems keep /tmp in memory.
        is_chosen = "TMPDIR" in os.environ or not os.access("/var/tmp", os.W_OK)
        self.path = tempfile.mkdtemp(prefix="gpuflow-", dir=None if is_chosen else "/var/tmp")
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class _SpilledValue:
    def __init__(self, scratch: _ScratchFolder, value: object) -> None:
        handle, name = tempfile.mkstemp(dir=scratch.path)
        self._scratch, self._path = scratch, Path(name)
        weakref.finalize(self, self._path.unlink, missing_ok=True)
        with os.fdopen(handle, "wb") as file:
            pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)

    def value(self) -> Any:
        with self._path.open("rb") as file:
            return pickle.load(file)


class LocalExecutor:
    """It holds values on disk."""

    jobs_wanted = 1

    def run(self, jobs: Iterable[Job]) -> Generator[tuple[Any, list[Future]], None, None]:
        return (self._done(job) for job in jobs)

    @cached_property
    def _scratch(self) -> _ScratchFolder:
        return _ScratchFolder()

    def _done(self, job: Job) -> tuple[Any, list[Future]]:
        answer, values = job.work(*(each.value() for each in job.inputs))
        pa.default_memory_pool().release_unused()  # NumPy cannot use what Arrow holds on to.
        try:
            return answer, [_SpilledValue(self._scratch, value) for value in values]
        except OSError as error:
            raise GpuflowError(
                f"Temporary files cannot be written ({error.strerror}). They take 45 bytes a fix or more. "
                "Set TMPDIR to a folder with room."
            ) from None


CONNECT_SECONDS = 10
_JOBS_PER_THREAD = 3


class DaskExecutor:
    def __init__(self, address: str) -> None:
        with needs_extra("dask", "--scheduler, here and on the workers,"):
            import distributed
            import fsspec  # noqa: F401
        if not isinstance(address, str) or not address.strip():
            raise GpuflowError(f"--scheduler must be an address such as tcp://HOST:8786, not {address!r}.")
        try:
            self._client = distributed.Client(address, set_as_default=False, timeout=CONNECT_SECONDS)
        except (OSError, ValueError, TypeError) as error:
            raise GpuflowError(
                f"{address}: No Dask scheduler answers ({' '.join(str(error).split())[:120]}). "
                "Check the address, such as tcp://HOST:8786, and that the scheduler runs."
            ) from None
        weakref.finalize(self, _close, self._client)
        if not self._workers():
            logging.getLogger("gpuflow").info("%s has no workers yet. Waiting for one.", address)
            self._client.wait_for_workers(1)
        self._check_workers()

    @property
    def jobs_wanted(self) -> int:
        return _JOBS_PER_THREAD * max(1, sum(worker["nthreads"] for worker in self._workers()))

    @property
    def bytes_a_thread(self) -> float | None:
        """On the smallest worker. None if they have no limits."""
        limited = [worker for worker in self._workers() if worker["memory_limit"]]
        return min((worker["memory_limit"] / worker["nthreads"] for worker in limited), default=None)

    def run(self, jobs: Iterable[Job]) -> Generator[tuple[Any, list[Future]], None, None]:
        begun: deque[tuple[Any, Any]] = deque()
        ahead = self.jobs_wanted
        try:
            for job in jobs:
                outcome = self._client.submit(partial(_run_pickled, job.work), *job.inputs, pure=False)
                begun.append((outcome, self._client.submit(getitem, outcome, 0)))
                if len(begun) > ahead:
                    yield self._finished(*begun.popleft())
            while begun:
                yield self._finished(*begun.popleft())
        finally:
            begun.clear()

    def _finished(self, outcome: Any, answer: Any) -> tuple[Any, list[Future]]:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        try:
            value, count = pickle.loads(answer.result())
        except KilledWorker:
            raise GpuflowError(
                "Several workers died on the same job. Give a smaller --memory, or the workers more."
            ) from None
        except FutureCancelledError:
            raise GpuflowError(
                "The scheduler was lost, or the work was cancelled there. Run it again."
            ) from None
        return value, [self._client.submit(getitem, outcome, 1 + place) for place in range(count)]

    def _workers(self) -> list[dict[str, Any]]:
        threads = self._client.nthreads()
        known = self._client.scheduler_info()["workers"]  # newer releases list only the first few
        some_limit = min((worker["memory_limit"] or 0 for worker in known.values()), default=0)
        return [
            {"nthreads": count, "memory_limit": known.get(address, {}).get("memory_limit", some_limit)}
            for address, count in threads.items()
        ]

    def _check_workers(self) -> None:
        def version() -> str | None:  # Nested, so that it travels whole to a worker that has no gpuflow.
            with suppress(ImportError):
                return str(__import__("gpuflow").__version__)
            return None

        wanted = version()
        for address, found in self._client.run(version, on_error="ignore").items():
            if found != wanted:
                has = f"gpuflow {found}" if found else "no gpuflow"
                raise GpuflowError(f"The worker at {address} has {has}. Install {wanted} on every worker.")


def _run_pickled(work: Callable[..., JobResult], *inputs: bytes) -> list[bytes]:
    answer, values = work(*map(pickle.loads, inputs))
    return [pickle.dumps(each, pickle.HIGHEST_PROTOCOL) for each in ((answer, len(values)), *values)]


def _close(client: Any) -> None:
    with suppress(OSError, RuntimeError):
        client.close()
