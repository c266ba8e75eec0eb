"""The mouse on the map, in the map's pixels, and the panning and zooming that it and the keys do."""

import math
from dataclasses import dataclass

from imgui_bundle import imgui

from gpuflow.render.camera import Camera
from gpuflow.viewer.session import Session

CLICK_PIXELS = 4
ZOOM_PER_NOTCH = 1.25
_PAN_KEYS = {
    # The shares of the map's width and height by which each key moves it.
    imgui.Key.left_arrow: (0.1, 0.0),
    imgui.Key.right_arrow: (-0.1, 0.0),
    imgui.Key.up_arrow: (0.0, -0.1),
    imgui.Key.down_arrow: (0.0, 0.1),
}
_ZOOM_KEYS = {imgui.Key.equal: 2, imgui.Key.keypad_add: 2, imgui.Key.minus: -2, imgui.Key.keypad_subtract: -2}


@dataclass(frozen=True)
class Pointer:
    pixel: complex
    """The cursor, as x + iy from the map's lower left. `Camera.places_at` gives the place under it."""
    start: complex
    """Where the left button last went down."""
    was_pressed: bool
    is_held: bool
    """Whether the left button is down or just released: a quick drag's last move comes with that."""
    was_released: bool
    has_dragged: bool
    shift: bool

    @property
    def was_clicked(self) -> bool:
        return self.was_released and not self.has_dragged


def _is_held(button: int) -> bool:
    return imgui.is_mouse_down(button) or imgui.is_mouse_released(button)


def left_has_dragged() -> bool:
    """Whether the left button has dragged. imgui misses a drag whose moves all come with its release."""
    moved = imgui.get_mouse_drag_delta(0, 0.0)
    farthest = math.sqrt(imgui.get_io().mouse_drag_max_distance_sqr[0])  # A lasso may end where it began.
    return _is_held(0) and max(abs(complex(*moved)), farthest) > CLICK_PIXELS


def pointer_of(session: Session) -> Pointer | None:
    """Returns this frame's Pointer, or None if the mouse is off the map or belongs to a panel."""
    io = imgui.get_io()
    if io.want_capture_mouse or not imgui.is_mouse_pos_valid():
        return None
    is_held, pixel = _is_held(0), session.to_pixel(io.mouse_pos)
    start = session.to_pixel(io.mouse_pos - imgui.get_mouse_drag_delta(0, 0.0)) if is_held else pixel
    if not (0 <= start.real < session.size[0] and 0 <= start.imag <= session.size[1]):
        return None
    was_pressed, was_released = imgui.is_mouse_clicked(0), imgui.is_mouse_released(0)
    return Pointer(pixel, start, was_pressed, is_held, was_released, left_has_dragged(), io.key_shift)


def navigate(camera: Camera, pointer: Pointer | None, left_pans: bool, left_zooms: bool) -> Camera:
    """Returns `camera` after this frame's input. The right and middle buttons always pan."""
    io = imgui.get_io()
    if pointer is not None:
        held = [_is_held(button) and not imgui.is_mouse_clicked(button) for button in range(3)]
        if (held[0] and left_pans) or held[1] or held[2]:
            pixels = io.display_framebuffer_scale.x
            camera = camera.panned(io.mouse_delta.x * pixels, -io.mouse_delta.y * pixels)
        if notches := io.mouse_wheel + 3 * (left_zooms and imgui.is_mouse_double_clicked(0)):
            camera = camera.zoomed(ZOOM_PER_NOTCH**notches, pointer.pixel.real, pointer.pixel.imag)
    if not io.want_capture_keyboard:
        for key, (right, up) in _PAN_KEYS.items():
            if imgui.is_key_pressed(key):
                camera = camera.panned(right * camera.width, up * camera.height)
        for key, notches in _ZOOM_KEYS.items():
            if imgui.is_key_pressed(key):
                camera = camera.zoomed(ZOOM_PER_NOTCH**notches, camera.width / 2, camera.height / 2)
    return camera
