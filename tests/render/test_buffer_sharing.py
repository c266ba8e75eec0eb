"""CUDA on OpenGL's buffers, with the CUDA runtime's five calls played by a mock."""

import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import gpuflow.render.renderer
from benchmarks.scenes import scene_of
from gpuflow import Tracks
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.features.flows.layer import flow_data
from gpuflow.features.flows.selftest import summarises_from_gl_buffers
from gpuflow.model.grid import Grid
from gpuflow.render.gl.resources import TrackBuffers
from gpuflow.render.renderer import Renderer


class MockRuntime:
    """Serves what the real GL buffers hold, at a new address each time. The second `failing` call fails."""

    def __init__(self, gl, failing=None):
        self.failing, self.calls = failing, []
        self.buffers, self.registered, self.mapped = {}, set(), {}
        self.make_buffer, gl.buffer = gl.buffer, self.watched_buffer

    def watched_buffer(self, *arguments, **options):
        buffer = self.make_buffer(*arguments, **options)
        self.buffers[buffer.glo] = buffer
        return buffer

    def fails(self, call):
        self.calls.append(call)
        return call == self.failing and self.calls.count(call) == 2

    def cudaGraphicsGLRegisterBuffer(self, name, flags):
        if self.fails("register"):
            return 999, None
        self.registered.add(name)
        return 0, name

    def cudaGraphicsMapResources(self, count, name, stream):
        assert name in self.registered and name not in self.mapped
        if self.fails("map"):
            return (999,)
        self.mapped[name] = np.frombuffer(self.buffers[name].read(), np.uint8).copy()
        return (0,)

    def cudaGraphicsResourceGetMappedPointer(self, name):
        return (
            (999, 0, 0)
            if self.fails("pointer")
            else (0, self.mapped[name].ctypes.data, self.mapped[name].size)
        )

    def cudaGraphicsUnmapResources(self, count, name, stream):
        self.mapped.pop(name).fill(0)
        return (0,)

    def cudaGraphicsUnregisterResource(self, name):
        assert name not in self.mapped
        self.registered.remove(name)
        return (0,)

    def cudaGetLastError(self):
        return (999,)


@pytest.fixture
def mock_runtime(gl, monkeypatch):
    def install(failing=None):
        runtime = MockRuntime(gl, failing)
        monkeypatch.setitem(sys.modules, "cuda.bindings", SimpleNamespace(runtime=runtime))
        return runtime

    return install


@pytest.mark.parametrize("failing", [None, "register", "map", "pointer"])
def test_buffers_are_read_in_place_or_else_copied(gl, host_device, mock_runtime, failing):
    runtime = mock_runtime(failing)
    assert summarises_from_gl_buffers(gl, CudaBackend(host_device)) == (failing is None, True)
    assert not runtime.registered and not runtime.mapped


def test_with_the_real_runtime_the_result_is_right_either_way(gl, cuda_device):
    if cuda_device.name == "the host" and gpuflow.compute.cuda.device._driver_is_installed():
        pytest.skip("kernels on the host cannot read a real GPU's memory")
    assert summarises_from_gl_buffers(gl, CudaBackend(cuda_device))[1]


def test_the_renderer_uploads_once_and_cuda_reads_that(gl, host_device, mock_runtime, monkeypatch):
    runtime, backend = mock_runtime(), CudaBackend(host_device)
    for module in (gpuflow.render.renderer, gpuflow.datasets.subset, gpuflow.features.flows.flow_map):
        monkeypatch.setattr(module, "choose_backend", lambda _: backend)
    tracks = Tracks.from_arrays([0, 90], [0, 40])
    renderer, target = Renderer(gl), gl.framebuffer(gl.texture((64, 64), 4))
    drawing = renderer.draw(scene_of(tracks, {"grid": 8}, (64, 64)), target)
    assert (
        len(flow_data(drawing.content).flows.summary) > 0
        and flow_data(drawing.content).flows.summary.backend == "cuda"
    )

    for buffer in renderer.resources.buffers(tracks).positions:
        buffer.clear()
    assert (
        len(flow_data(renderer.draw(scene_of(tracks, {"grid": 9}, (64, 64)), target).content).flows.summary)
        == 0
    )
    assert runtime.calls.count("register") == 2
    renderer.close()
    assert not runtime.registered


def test_another_thread_sums_from_buffers_that_opengls_thread_has_mapped(gl, host_device, mock_runtime):
    runtime, backend, tracks = mock_runtime(), CudaBackend(host_device), Tracks.from_arrays([0, 90], [0, 40])
    buffers, grid = TrackBuffers(gl, tracks), Grid.over(tracks.extent, 8)
    stop_sharing = backend.share_buffers(tracks, buffers.position_names)
    with backend.mapped_buffers(tracks), ThreadPoolExecutor(1) as pool:
        calls = len(runtime.calls)
        sums = pool.submit(backend.sum_flows, tracks, grid, False).result()
        assert len(runtime.calls) == calls and len(runtime.mapped) == 2
    stop_sharing()
    assert sums.same_as(CpuBackend().sum_flows(tracks, grid, False)) and not runtime.mapped
