"""Where a kiosk's window goes."""

from collections.abc import Sequence
from typing import Any

from imgui_bundle import imgui  # noqa: F401  # isort: skip  (it tells glfw which library to load)
import glfw

from gpuflow.errors import GpuflowError
from gpuflow.render.outputs.wall import PixelBox
from gpuflow.viewer.live.display import DEFAULT_PIXELS_PER_MM
from gpuflow.viewer.options import ALL_MONITORS


def area_of(monitor: Any) -> PixelBox:
    return PixelBox(*glfw.get_monitor_pos(monitor), *glfw.get_video_mode(monitor).size)


def around(areas: Sequence[PixelBox]) -> PixelBox:
    left, top = min(each.left for each in areas), min(each.top for each in areas)
    right, bottom = (
        max(each.left + each.width for each in areas),
        max(each.top + each.height for each in areas),
    )
    return PixelBox(left, top, right - left, bottom - top)


def chosen_monitors(choice: str | None) -> list[Any]:
    """Returns the monitors that `choice` names. They count from the left, and then from the top."""
    monitors = sorted(glfw.get_monitors(), key=area_of)
    if choice == ALL_MONITORS and monitors:
        return monitors
    if len(monitors) < (number := 1 if choice in (None, ALL_MONITORS) else int(choice or 1)):
        found = [f"{n}: {area.width}x{area.height}" for n, area in enumerate(map(area_of, monitors), 1)]
        raise GpuflowError(f"There is no monitor {number}. There are: {', '.join(found) or 'none'}.")
    return [glfw.get_primary_monitor() if choice is None else monitors[number - 1]]


def kiosk_window(choice: str | None) -> Any:
    """Opens a window that is full screen on one monitor, or covers several and has no frame."""
    monitors = chosen_monitors(choice)
    area = around([area_of(each) for each in monitors])
    for hint, value in (
        (glfw.AUTO_ICONIFY, False),
        (glfw.SCALE_TO_MONITOR, False),
        (glfw.DECORATED, False),
        (glfw.FLOATING, True),
        (glfw.REFRESH_RATE, glfw.get_video_mode(monitors[0]).refresh_rate or glfw.DONT_CARE),
    ):
        glfw.window_hint(hint, value)
    window = glfw.create_window(
        area.width, area.height, "gpuflow", monitors[0] if len(monitors) == 1 else None, None
    )
    if window:
        glfw.set_input_mode(window, glfw.CURSOR, glfw.CURSOR_HIDDEN)
        if len(monitors) > 1:
            glfw.set_window_pos(window, area.left, area.top)
            glfw.set_window_size(window, area.width, area.height)
    return window


def pixels_per_mm(window: Any, choice: str | None) -> float:
    monitor = chosen_monitors(choice)[0]
    millimetres = glfw.get_monitor_physical_size(monitor)[0]
    pixels_a_point = glfw.get_framebuffer_size(window)[0] / max(glfw.get_window_size(window)[0], 1)
    return float(
        area_of(monitor).width * pixels_a_point / millimetres if millimetres > 0 else DEFAULT_PIXELS_PER_MM
    )
