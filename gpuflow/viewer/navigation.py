"""Moving the map with the mouse and the keyboard."""

from imgui_bundle import imgui

from gpuflow.render.camera import Camera

ZOOM_A_NOTCH = 1.25
KEY_PAN_SHARE = 0.1
_PAN_KEYS = {
    imgui.Key.left_arrow: (1, 0),
    imgui.Key.right_arrow: (-1, 0),
    imgui.Key.up_arrow: (0, -1),
    imgui.Key.down_arrow: (0, 1),
}
_ZOOM_KEYS = {imgui.Key.equal: 2, imgui.Key.keypad_add: 2, imgui.Key.minus: -2, imgui.Key.keypad_subtract: -2}


def navigate(camera: Camera, map_left: float) -> Camera:
    """`camera` after this frame's input. `map_left` is where the map starts, in imgui's coordinates."""
    io = imgui.get_io()
    pixels = io.display_framebuffer_scale.x
    if not io.want_capture_mouse and imgui.is_mouse_pos_valid():
        # A quick drag's last move comes in the same frame as its release.
        held = (imgui.is_mouse_down(0) or imgui.is_mouse_released(0)) and not imgui.is_mouse_clicked(0)
        if held and (io.mouse_pos - imgui.get_mouse_drag_delta(0, 0.0)).x >= map_left:
            camera = camera.panned(io.mouse_delta.x * pixels, -io.mouse_delta.y * pixels)
        notches = io.mouse_wheel + 3 * imgui.is_mouse_double_clicked(0)
        if notches:
            cursor = (io.mouse_pos.x - map_left) * pixels, camera.height - io.mouse_pos.y * pixels
            camera = camera.zoomed(ZOOM_A_NOTCH**notches, *cursor)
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
