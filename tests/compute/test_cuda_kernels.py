import os
import pickle
import platform
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gpuflow.compute import selftest
from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.compute.cuda.device import KERNELS, compile_options, kernel_source
from tests.compute.host_cuda.host_cupy import ARRAY_FUNCTIONS, build, kernel_names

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
    assert all(hasattr(cupy.cuda, name) for name in ("UnownedMemory", "MemoryPointer", "get_current_stream"))
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)


def test_same_bits_as_the_cpu(cuda_device):
    assert selftest.differences(CudaBackend(cuda_device), points=30_000) == []


def test_same_bits_in_small_chunks(cuda_device):
    assert selftest.differences(CudaBackend(cuda_device, chunk_points=500, chunk_crossings=300), 4000) == []


def test_the_comparison_notices_one_wrong_step():
    class OffByOne(CpuBackend):
        def sum_flows(self, *arguments):
            sums = super().sum_flows(*arguments)
            sums.totals[0, :1] += 1
            return sums

    assert len(selftest.differences(OffByOne(), points=2000)) == 8


@pytest.fixture(scope="module")
def cpu_answers(tmp_path_factory):
    inputs = [
        (tracks, grid, directed) for _, tracks, grid in selftest.cases(4000) for directed in (False, True)
    ]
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
    assert (result.returncode, result.stdout) == (0, "10 of 10 the same\n"), result.stderr


@needs_linux
@pytest.mark.parametrize(
    ("sanitizer", "right", "wrong", "report"),
    [
        ("asan", "if (k >= count) return;", "if (k > count) return;", "heap-buffer-overflow"),
        (
            "tsan",
            "atomicAdd(totals + PASSES * bundles + bundle, 1ull)",
            "++totals[PASSES * bundles + bundle]",
            "data race",
        ),
    ],
)
def test_a_sanitizer_catches_a_planted_fault(sanitizer, right, wrong, report, cpu_answers, tmp_path):
    assert right in kernel_source()
    result = run_sanitized(sanitizer, kernel_source().replace(right, wrong), cpu_answers, tmp_path)
    assert result.returncode != 0 and report in result.stderr
