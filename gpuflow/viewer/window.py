"""The GLFW window and its loop."""

import ctypes
import time
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any

# imgui_bundle must come first: it tells glfw which library to load, so that both use the same one.
from imgui_bundle import imgui  # isort: skip
import glfw
import moderngl

from gpuflow.errors import NoDisplay
from gpuflow.render.colours import THEMES
from gpuflow.render.context import GL_VERSION, no_opengl
from gpuflow.render.gui import gui_context, gui_frame
from gpuflow.render.scene import Scene
from gpuflow.viewer.app import PANEL_WIDTH, App
from gpuflow.viewer.skin import apply_spacing

IDLE_SECONDS = 0.5
"""The longest wait for an event, which is also how soon Ctrl+C is noticed."""
AWAKE_SECONDS = 0.8
"""Frames go on for so long after an event, for tooltips and for input that imgui has queued."""


def _last_error() -> str:
    return (glfw.get_error()[1] or b"unknown cause").decode(errors="replace")


def _quietly() -> AbstractContextManager[None]:
    """We turn GLFW's failures into errors, so its warnings would say them twice."""
    return warnings.catch_warnings(action="ignore", category=glfw.GLFWError)


def require_display() -> None:
    with _quietly():
        if not glfw.init():
            raise NoDisplay(_last_error())


@contextmanager
def _open_window(title: str, width: int, height: int) -> Iterator[Any]:
    require_display()
    with _quietly():
        try:
            for hint, value in (
                (glfw.CONTEXT_VERSION_MAJOR, GL_VERSION // 100),
                (glfw.CONTEXT_VERSION_MINOR, GL_VERSION % 100 // 10),
                (glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE),
                (glfw.OPENGL_FORWARD_COMPAT, True),
                (glfw.SCALE_TO_MONITOR, True),
                (glfw.DEPTH_BITS, 0),
                (glfw.STENCIL_BITS, 0),
            ):
                glfw.window_hint(hint, value)
            if monitor := glfw.get_primary_monitor():
                _, _, most_width, most_height = glfw.get_monitor_workarea(monitor)
                width, height = min(width, most_width or width), min(height, most_height or height)
            window = glfw.create_window(width, height, title, None, None)
            if not window:
                raise no_opengl(_last_error())
            glfw.set_window_size_limits(window, PANEL_WIDTH + 100, 100, glfw.DONT_CARE, glfw.DONT_CARE)
            glfw.make_context_current(window)
            glfw.swap_interval(1)
            yield window
        finally:
            glfw.terminate()


def _text_scale(window: Any) -> float:
    """The part of the monitor's scale that the window system does not apply by itself."""
    pixels_a_point = glfw.get_framebuffer_size(window)[0] / max(glfw.get_window_size(window)[0], 1)
    return float(max(1.0, glfw.get_window_content_scale(window)[0] / (pixels_a_point or 1)))


def show(scene: Scene, map_size: tuple[int, int]) -> None:
    """Returns when the window is closed."""
    title = f"{scene.title} - gpuflow" if scene.title else "gpuflow"
    with _open_window(title, map_size[0] + PANEL_WIDTH, map_size[1]) as window, gui_context():
        try:
            moderngl.init_context()
            gl = moderngl.get_context()
        except Exception as error:  # moderngl has no narrower type
            raise no_opengl(error) from None
        apply_spacing(_text_scale(window))
        imgui.backends.glfw_init_for_opengl(ctypes.cast(window, ctypes.c_void_p).value or 0, True)
        try:
            with closing(App(gl, scene)) as app:
                _run(window, gl, app)
        finally:
            imgui.backends.glfw_shutdown()


def _run(window: Any, gl: moderngl.Context, app: App) -> None:
    awake_until = time.monotonic() + AWAKE_SECONDS
    while not glfw.window_should_close(window):
        started = time.monotonic()
        awake = started < awake_until or not app.is_settled
        timeout = 1 / 120 if awake else IDLE_SECONDS
        glfw.wait_events_timeout(timeout)
        if time.monotonic() - started < timeout:
            awake_until = time.monotonic() + AWAKE_SECONDS
        elif not awake:
            continue
        if 0 in glfw.get_framebuffer_size(window):
            continue
        imgui.backends.glfw_new_frame()
        with gui_frame():
            app.frame()
            if imgui.is_key_pressed(imgui.Key.q) and not imgui.get_io().want_capture_keyboard:
                glfw.set_window_should_close(window, True)
            gl.screen.use()
            gl.screen.viewport = gl.screen.scissor = (0, 0, *glfw.get_framebuffer_size(window))
            gl.screen.clear(*THEMES[app.scene.style.theme].background, 1.0)
        glfw.swap_buffers(window)
        if imgui.get_current_context().input_events_queue.size() > 0:
            awake_until = time.monotonic() + AWAKE_SECONDS
