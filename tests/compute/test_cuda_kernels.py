import os
import pickle
import platform
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gpuflow import GpuflowError
from gpuflow.cli.main import run
from gpuflow.compute import selftest
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.compute.cuda.device import KERNELS, THREADS_PER_BLOCK, Device, compile_options, kernel_source
from gpuflow.demos.walks import timed_walks
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from tests.compute.host_cuda.host_cupy import ARRAY_FUNCTIONS, build, host_cupy, kernel_names

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="the CUDA tools and sanitizers need Linux")
ARCHITECTURES = [75, 80, 86, 87, 89, 90, 100, 103, 110, 120]


def test_every_kernel_in_the_source_is_loaded():
    assert tuple(kernel_names(kernel_source())) == KERNELS


@needs_linux
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_every_kernel_without_spills(architecture):
    from cuda.bindings import nvrtc

    options = [
        *compile_options(),
        "-ftz=true",
        f"-arch=sm_{architecture}",
        "--ptxas-options=-v",
        "--no-cache",
    ]
    _, program = nvrtc.nvrtcCreateProgram(kernel_source().encode(), b"flows.cu", 0, [], [])
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [each.encode() for each in options])
    buffer = bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1])
    nvrtc.nvrtcGetProgramLog(program, buffer)
    log = buffer.decode()
    assert status == 0 and "warning" not in log, log
    usage = (
        r"properties for (\w+)\n.*?(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) bytes spill loads"
    )
    assert sorted(re.findall(usage, log)) == [(name, "0", "0", "0") for name in sorted(KERNELS)], log


@needs_linux
def test_cupy_has_what_the_stand_in_offers():
    import cupy

    assert all(callable(getattr(cupy, name)) for name in (*ARRAY_FUNCTIONS, "asnumpy", "RawModule"))
    assert (
        cupy.get_default_memory_pool().free_bytes
        and cupy.cuda.runtime.memGetInfo
        and cupy.cuda.Stream.synchronize
    )
    assert all(hasattr(cupy.cuda, name) for name in ("UnownedMemory", "MemoryPointer", "get_current_stream"))
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)


def test_same_bits_as_the_cpu(cuda_device):
    assert selftest.failing_cases(CudaBackend(cuda_device), points=30_000) == []


@pytest.mark.parametrize("always_streams", [False, True])
def test_same_bits_in_chunks_that_cut_tracks_and_steps(cuda_device, always_streams, monkeypatch):
    monkeypatch.setattr("gpuflow.compute.cuda.backend.INITIAL_RECORDS", 1)
    assert selftest.failing_cases(CudaBackend(cuda_device, 170, 390, always_streams), 1000) == []


def test_same_bits_one_step_and_one_crossing_at_a_time(cuda_device):
    _, tracks, grid = next(selftest.cases(100))
    for inputs in selftest.variants(tracks, grid).values():
        assert CudaBackend(cuda_device, 1, 1).sum_flows(*inputs).same_as(CpuBackend().sum_flows(*inputs))


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return build(kernel_source(), compile_options(), tmp_path_factory.mktemp("kernels"))


def test_same_bits_with_blocks_of_the_full_size(library):
    backend = CudaBackend(Device(host_cupy(library, most_threads=THREADS_PER_BLOCK)))
    _, tracks, grid = next(selftest.cases(8000))
    assert backend.sum_flows(tracks, grid, True).same_as(CpuBackend().sum_flows(tracks, grid, True))


def test_tracks_larger_than_the_device_are_streamed(library):
    tracks, cupy = timed_walks(2000), host_cupy(library, memory_bytes=1_500_000)
    grid = Grid.over(tracks.extent, 16)
    sums = CudaBackend(Device(cupy)).sum_flows(tracks, grid, False)
    assert sums.same_as(CpuBackend().sum_flows(tracks, grid, False))
    assert cupy.memory.uploaded > 2 * cupy.memory.size


def test_tracks_that_fit_are_uploaded_once_and_a_stream_skips_what_is_not_selected(library):
    tracks, cupy = timed_walks(500), host_cupy(library)
    grid, device = Grid.over(tracks.extent, 16), Device(cupy)
    backend, ends = CudaBackend(device), Selection.whole(tracks).of_runs(np.array([0, 499]))
    for _ in range(3):
        backend.sum_flows(tracks, grid, False)
    assert 8 * tracks.points < cupy.memory.uploaded < 9 * tracks.points
    cupy.memory.uploaded = 0
    CudaBackend(device, 1000, always_streams=True).sum_flows(tracks, grid, False, ends)
    assert cupy.memory.uploaded < tracks.points / 5


def test_the_copy_gives_way_to_the_bundles(library):
    tracks, cupy = timed_walks(1000), host_cupy(library)
    grid, backend = Grid.over(tracks.extent, 32), CudaBackend(Device(cupy), 4096, 4096)
    expected = backend.sum_flows(tracks, grid, False)
    cupy.memory.size = cupy.memory.peak - 4 * tracks.points
    assert backend.sum_flows(tracks, grid, False).same_as(expected) and not backend.resident(tracks).may_copy
    cupy.memory.size = 100_000
    with pytest.raises(GpuflowError, match='`backend="cpu"`'):
        backend.sum_flows(tracks, grid, False)


@pytest.mark.parametrize("is_right", [True, False])
def test_bench_compares_the_gpu_with_the_cpu(host_device, is_right, monkeypatch, capsys):
    class Gpu(CudaBackend):
        def sum_flows(self, *arguments):
            sums = super().sum_flows(*arguments)
            sums.totals[0, :1] += not is_right
            return sums

    backends = {"cpu": CpuBackend(), "auto": Gpu(host_device)}
    monkeypatch.setattr("gpuflow.features.flows.benchmark.choose_backend", backends.get)
    monkeypatch.setattr("gpuflow.features.flows.benchmark.SWEEP", (64, 128))
    code, out = run(["bench", "--walks", "20"]), capsys.readouterr().out
    rows = re.findall(r"^ +(?:64|128)(?: +[\d,.]+){7} +(\w+)$", out, re.MULTILINE)
    assert (code, rows) == ((0, ["same"] * 4) if is_right else (1, ["DIFFER"] * 4))
    assert "Uploading" in out and "streamed ms" in out and "A selection" in out


def test_the_comparison_notices_one_wrong_step():
    class OffByOne(CpuBackend):
        def sum_flows(self, *arguments):
            sums = super().sum_flows(*arguments)
            sums.totals[0, :1] += 1
            return sums

    assert len(selftest.failing_cases(OffByOne(), points=2000)) == 18


@pytest.fixture(scope="module")
def cpu_answers(tmp_path_factory):
    inputs = [each for _, *case in selftest.cases(4000) for each in selftest.variants(*case).values()]
    path = tmp_path_factory.mktemp("answers") / "cases.pickle"
    path.write_bytes(pickle.dumps([(each, CpuBackend().sum_flows(*each)) for each in inputs]))
    return path


def run_sanitized(sanitizer, source, answers, folder):
    checks = "address,undefined" if sanitizer == "asan" else "thread"
    library = build(source, compile_options(), folder, [f"-fsanitize={checks}", "-fno-sanitize-recover=all"])
    runtime = subprocess.check_output(["g++", f"-print-file-name=lib{sanitizer}.so"], text=True).strip()
    settings = {
        "LD_PRELOAD": runtime,
        "ASAN_OPTIONS": "detect_leaks=0",
        "TSAN_OPTIONS": "halt_on_error=1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    # Older sanitizers cannot start under the wide address randomisation of newer kernels.
    command = [
        "setarch",
        platform.machine(),
        "-R",
        "env",
        *(f"{name}={value}" for name, value in settings.items()),
    ]
    command += [sys.executable, "-m", "tests.compute.host_cuda.sanitized", library, answers]
    return subprocess.run(
        command, cwd=Path(__file__).parents[2], env=os.environ, capture_output=True, text=True
    )


@needs_linux
@pytest.mark.parametrize("sanitizer", ["asan", "tsan"])
def test_same_bits_under_a_sanitizer(sanitizer, cpu_answers, tmp_path):
    result = run_sanitized(sanitizer, kernel_source(), cpu_answers, tmp_path)
    assert (result.returncode, result.stdout) == (0, "21 of 21 the same\n"), result.stderr


@needs_linux
@pytest.mark.parametrize(
    ("sanitizer", "right", "wrong", "report"),
    [
        ("asan", "k < end_of_tile;", "k <= end_of_tile;", "heap-buffer-overflow"),
        ("tsan", "atomicAdd(record + total, sum)", "record[total] += sum", "data race"),
        ("tsan", "__syncthreads();\n    flush", "flush", "data race"),
    ],
    ids=["past the end", "between blocks", "no barrier"],
)
def test_a_sanitizer_catches_a_planted_fault(sanitizer, right, wrong, report, cpu_answers, tmp_path):
    assert right in kernel_source()
    result = run_sanitized(sanitizer, kernel_source().replace(right, wrong), cpu_answers, tmp_path)
    assert result.returncode != 0 and report in result.stderr
