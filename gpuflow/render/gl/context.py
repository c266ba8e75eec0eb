"""OpenGL contexts."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import moderngl

from gpuflow.errors import GpuflowError

GL_VERSION = 410
"""The newest version that macOS has."""
_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swiftshader", "software", "basic render")


def no_opengl(cause: object) -> GpuflowError:
    fix = "Update the graphics driver"
    if sys.platform == "linux":
        fix = "Install a graphics driver, or Mesa's (apt-get install libegl1 libgl1 libgl1-mesa-dri)"
    return GpuflowError(f"OpenGL 4.1 is not available ({cause}). {fix}. info and summarize work without it.")


def is_software(gl: moderngl.Context) -> bool:
    return any(name in gl.info["GL_RENDERER"].lower() for name in _SOFTWARE_RENDERERS)


def collect_garbage(gl: moderngl.Context) -> None:
    """Releases unused GL objects. `gl.gc()` would fail on those that were released by hand."""
    while gl.objects:
        if release := getattr(gl.objects.popleft(), "release", None):
            release()


def _standalone_context() -> moderngl.Context:
    attempts: list[dict[str, Any]] = [{"backend": "egl"}, {}] if sys.platform == "linux" else [{}]
    causes = []
    for settings in attempts:
        try:
            return moderngl.create_context(require=GL_VERSION, standalone=True, **settings)
        except Exception as error:  # moderngl has no narrower type.
            causes.append(str(error).strip())
    raise no_opengl(causes[0])


@contextmanager
def headless_context() -> Iterator[moderngl.Context]:
    gl = _standalone_context()
    try:
        yield gl
    finally:
        gl.release()


@cache
def _finish_without_gil() -> Callable[[], object]:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            return ctypes.CDLL("libGL.so.1").glFinish
    return lambda: None


def finish(gl: moderngl.Context) -> None:
    """Waits for OpenGL, which is slow in software. It uses ctypes, since moderngl would hold the GIL."""
    _finish_without_gil()()
    gl.finish()
