"""The GLFW window: its place on the monitors, and its loop."""

import ctypes
import logging
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any

# imgui_bundle must come first: it tells glfw which library to load, so that both use the same one.
from imgui_bundle import imgui  # isort: skip
import glfw
import moderngl

from gpuflow.errors import GpuflowError, NoDisplay
from gpuflow.render.feature import FeatureSet
from gpuflow.render.gl.context import GL_VERSION, no_opengl
from gpuflow.render.outputs.wall import PixelBox
from gpuflow.render.overlays.gui import gui_context, gui_frame
from gpuflow.render.themes import THEMES
from gpuflow.viewer.app import PANEL_WIDTH, TIMELINE_HEIGHT, App
from gpuflow.viewer.live.display import DEFAULT_PIXELS_PER_MM, DisplayConfig
from gpuflow.viewer.options import ALL_MONITORS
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
    """Silences GLFW's warnings, since its failures are turned into errors."""
    return warnings.catch_warnings(action="ignore", category=glfw.GLFWError)


def require_display() -> None:
    with _quietly():
        if not glfw.init():
            raise NoDisplay(_last_error())


@contextmanager
def _open_window(display: DisplayConfig) -> Iterator[Any]:
    require_display()
    with _quietly():
        try:
            for hint, value in (
                (glfw.CONTEXT_VERSION_MAJOR, GL_VERSION // 100),
                (glfw.CONTEXT_VERSION_MINOR, GL_VERSION % 100 // 10),
                (glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE),
                (glfw.OPENGL_FORWARD_COMPAT, True),
                (glfw.SCALE_TO_MONITOR, display.wall is None),
                (glfw.DEPTH_BITS, 0),
                (glfw.STENCIL_BITS, 0),
            ):
                glfw.window_hint(hint, value)
            window = _kiosk_window(display.monitor) if display.kiosk else _plain_window(display)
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


def _plain_window(display: DisplayConfig) -> Any:
    width, height = display.views[0].size(MAP_SIZE) if display.views else MAP_SIZE
    if display.wall is not None:
        glfw.window_hint(glfw.RESIZABLE, False)
        return glfw.create_window(width, height, "gpuflow", None, None)
    width += PANEL_WIDTH
    if monitor := glfw.get_primary_monitor():
        _, _, max_width, max_height = glfw.get_monitor_workarea(monitor)
        width, height = min(width, max_width or width), min(height, max_height or height)
    if window := glfw.create_window(width, height, "gpuflow", None, None):
        glfw.set_window_size_limits(window, PANEL_WIDTH + 100, 100, glfw.DONT_CARE, glfw.DONT_CARE)
    return window


def _text_scale(window: Any) -> float:
    """Returns the part of the monitor's scale that the window system does not apply by itself."""
    return float(max(1.0, glfw.get_window_content_scale(window)[0] / (_pixels_per_point(window) or 1)))


def show(features: FeatureSet, display: DisplayConfig) -> None:
    """Opens the window, and returns when it is closed."""
    with _open_window(display) as window, gui_context():
        try:
            moderngl.init_context()
            gl = moderngl.get_context()
        except Exception as error:  # moderngl has no narrower type.
            raise no_opengl(error) from None
        with closing(App(gl, features, _wake, display)) as app:
            if display.distance is not None:
                app.pixels_per_mm = _pixels_per_mm(window, display.monitor)
            if not display.is_unattended:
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
    awaits_first = bool(app.display.views) and not app.display.is_unattended
    fits_the_map = awaits_first and "size" in app.display.views[0].options.given
    while not glfw.window_should_close(window) and not app.wants_to_quit:
        if not pace.wait(app) or 0 in glfw.get_framebuffer_size(window):
            continue
        if scale != _text_scale(window):  # It may have been moved to another monitor.
            apply_spacing(scale := _text_scale(window))
        imgui.backends.glfw_new_frame()
        app.tasks.update()
        awaits_first = awaits_first and not _first_has_ended(app)
        with gui_frame():
            app.frame()
            gl.screen.use()
            gl.screen.viewport = gl.screen.scissor = (0, 0, *glfw.get_framebuffer_size(window))
            gl.screen.clear(*THEMES[app.theme].background, 1.0)
        glfw.swap_buffers(window)
        if fits_the_map and app.session is not None:  # Only now is the timeline known.
            fits_the_map, (width, height) = False, glfw.get_window_size(window)
            if app.session.scene.records.period is not None:
                glfw.set_window_size(window, width, height + round(TIMELINE_HEIGHT * scale))
        if app.session is not None and app.session.scene.style.title != title:
            title = app.session.scene.style.title
            glfw.set_window_title(window, f"{title.encode(errors='replace').decode()} - gpuflow")


def _first_has_ended(app: App) -> bool:
    """Whether the command line's input has been read. It reports to the terminal, as any command does."""
    if app.session is not None:
        for line in app.session.scene.records.report.lines():
            logging.getLogger("gpuflow").info("%s: %s", app.session.request.source.name, line)
        return True
    if problem := next((message.original for message in app.tasks.messages if message.is_problem), None):
        raise GpuflowError(problem)
    if app.importing is not None:
        logging.getLogger("gpuflow").info("%s", app.importing.problem)
    return app.tasks.dialog.is_open or app.importing is not None


class _FramePacer:
    """Draws frames only when something may have changed, which leaves the cores to the summaries."""

    def __init__(self) -> None:
        self._frames_due, self._awake_until = FRAMES_AFTER_AN_EVENT, 0.0
        self._second = 0

    def wait(self, app: App) -> bool:
        """Waits for an event, and returns whether to draw."""
        started = time.monotonic()
        has_input = imgui.get_current_context().input_events_queue.size() > 0
        if self._frames_due or has_input or app.is_moving:
            timeout = 1 / 120
        elif app.changes_by_itself and started > self._awake_until:
            return self._watch(app)
        elif app.is_busy or started < self._awake_until:
            timeout = SLOW_FRAME_SECONDS
        else:
            timeout = IDLE_SECONDS
        glfw.wait_events_timeout(timeout)
        self._frames_due = max(self._frames_due - 1, 0)
        has_input |= imgui.get_current_context().input_events_queue.size() > 0
        # A live map's own work wakes the window several times a second. That must not keep it awake.
        if has_input or (time.monotonic() - started < timeout and not app.changes_by_itself):
            self._frames_due, self._awake_until = FRAMES_AFTER_AN_EVENT, time.monotonic() + AWAKE_SECONDS
            return True
        has_passing_note = any(not message.stays for message in app.tasks.messages)
        return timeout < IDLE_SECONDS or has_passing_note or imgui.get_io().want_text_input

    def _watch(self, app: App) -> bool:
        """Draws on any event, when there is news, and as each second of the clock begins."""
        started = time.monotonic()
        glfw.wait_events_timeout(WATCH_SECONDS)
        second, self._second = self._second, int(time.time())
        is_woken = time.monotonic() - started < WATCH_SECONDS
        return app.has_news() or is_woken or second != self._second


def _monitor_area(monitor: Any) -> PixelBox:
    return PixelBox(*glfw.get_monitor_pos(monitor), *glfw.get_video_mode(monitor).size)


def _bounding_area(areas: Sequence[PixelBox]) -> PixelBox:
    left, top = min(each.left for each in areas), min(each.top for each in areas)
    right = max(each.left + each.width for each in areas)
    bottom = max(each.top + each.height for each in areas)
    return PixelBox(left, top, right - left, bottom - top)


def _chosen_monitors(choice: str | None) -> list[Any]:
    """Returns the monitors that `choice` names. They count from the left, and then from the top."""
    monitors = sorted(glfw.get_monitors(), key=_monitor_area)
    if choice == ALL_MONITORS and monitors:
        return monitors
    if len(monitors) < (number := 1 if choice in (None, ALL_MONITORS) else int(choice or 1)):
        found = [f"{n}: {area.width}x{area.height}" for n, area in enumerate(map(_monitor_area, monitors), 1)]
        raise GpuflowError(f"There is no monitor {number}. There are: {', '.join(found) or 'none'}.")
    return [glfw.get_primary_monitor() if choice is None else monitors[number - 1]]


def _kiosk_window(choice: str | None) -> Any:
    """Opens a window that is full screen on one monitor, or covers several and has no frame."""
    monitors = _chosen_monitors(choice)
    area = _bounding_area([_monitor_area(each) for each in monitors])
    for hint, value in (
        (glfw.AUTO_ICONIFY, False),
        (glfw.SCALE_TO_MONITOR, False),
        (glfw.DECORATED, False),
        (glfw.FLOATING, True),
        (glfw.REFRESH_RATE, glfw.get_video_mode(monitors[0]).refresh_rate or glfw.DONT_CARE),
    ):
        glfw.window_hint(hint, value)
    full_screen_on = monitors[0] if len(monitors) == 1 else None
    window = glfw.create_window(area.width, area.height, "gpuflow", full_screen_on, None)
    if window:
        glfw.set_input_mode(window, glfw.CURSOR, glfw.CURSOR_HIDDEN)
        if len(monitors) > 1:
            glfw.set_window_pos(window, area.left, area.top)
            glfw.set_window_size(window, area.width, area.height)
    return window


def _pixels_per_point(window: Any) -> float:
    return float(glfw.get_framebuffer_size(window)[0] / max(glfw.get_window_size(window)[0], 1))


def _pixels_per_mm(window: Any, choice: str | None) -> float:
    monitor = _chosen_monitors(choice)[0]
    millimetres: int = glfw.get_monitor_physical_size(monitor)[0]
    pixels = _monitor_area(monitor).width * _pixels_per_point(window)
    return pixels / millimetres if millimetres > 0 else DEFAULT_PIXELS_PER_MM
