"""The executors of jobs: this process, one job after another, or a Dask cluster. Both run the same jobs."""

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
"""A handle to a large value, which the executor keeps for as long as the handle lives."""
JobResult = tuple[Any, Sequence[Any]]
"""An answer for the caller, and the values to be kept as futures."""
CONNECT_SECONDS = 10
_JOBS_PER_THREAD = 3


class Job(NamedTuple):
    """A function of the values of `inputs`. It may be run twice, and must then give the same result."""

    work: Callable[..., JobResult]
    inputs: Sequence[Future] = ()


class Executor(Protocol):
    """Something that runs jobs and keeps their large results."""

    @property
    def target_job_count(self) -> int:
        """The number of jobs into which work should be cut to keep every worker busy."""

    def run(self, jobs: Iterable[Job]) -> Generator[tuple[Any, list[Future]], None, None]:
        """Yields each job's answer and futures, in order. Closing it drops the few jobs begun ahead."""


def run_all(executor: Executor, jobs: Sequence[Job], progress: Progress) -> list[tuple[Any, list[Future]]]:
    results = []
    for result in executor.run(jobs):
        results.append(result)
        progress(len(results) / len(jobs))
    return results


class _ScratchFolder:
    """A private folder, which is removed when no future refers to it any more."""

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
    """An executor that runs jobs in this process, and keeps their values on disk."""

    target_job_count = 1

    def run(self, jobs: Iterable[Job]) -> Generator[tuple[Any, list[Future]], None, None]:
        return (self._run_job(job) for job in jobs)

    @cached_property
    def _scratch(self) -> _ScratchFolder:
        return _ScratchFolder()

    def _run_job(self, job: Job) -> tuple[Any, list[Future]]:
        answer, values = job.work(*(each.value() for each in job.inputs))
        pa.default_memory_pool().release_unused()  # NumPy cannot use what Arrow holds on to.
        try:
            return answer, [_SpilledValue(self._scratch, value) for value in values]
        except OSError as error:
            raise GpuflowError(
                f"Temporary files cannot be written ({error.strerror}). They take 45 bytes a fix or more. "
                "Set TMPDIR to a folder with room."
            ) from None


class DaskExecutor:
    """An executor that runs jobs on Dask workers.

    Dask spills futures to the workers' disks, and makes them again from the input if a worker dies. They are
    kept pickled: Dask can then tell their size, and no job can change one.
    """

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
    def target_job_count(self) -> int:
        return _JOBS_PER_THREAD * max(1, sum(worker["nthreads"] for worker in self._workers()))

    @property
    def bytes_per_thread(self) -> float | None:
        """The memory for each thread of the smallest worker, or None if the workers have no limits."""
        limited = [worker for worker in self._workers() if worker["memory_limit"]]
        return min((worker["memory_limit"] / worker["nthreads"] for worker in limited), default=None)

    def run(self, jobs: Iterable[Job]) -> Generator[tuple[Any, list[Future]], None, None]:
        running: deque[tuple[Any, Any]] = deque()
        ahead = self.target_job_count
        try:
            for job in jobs:
                result = self._client.submit(partial(_run_pickled, job.work), *job.inputs, pure=False)
                running.append((result, self._client.submit(getitem, result, 0)))
                if len(running) > ahead:
                    yield self._collect(*running.popleft())
            while running:
                yield self._collect(*running.popleft())
        finally:
            running.clear()

    def _collect(self, result: Any, answer: Any) -> tuple[Any, list[Future]]:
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
        return value, [self._client.submit(getitem, result, 1 + place) for place in range(count)]

    def _workers(self) -> list[dict[str, Any]]:
        threads = self._client.nthreads()
        known = self._client.scheduler_info()["workers"]  # Newer releases list only the first few.
        some_limit = min((worker["memory_limit"] or 0 for worker in known.values()), default=0)
        return [
            {"nthreads": count, "memory_limit": known.get(address, {}).get("memory_limit", some_limit)}
            for address, count in threads.items()
        ]

    def _check_workers(self) -> None:
        def version() -> str | None:  # It is nested so that it travels to a worker with no gpuflow.
            with suppress(ImportError):
                from gpuflow import __version__

                return __version__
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
