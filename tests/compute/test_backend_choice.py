import sys

import pytest

from gpuflow import GpuflowError, Tracks
from gpuflow.compute.backend import choose_backend
from gpuflow.compute.cuda import device
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.model.grid import Grid
from tests.compute.host_cuda.host_cupy import host_cupy

choose_afresh = choose_backend.__wrapped__


def broken_cupy():
    def fail():
        raise RuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected\nand more")

    cupy = host_cupy()
    cupy.cuda.runtime.getDevice = fail
    return cupy


@pytest.mark.parametrize(
    ("has_driver", "cupy", "cause"),
    [
        (False, None, "no NVIDIA driver"),
        (True, None, "CuPy is not installed"),
        (True, broken_cupy(), "NoDevice"),
    ],
)
def test_without_cuda_auto_says_why_and_cuda_says_how(monkeypatch, has_driver, cupy, cause):
    monkeypatch.setattr(device, "_driver_is_installed", lambda: has_driver)
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    backend = choose_afresh("auto")
    assert backend.name == "cpu" and cause in backend.reason
    with pytest.raises(GpuflowError, match=rf'^[^\n]*{cause}.*`backend="cpu"`.*cuda13[^\n]*$'):
        choose_afresh("cuda")


def test_auto_takes_cuda_where_it_works(monkeypatch):
    monkeypatch.setattr(device, "_driver_is_installed", lambda: True)
    monkeypatch.setitem(sys.modules, "cupy", host_cupy())
    backend = choose_afresh("auto")
    assert (backend.name, backend.reason) == ("cuda", "found the host")


def test_a_full_gpu_points_to_the_cpu(host_device, monkeypatch):
    def full(*_):
        raise MemoryError

    monkeypatch.setattr(host_device.cupy, "empty", full)
    with pytest.raises(GpuflowError, match='`backend="cpu"`'):
        CudaBackend(host_device).sum_flows(Tracks.from_arrays([0, 9], [0, 9]), Grid(0, 0, 9, 9, 9, 9), False)
