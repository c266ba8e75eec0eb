"""The mouse on the map, in the map's pixels."""

import math
from dataclasses import dataclass

from imgui_bundle import imgui

from gpuflow.viewer.session import Session

CLICK_PIXELS = 4


@dataclass(frozen=True)
class Pointer:
    pixel: complex
    """x + iy from the map's lower left. `session.camera.places_at` gives the place under it."""
    start: complex
    """Where the left button last went down."""
    was_pressed: bool
    is_held: bool
    """Also in the frame of its release, since a quick drag's last move comes with that."""
    was_released: bool
    has_dragged: bool
    shift: bool

    @property
    def was_clicked(self) -> bool:
        return self.was_released and not self.has_dragged


def left_has_dragged() -> bool:
    """imgui by itself takes a drag for a click if a slow frame brings all its moves with its release."""
    moved = imgui.get_mouse_drag_delta(0, 0.0)
    farthest = math.sqrt(imgui.get_io().mouse_drag_max_distance_sqr[0])  # A lasso may end where it began.
    is_held = imgui.is_mouse_down(0) or imgui.is_mouse_released(0)
    return is_held and max(abs(complex(*moved)), farthest) > CLICK_PIXELS


def pointer_of(session: Session) -> Pointer | None:
    """None if the mouse is elsewhere, or belongs to a panel."""
    io = imgui.get_io()
    if io.want_capture_mouse or not imgui.is_mouse_pos_valid():
        return None
    is_held = imgui.is_mouse_down(0) or imgui.is_mouse_released(0)
    pixel = session.to_pixel(io.mouse_pos)
    start = session.to_pixel(io.mouse_pos - imgui.get_mouse_drag_delta(0, 0.0)) if is_held else pixel
    if not (0 <= start.real < session.size[0] and 0 <= start.imag <= session.size[1]):
        return None
    has_dragged = is_held and left_has_dragged()
    return Pointer(
        pixel,
        start,
        imgui.is_mouse_clicked(0),
        is_held,
        imgui.is_mouse_released(0),
        has_dragged,
        io.key_shift,
    )
