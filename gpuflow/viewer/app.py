"""One frame of the viewer: input, panel and map. It knows imgui and OpenGL, but no window system."""

import time
from dataclasses import replace

import moderngl
from imgui_bundle import imgui

from gpuflow.errors import GpuflowError
from gpuflow.render.camera import Camera
from gpuflow.render.layers.layer import Drawing
from gpuflow.render.memo import Memo
from gpuflow.render.overlay import draw_overlay
from gpuflow.render.renderer import Renderer
from gpuflow.render.scene import Scene
from gpuflow.viewer.navigation import navigate
from gpuflow.viewer.panels.controls import Controls
from gpuflow.viewer.panels.status import show_status
from gpuflow.viewer.skin import apply_theme

PANEL_WIDTH = 250
REST_SECONDS = 0.2
"""After the map has been still for so long, flows and densities are computed for the new view."""
QUICK_SECONDS = 0.15
SMOOTH_SECONDS = 1 / 30
_PANEL_FLAGS = imgui.WindowFlags_.no_title_bar | imgui.WindowFlags_.no_resize | imgui.WindowFlags_.no_move


class App:
    def __init__(self, gl: moderngl.Context, scene: Scene) -> None:
        self.gl, self.scene, self.renderer = gl, scene, Renderer(gl)
        self.drawing: Drawing | None = None
        self.problem = ""
        self._controls = Controls()
        self._target: Memo[moderngl.Framebuffer] = Memo()
        self._moved_at = self._frame_seconds = self._update_seconds = 0.0

    def close(self) -> None:
        self.renderer.close()

    @property
    def is_settled(self) -> bool:
        return self.scene.detail == self.scene.view

    def frame(self) -> None:
        """Call inside an imgui frame. Another framebuffer may be in use afterwards."""
        io, text_scale = imgui.get_io(), imgui.get_style().font_scale_dpi
        left, pixels = round(PANEL_WIDTH * text_scale), io.display_framebuffer_scale.x
        size = max(1, round((io.display_size.x - left) * pixels)), max(1, round(io.display_size.y * pixels))

        apply_theme(self.scene.style.theme)
        imgui.set_next_window_pos(imgui.ImVec2(0, 0))
        imgui.set_next_window_size(imgui.ImVec2(left, io.display_size.y))
        imgui.begin("gpuflow", flags=_PANEL_FLAGS)
        imgui.push_item_width(-4.2 * imgui.get_font_size())
        wanted = self._moved(
            self._controls.show(self.scene, self._update_seconds < QUICK_SECONDS), size, left
        )
        imgui.pop_item_width()
        drawing = self._draw(wanted, size, text_scale * pixels)
        show_status(drawing, self._frame_seconds, self.renderer.summary_seconds)
        if self.problem:
            imgui.push_text_wrap_pos()
            imgui.text_colored(imgui.ImVec4(0.95, 0.4, 0.3, 1), self.problem)
            imgui.pop_text_wrap_pos()
        imgui.end()

        camera = Camera.fitting(self.scene.view, *size)
        _show_map(drawing, camera, left)
        draw_overlay(replace(drawing, camera=camera), self.renderer.top_passes, left)

    def _moved(self, scene: Scene, size: tuple[int, int], left: float) -> Scene:
        imgui.spacing()
        pressed_fit = imgui.is_key_pressed(imgui.Key.f, False) and not imgui.get_io().want_capture_keyboard
        fit = imgui.button("Fit the view (F)", imgui.ImVec2(-1, 0)) or pressed_fit
        imgui.set_item_tooltip("Drag to pan, scroll to zoom")
        if fit:
            return replace(scene, view=scene.home, detail=scene.home)
        camera = Camera.fitting(scene.view, *size)
        moved = navigate(camera, left)
        if moved != camera:
            self._moved_at = imgui.get_time()
            return replace(scene, view=moved.visible)
        if imgui.get_time() - self._moved_at > REST_SECONDS:
            return replace(scene, detail=scene.view)
        return scene

    def _draw(self, scene: Scene, size: tuple[int, int], pixel_ratio: float) -> Drawing:
        """Draws the map again only if it would differ. A Scene that cannot be drawn is not taken."""
        last = self.drawing
        target = self._target.get(size, lambda: self.gl.framebuffer(self.gl.texture(size, 4)))
        if last is not None:
            is_current = (last.scene, last.target, last.pixel_ratio) == (scene, target, pixel_ratio)
            # Where frames are slow, the last image slides along until the map comes to rest.
            if is_current or (self._frame_seconds > SMOOTH_SECONDS and scene.view != scene.detail):
                self.scene = scene
                return last
        started = time.perf_counter()
        try:
            drawing, self.problem = self.renderer.draw(scene, target, pixel_ratio), ""
        except (GpuflowError, MemoryError) as error:
            if last is None:
                raise
            self.problem = (
                str(error) if isinstance(error, GpuflowError) else "Out of memory. Use a coarser grid."
            )
            drawing = self.renderer.draw(replace(last.scene, view=last.scene.detail), target, pixel_ratio)
        self.gl.finish()
        self._frame_seconds = time.perf_counter() - started
        if last is None or last.flows is not drawing.flows:
            self._update_seconds = self._frame_seconds
        self.scene, self.drawing = drawing.scene, drawing
        return drawing


def _show_map(drawing: Drawing, camera: Camera, left: float) -> None:
    """The image of `drawing`, where it belongs for `camera`."""
    io, shapes, drawn = imgui.get_io(), imgui.get_background_draw_list(), drawing.camera.visible
    top_left, bottom_right = (
        imgui.ImVec2(
            left + x / io.display_framebuffer_scale.x, (camera.height - y) / io.display_framebuffer_scale.y
        )
        for x, y in (camera.to_pixels(drawn.x0, drawn.y1), camera.to_pixels(drawn.x1, drawn.y0))
    )
    texture = imgui.ImTextureRef(drawing.target.color_attachments[0].glo)
    shapes.add_image(texture, top_left, bottom_right, imgui.ImVec2(0, 1), imgui.ImVec2(1, 0))
