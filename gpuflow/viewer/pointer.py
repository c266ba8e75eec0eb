"""The mouse on the map, in the map's pixels."""

import math
from dataclasses import dataclass

from imgui_bundle import imgui

from gpuflow.render.camera import Camera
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


ZOOM_PER_NOTCH = 1.25
KEY_PAN_SHARE = 0.1
_PAN_KEYS = {
    imgui.Key.left_arrow: (1, 0),
    imgui.Key.right_arrow: (-1, 0),
    imgui.Key.up_arrow: (0, -1),
    imgui.Key.down_arrow: (0, 1),
}
_ZOOM_KEYS = {imgui.Key.equal: 2, imgui.Key.keypad_add: 2, imgui.Key.minus: -2, imgui.Key.keypad_subtract: -2}


def navigate(camera: Camera, pointer: Pointer | None, left_pans: bool, left_zooms: bool) -> Camera:
    """`camera` after this frame's input. The right and middle buttons always pan."""
    io = imgui.get_io()
    if pointer is not None:
        held = [
            (imgui.is_mouse_down(button) or imgui.is_mouse_released(button))
            and not imgui.is_mouse_clicked(button)
            for button in range(3)
        ]
        if (held[0] and left_pans) or held[1] or held[2]:
            pixels = io.display_framebuffer_scale.x
            camera = camera.panned(io.mouse_delta.x * pixels, -io.mouse_delta.y * pixels)
        if notches := io.mouse_wheel + 3 * (left_zooms and imgui.is_mouse_double_clicked(0)):
            camera = camera.zoomed(ZOOM_PER_NOTCH**notches, pointer.pixel.real, pointer.pixel.imag)
    if not io.want_capture_keyboard:
        for key, (right, up) in _PAN_KEYS.items():
            if imgui.is_key_pressed(key):
                camera = camera.panned(
                    right * KEY_PAN_SHARE * camera.width, up * KEY_PAN_SHARE * camera.height
                )
        for key, notches in _ZOOM_KEYS.items():
            if imgui.is_key_pressed(key):
                camera = camera.zoomed(ZOOM_PER_NOTCH**notches, camera.width / 2, camera.height / 2)
    return camera
