"""Draws Scenes, and keeps what the next one is likely to need again."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property
from typing import TYPE_CHECKING

import moderngl

from gpuflow.compute.backend import choose_backend
from gpuflow.datasets.live.dataset import live_facts
from gpuflow.features.flows.layer import SheetLayer
from gpuflow.features.flows.sublayers.routes import draw_routes
from gpuflow.model.tracks import Tracks
from gpuflow.render.annotations import draw_marks, draw_playback
from gpuflow.render.content import Content
from gpuflow.render.drawing import PREMULTIPLIED, Drawing
from gpuflow.render.gl.context import collect_garbage, is_software
from gpuflow.render.gl.lines import LinePainter
from gpuflow.render.gl.track_buffers import TrackBuffers
from gpuflow.render.gl.uploads import UploadCache
from gpuflow.render.layer import Layer, Painter
from gpuflow.render.memo import Memo
from gpuflow.render.preparer import Preparer
from gpuflow.render.scene import Scene

if TYPE_CHECKING:
    from gpuflow.features.basemap.painter import BackgroundPainter


class Renderer:
    """Close it before its context goes."""

    def __init__(self, gl: moderngl.Context, tessellate: bool | None = None) -> None:
        """`tessellate` overrides the choice by the kind of renderer."""
        self.gl = gl
        gl.gc_mode = "context_gc"
        self.preparer = Preparer(is_software(gl))
        self.backgrounds: BackgroundPainter | None = None
        """Made when the first background is drawn."""
        self._sheets = SheetLayer(gl, tessellate)
        self._painters: dict[str, Painter] = {}
        self._buffers: UploadCache[Tracks, TrackBuffers] = UploadCache()
        self._shared: Memo[None] = Memo()
        self._stop_sharing: Callable[[], None] = lambda: None

    def close(self) -> None:
        self._stop_sharing()
        for part in filter(None, (self.backgrounds, *self._painters.values())):
            part.close()

    def draw(self, scene: Scene, target: moderngl.Framebuffer, pixel_ratio: float = 1.0) -> Drawing:
        """The map, without its legend. `pixel_ratio` scales every width that is given in pixels."""
        drawing = Drawing(
            scene, self.prepare(scene, target.size, pixel_ratio), scene.camera(target.size), target
        )
        self.paint(drawing)
        self.paint_moving(drawing)
        return drawing

    def prepare(self, scene: Scene, size: tuple[int, int], pixel_ratio: float) -> Content:
        with self.mapped_buffers(scene):
            return self.preparer.prepare(scene, size, pixel_ratio)

    def mapped_buffers(self, scene: Scene) -> AbstractContextManager[object]:
        """Inside this, any thread may use the preparer. Only content that is uploaded may then be drawn."""
        backend = choose_backend(scene.backend)

        def share() -> None:
            self._stop_sharing()
            self._stop_sharing = backend.share_buffers(
                scene.tracks, self.buffers(scene.tracks).position_names
            )

        self._shared.get((scene.tracks, backend), share)
        return backend.mapped_buffers(scene.tracks)

    def buffers(self, tracks: Tracks) -> TrackBuffers:
        return self._buffers.get(tracks, lambda: TrackBuffers(self.gl, tracks))

    def upload(self, content: Content) -> None:
        collect_garbage(self.gl)
        for sheet in filter(None, (content.context, content.main)):
            if sheet.density is not None:
                self._sheets.raw.upload(sheet.density, self.buffers(content.warped.tracks))

    def painter(self, method: Layer) -> Painter:
        if method.NAME not in self._painters:
            self._painters[method.NAME] = method.painter(self.gl)
        return self._painters[method.NAME]

    def paint(self, drawing: Drawing, wait: bool = True) -> None:
        """All that stays still during playback. Unless told to `wait`, backgrounds may be missing parts."""
        scene, content = drawing.scene, drawing.content
        self.upload(content)
        self._begin(drawing)
        drawing.target.clear(*drawing.theme.background, 1.0)
        self._paint_backgrounds(drawing, wait)
        for method in scene.methods:
            self.painter(method).draw(drawing)
        for sheet in filter(None, (content.context, content.main)):
            self._sheets.draw(drawing, sheet, self.buffers(content.warped.tracks))
        if (live := live_facts(content)) is not None and live.heads is not None:
            self._lines.draw(live.heads, drawing.camera, drawing.pixel_ratio, (*drawing.theme.accent, 0.9))
        if "routes" in content.scene.style.layers:
            draw_routes(drawing, self._lines)
        if scene.lenses or drawing.camera.lenses or scene.question.queries:
            draw_marks(drawing, self._lines)
        collect_garbage(self.gl)

    def paint_moving(self, drawing: Drawing) -> None:
        self._begin(drawing)
        for method in drawing.scene.methods:
            self.painter(method).draw_moving(drawing)
        if drawing.trails is not None:
            draw_playback(drawing, self._lines)
        collect_garbage(self.gl)

    @cached_property
    def _lines(self) -> LinePainter:
        return LinePainter(self.gl, kept=1)

    def _begin(self, drawing: Drawing) -> None:
        drawing.target.use()
        self.gl.enable_only(moderngl.BLEND)
        self.gl.blend_equation, self.gl.blend_func = moderngl.FUNC_ADD, PREMULTIPLIED

    def _paint_backgrounds(self, drawing: Drawing, wait: bool) -> None:
        scene = drawing.scene
        if scene.backgrounds and self.backgrounds is None:
            from gpuflow.features.basemap.painter import BackgroundPainter

            self.backgrounds = BackgroundPainter(self.gl)
        if self.backgrounds is not None:
            shown = scene.backgrounds if scene.is_to_scale else ()
            frame, ratio = scene.tracks.frame, drawing.pixel_ratio
            self.backgrounds.draw(shown, frame, drawing.camera, drawing.theme, wait, ratio)
