"""The GPU: finding it, compiling for it, and the one place where kernels are launched."""

import ctypes
import sys
from importlib.resources import files
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError, install_advice
from gpuflow.model import grid, keys, summary

DeviceArray = Any
THREADS_PER_BLOCK = 256
TILE = 8 * THREADS_PER_BLOCK
"""The number of items that one block takes."""
RECORD_WORDS = summary.TOTALS + 1
KERNELS = ("count_crossings", "write_crossings", "rehash", "classify_chords", "add_chords", "carry_over")

_INSTALL = f"{install_advice('cuda13')} (cuda12 for a driver older than 580)"


class CudaUnavailable(GpuflowError):
    """The error that says why CUDA cannot be used, and how to mend that."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(f"CUDA cannot be used: {cause}. Use --backend cpu for the same result, or {fix}.")
        self.cause, self.fix = cause, fix

    def __reduce__(self) -> tuple[Any, ...]:
        """Lets the error be pickled, since it may be raised on a worker."""
        return CudaUnavailable, (self.cause, self.fix)


def kernel_source() -> str:
    return files(__package__).joinpath("flows.cu").read_text("utf-8")


def compile_options() -> tuple[str, ...]:
    shared = {
        grid: ["RING"],
        keys: ["I_SHIFT", "J_SHIFT", "KINDS", "NO_TURN"],
        summary: ["X0", "Y0", "X1", "Y1", "PASSES", "FORWARD", "TRACKS", "TOTALS"],
    }
    defines = (f"-D{name}={getattr(home, name)}" for home, names in shared.items() for name in names)
    return "--std=c++17", "--fmad=false", f"-DTILE={TILE}", f"-DRECORD_WORDS={RECORD_WORDS}", *defines


class Device:
    """The current GPU, with the kernels compiled for it."""

    def __init__(self, cupy: Any) -> None:
        self.cupy = cupy
        self.name: str = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())["name"].decode()
        module = cupy.RawModule(code=kernel_source(), options=compile_options())
        self._kernels = {name: module.get_function(name) for name in KERNELS}

    def launch(self, name: str, items: int, *arguments: DeviceArray | int) -> None:
        """Starts a kernel without waiting. CuPy checks no types, so every kernel's scalars are int64."""
        if items > 0:
            typed = tuple(np.int64(each) if isinstance(each, int) else each for each in (items, *arguments))
            self._kernels[name]((-(-items // TILE),), (THREADS_PER_BLOCK,), typed)

    def free_bytes(self) -> int:
        """Returns the device's free memory, including what CuPy holds for reuse."""
        return int(self.cupy.cuda.runtime.memGetInfo()[0] + self.cupy.get_default_memory_pool().free_bytes())

    def wait(self) -> None:
        self.cupy.cuda.get_current_stream().synchronize()


def _driver_is_installed() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def open_device() -> Device:
    if not _driver_is_installed():  # asked first, since importing CuPy takes a second
        raise CudaUnavailable("no NVIDIA driver was found", f"install the driver and {_INSTALL}")
    try:
        import cupy
    except ImportError:
        raise CudaUnavailable("CuPy is not installed", _INSTALL) from None
    try:
        return Device(cupy)
    except Exception as error:  # driver, runtime and compiler each have their own types
        first_line = str(error).strip().partition("\n")[0].rstrip(".")
        cause = f"CuPy could not start ({first_line})"
        raise CudaUnavailable(cause, f"update the driver and {_INSTALL}") from None
