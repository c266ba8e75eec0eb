"""Moving the map with the mouse and the keyboard."""

from imgui_bundle import imgui

from gpuflow.render.camera import Camera
from gpuflow.viewer.pointer import Pointer

ZOOM_A_NOTCH = 1.25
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
            camera = camera.zoomed(ZOOM_A_NOTCH**notches, pointer.pixel.real, pointer.pixel.imag)
    if not io.want_capture_keyboard:
        for key, (right, up) in _PAN_KEYS.items():
            if imgui.is_key_pressed(key):
                camera = camera.panned(
                    right * KEY_PAN_SHARE * camera.width, up * KEY_PAN_SHARE * camera.height
                )
        for key, notches in _ZOOM_KEYS.items():
            if imgui.is_key_pressed(key):
                camera = camera.zoomed(ZOOM_A_NOTCH**notches, camera.width / 2, camera.height / 2)
    return camera
