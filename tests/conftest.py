from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gpuflow.compute.cpu.backend import CpuBackend
from gpuflow.compute.cuda.backend import CudaBackend
from gpuflow.compute.cuda.device import CudaUnavailable, Device, open_device
from gpuflow.render.gl.context import headless_context
from tests.compute.host_cuda.host_cupy import host_cupy

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    """Public data sets that are kept beside the checkout, never in it."""
    if not REAL_DATA.is_dir():
        pytest.skip("the real data sets are not beside this checkout")
    return REAL_DATA


@pytest.fixture(scope="session")
def host_device():
    """The CUDA kernels, built for the host."""
    return Device(host_cupy())


def _device(request):
    if request.param == "cuda on the host":
        return request.getfixturevalue("host_device")
    try:
        return open_device()
    except CudaUnavailable as problem:
        pytest.skip(problem.cause)


@pytest.fixture(scope="session", params=["cuda on the host", "cuda"])
def cuda_device(request):
    return _device(request)


@pytest.fixture(scope="session", params=["cpu", "cuda on the host", "cuda"])
def backend(request):
    return CpuBackend() if request.param == "cpu" else CudaBackend(_device(request))


@pytest.fixture
def gl():
    """A headless context that must end the test with no GL error."""
    with headless_context() as context:
        yield context
        assert context.error == "GL_NO_ERROR"


@pytest.fixture
def open_app(gl, monkeypatch, tmp_path):
    """`open_app(tracks or request, **settings)` gives a User in front of it."""
    from tests.viewer.user import User

    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        yield lambda what=None, **settings: User.before(what, gl, stack, monkeypatch, **settings)
