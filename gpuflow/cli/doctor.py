"""The command `doctor`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from gpuflow.options.flags import Command
from gpuflow.render.feature import FeatureSet

Finding = tuple[str, bool]
"""A line to print, and whether all is well."""


def add_flags(parser: ArgumentParser) -> None:
    parser.epilog = "The exit code is 1 if a test fails or there is no OpenGL."


def run(arguments: Namespace) -> int:
    import platform

    from gpuflow import __version__

    system = f"{platform.system()} {platform.machine()}"
    print(f"gpuflow {__version__}, Python {platform.python_version()}, {system}")
    healthy = True
    for topic, findings in (("CPU", _cpu()), ("CUDA", _cuda()), ("OpenGL", _opengl(arguments.features))):
        for number, (line, well) in enumerate(findings):
            print(f"{'' if number else topic:<8}{line}", flush=True)
            healthy &= well
    return 0 if healthy else 1


def _test(claim: str, passed: bool, detail: str = "") -> Finding:
    return f"{claim}: {'ok' if passed else 'FAILED'} {detail}".rstrip(), passed


def _cpu() -> Iterator[Finding]:
    from gpuflow.compute.cpu.backend import CpuBackend
    from gpuflow.compute.selftest import failing_cases
    from gpuflow.model.parallel import usable_cores

    yield f"cores in use: {usable_cores()}", True
    wrong = failing_cases(CpuBackend(threads=3), points=20_000)
    yield _test("several threads give the same bits as one", not wrong, "; ".join(wrong))


def _cuda() -> Iterator[Finding]:
    from gpuflow.compute.backend import choose_backend
    from gpuflow.compute.cuda.backend import CudaBackend
    from gpuflow.compute.cuda.device import CudaUnavailable
    from gpuflow.compute.selftest import failing_cases

    try:
        backend = choose_backend("cuda")
    except CudaUnavailable as problem:
        yield f"not available: {problem.cause}. The CPU gives the same result.", True
        yield f"To use an NVIDIA GPU, {problem.fix}.", True
        return
    yield backend.reason, True
    wrong = failing_cases(backend)
    yield _test("the GPU gives the same bits as the CPU", not wrong, "; ".join(wrong))
    assert isinstance(backend, CudaBackend)
    wrong = failing_cases(CudaBackend(backend.device, 30_000, 50_000, always_streams=True))
    yield _test("and so it does with tracks streamed in chunks", not wrong, "; ".join(wrong))


def _opengl(features: FeatureSet) -> Iterator[Finding]:
    from gpuflow.errors import GpuflowError
    from gpuflow.render.gl.context import headless_context, is_software

    try:
        with headless_context() as gl:
            yield f"{gl.info['GL_VERSION']} on {gl.info['GL_RENDERER']}", True
            kind, method = ("software", "instanced") if is_software(gl) else ("hardware", "tessellated")
            yield f"{kind}, so curves are {method}", True
            for feature in features:
                yield from (_test(claim, passed) for claim, passed in feature.self_test(gl))
    except GpuflowError as problem:
        yield problem.message, False


DOCTOR = Command("doctor", "Say what OpenGL and CUDA offer here, and test them.", add_flags, run)
