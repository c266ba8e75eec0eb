"""A crew of Dask workers.

Held values are futures. So Dask spills them to the workers' disks, and makes them again from the input
if a worker dies. They are kept pickled: Dask can then tell their size, and no job can change one.
"""

import logging
import pickle
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from functools import partial
from operator import getitem
from typing import Any

from gpuflow.errors import GpuflowError, needs_extra
from gpuflow.scale.crew import Held, Job, Outcome

CONNECT_SECONDS = 10
_JOBS_A_THREAD = 3


class Cluster:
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
        return _JOBS_A_THREAD * max(1, sum(worker["nthreads"] for worker in self._workers()))

    @property
    def bytes_a_thread(self) -> float | None:
        """On the smallest worker. None if they have no limits."""
        limited = [worker for worker in self._workers() if worker["memory_limit"]]
        return min((worker["memory_limit"] / worker["nthreads"] for worker in limited), default=None)

    def run(self, jobs: Iterable[Job]) -> Generator[tuple[Any, list[Held]], None, None]:
        begun: deque[tuple[Any, Any]] = deque()
        ahead = self.jobs_wanted
        try:
            for job in jobs:
                outcome = self._client.submit(partial(_pickled, job.work), *job.inputs, pure=False)
                begun.append((outcome, self._client.submit(getitem, outcome, 0)))
                if len(begun) > ahead:
                    yield self._finished(*begun.popleft())
            while begun:
                yield self._finished(*begun.popleft())
        finally:
            begun.clear()

    def _finished(self, outcome: Any, answer: Any) -> tuple[Any, list[Held]]:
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


def _pickled(work: Callable[..., Outcome], *inputs: bytes) -> list[bytes]:
    answer, values = work(*map(pickle.loads, inputs))
    return [pickle.dumps(each, pickle.HIGHEST_PROTOCOL) for each in ((answer, len(values)), *values)]


def _close(client: Any) -> None:
    with suppress(OSError, RuntimeError):
        client.close()
