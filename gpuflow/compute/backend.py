"""What a back end does, and which one to use."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Protocol

from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.compute.cuda.device import CudaUnavailable, open_device
from gpuflow.errors import GpuflowError
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.model.summary import Sums
from gpuflow.model.tracks import Tracks


class Backend(Protocol):
    @property
    def name(self) -> str:
        """`cpu` or `cuda`."""

    @property
    def reason(self) -> str:
        """Why it was chosen."""

    def sum_flows(
        self, tracks: Tracks, grid: Grid, directed: bool, selection: Selection | None = None
    ) -> Sums:
        """The same bits from every back end. Without `selection`, of all the fixes."""

    def share_buffers(self, tracks: Tracks, gl_buffers: Callable[[], tuple[int, int]]) -> Callable[[], None]:
        """Offer the GL buffers of x and y, which are made only if asked for. Returns how to end the offer."""

    def mapped_buffers(self, tracks: Tracks) -> AbstractContextManager[object]:
        """Entered and left on OpenGL's thread. Meanwhile any thread may sum, and OpenGL must leave the
        shared buffers alone."""


@cache
def choose_backend(name: str) -> Backend:
    """`auto` takes CUDA if it works here, and otherwise the CPU."""
    if name not in ("auto", "cpu", "cuda"):
        raise GpuflowError(f"--backend must be auto, cpu or cuda, not {name!r}.")
    if name == "cpu":
        return CpuBackend()
    try:
        return CudaBackend(open_device())
    except CudaUnavailable as problem:
        if name == "auto":
            return CpuBackend(reason=problem.cause)
        raise
