"""Waiting for OpenGL without stopping the other threads."""

import ctypes
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import moderngl


@cache
def _unlocked_finish() -> Callable[[], object]:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            return ctypes.CDLL("libGL.so.1").glFinish
    return lambda: None


def finish(gl: moderngl.Context) -> None:
    """moderngl holds Python's lock while it waits, and ctypes does not. Software GL takes long."""
    _unlocked_finish()()
    gl.finish()
