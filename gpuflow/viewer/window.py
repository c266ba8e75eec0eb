"""The GLFW window and its loop."""

import ctypes
import logging
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any

# imgui_bundle must come first: it tells glfw which library to load, so that both use the same one.
from imgui_bundle import imgui  # isort: skip
import glfw
import moderngl

from gpuflow.errors import GpuflowError, NoDisplay
from gpuflow.render.colours import THEMES
from gpuflow.render.gl.context import GL_VERSION, no_opengl
from gpuflow.render.overlays.gui import gui_context, gui_frame
from gpuflow.viewer.app import PANEL_WIDTH, TIMELINE_HEIGHT, App
from gpuflow.viewer.live.display import DisplayConfig
from gpuflow.viewer.live.monitors import kiosk_window, pixels_per_mm
from gpuflow.viewer.theme import apply_spacing

MAP_SIZE = (1250, 900)
IDLE_SECONDS = 0.5
"""The longest wait for an event, which is also how soon Ctrl+C is noticed."""
AWAKE_SECONDS = 0.8
"""Frames go on for so long after an event, slowly, for tooltips."""
SLOW_FRAME_SECONDS = 0.15
WATCH_SECONDS = 0.03
FRAMES_AFTER_AN_EVENT = 2
"""imgui settles its layout over a few frames."""

_is_open, _open_lock = threading.Event(), threading.Lock()
"""A cancelled job may outlive the window, and must not wake it then."""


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
def _open_window(room: DisplayConfig) -> Iterator[Any]:
    require_display()
    with _quietly():
        try:
            for hint, value in (
                (glfw.CONTEXT_VERSION_MAJOR, GL_VERSION // 100),
                (glfw.CONTEXT_VERSION_MINOR, GL_VERSION % 100 // 10),
                (glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE),
                (glfw.OPENGL_FORWARD_COMPAT, True),
                (glfw.SCALE_TO_MONITOR, room.wall is None),
                (glfw.DEPTH_BITS, 0),
                (glfw.STENCIL_BITS, 0),
            ):
                glfw.window_hint(hint, value)
            window = kiosk_window(room.monitor) if room.kiosk else _plain_window(room)
            if not window:
                raise no_opengl(_last_error())
            glfw.make_context_current(window)
            glfw.swap_interval(1)
            _is_open.set()
            yield window
        finally:
            with _open_lock:
                _is_open.clear()
            glfw.terminate()


def _plain_window(room: DisplayConfig) -> Any:
    width, height = room.views[0].size(MAP_SIZE) if room.views else MAP_SIZE
    if room.wall is not None:
        glfw.window_hint(glfw.RESIZABLE, False)
        return glfw.create_window(width, height, "gpuflow", None, None)
    width += PANEL_WIDTH
    if monitor := glfw.get_primary_monitor():
        _, _, most_width, most_height = glfw.get_monitor_workarea(monitor)
        width, height = min(width, most_width or width), min(height, most_height or height)
    if window := glfw.create_window(width, height, "gpuflow", None, None):
        glfw.set_window_size_limits(window, PANEL_WIDTH + 100, 100, glfw.DONT_CARE, glfw.DONT_CARE)
    return window


def _text_scale(window: Any) -> float:
    """The part of the monitor's scale that the window system does not apply by itself."""
    pixels_a_point = glfw.get_framebuffer_size(window)[0] / max(glfw.get_window_size(window)[0], 1)
    return float(max(1.0, glfw.get_window_content_scale(window)[0] / (pixels_a_point or 1)))


def show(room: DisplayConfig) -> None:
    """Returns when the window is closed."""
    with _open_window(room) as window, gui_context():
        try:
            moderngl.init_context()
            gl = moderngl.get_context()
        except Exception as error:  # moderngl has no narrower type
            raise no_opengl(error) from None
        with closing(App(gl, _wake, room)) as app:
            if room.distance is not None:
                app.pixels_per_mm = pixels_per_mm(window, room.monitor)
            if not room.is_unattended:
                glfw.set_drop_callback(window, lambda _, paths: app.open_paths(paths))
            imgui.backends.glfw_init_for_opengl(ctypes.cast(window, ctypes.c_void_p).value or 0, True)
            try:
                _run(window, gl, app)
            finally:
                imgui.backends.glfw_shutdown()


def _wake() -> None:
    with _open_lock:
        if _is_open.is_set():
            glfw.post_empty_event()


def _run(window: Any, gl: moderngl.Context, app: App) -> None:
    pace, scale, title = _FramePacer(), 0.0, ""
    fits_the_map = not app.room.is_unattended and any("size" in each.settings for each in app.room.views[:1])
    awaits_first = bool(app.room.views) and not app.room.is_unattended
    while not glfw.window_should_close(window) and not app.wants_to_quit:
        if not pace.wait(app) or 0 in glfw.get_framebuffer_size(window):
            continue
        if scale != _text_scale(window):  # as when it is moved to another monitor
            apply_spacing(scale := _text_scale(window))
        imgui.backends.glfw_new_frame()
        app.desk.attend()
        awaits_first = awaits_first and not _first_has_ended(app)
        with gui_frame():
            app.frame()
            gl.screen.use()
            gl.screen.viewport = gl.screen.scissor = (0, 0, *glfw.get_framebuffer_size(window))
            gl.screen.clear(*THEMES[app.theme].background, 1.0)
        glfw.swap_buffers(window)
        if fits_the_map and app.session is not None:  # only now is it known whether there is a timeline
            fits_the_map, (width, height) = False, glfw.get_window_size(window)
            if app.session.scene.tracks.period is not None:
                glfw.set_window_size(window, width, height + round(TIMELINE_HEIGHT * scale))
        if app.session is not None and app.session.scene.title != title:
            title = app.session.scene.title
            glfw.set_window_title(window, f"{title.encode(errors='replace').decode()} - gpuflow")


def _first_has_ended(app: App) -> bool:
    """What was named on the command line reports to the terminal, as with any other command."""
    if app.session is not None:
        for line in app.session.scene.tracks.report.lines():
            logging.getLogger("gpuflow").info("%s: %s", app.session.source.name, line)
        return True
    if problem := next((message.text for message in app.desk.messages if message.is_problem), None):
        raise GpuflowError(problem)
    return app.desk.dialog.is_open


class _FramePacer:
    """Draws frames only when something may have changed, which leaves the cores to the summaries."""

    def __init__(self) -> None:
        self._owed, self._awake_until = FRAMES_AFTER_AN_EVENT, 0.0
        self._second = 0

    def wait(self, app: App) -> bool:
        """Returns whether to draw."""
        started = time.monotonic()
        has_input = imgui.get_current_context().input_events_queue.size() > 0
        if self._owed or has_input or app.is_moving:
            timeout = 1 / 120
        elif app.has_a_life_of_its_own and started > self._awake_until:
            return self._watch(app)
        elif app.is_busy or started < self._awake_until:
            timeout = SLOW_FRAME_SECONDS
        else:
            timeout = IDLE_SECONDS
        glfw.wait_events_timeout(timeout)
        self._owed = max(self._owed - 1, 0)
        has_input |= imgui.get_current_context().input_events_queue.size() > 0
        # A live map's own work wakes the window several times a second. That must not keep it awake.
        if has_input or (time.monotonic() - started < timeout and not app.has_a_life_of_its_own):
            self._owed, self._awake_until = FRAMES_AFTER_AN_EVENT, time.monotonic() + AWAKE_SECONDS
            return True
        has_passing_note = any(not message.is_problem for message in app.desk.messages)
        return timeout < IDLE_SECONDS or has_passing_note or imgui.get_io().want_text_input

    def _watch(self, app: App) -> bool:
        """Draws on any event, when there is news, and as each second of the clock begins."""
        started = time.monotonic()
        glfw.wait_events_timeout(WATCH_SECONDS)
        second, self._second = self._second, int(time.time())
        is_woken = time.monotonic() - started < WATCH_SECONDS
        return app.has_news() or is_woken or second != self._second
