"""The protocol of the back ends that compute summaries, and the choice between them."""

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
    """A device that computes flow summaries. Every back end gives the same bits."""

    @property
    def name(self) -> str:
        """The back end's name: `cpu` or `cuda`."""

    @property
    def reason(self) -> str:
        """The reason why this back end was chosen."""

    def sum_flows(
        self, tracks: Tracks, grid: Grid, directed: bool, selection: Selection | None = None
    ) -> Sums:
        """Returns the sums of the selected fixes, or of all fixes if there is no `selection`."""

    def share_buffers(self, tracks: Tracks, gl_buffers: Callable[[], tuple[int, int]]) -> Callable[[], None]:
        """Offers the GL buffers of x and y, made only on demand. Returns a function that ends the offer."""

    def mapped_buffers(self, tracks: Tracks) -> AbstractContextManager[object]:
        """Returns a context in which any thread may sum, and OpenGL must leave the shared buffers alone.

        It must be entered and left on OpenGL's thread.
        """


@cache
def choose_backend(name: str) -> Backend:
    """Returns the back end of this name. `auto` takes CUDA if it works here, and otherwise the CPU."""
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
