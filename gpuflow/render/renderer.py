"""Draws Scenes, and keeps what the next one is likely to need again."""

import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import moderngl
import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.errors import GpuflowError
from gpuflow.flows.segments import mean_segments
from gpuflow.flows.summarize import summarize_on
from gpuflow.model.grid import Grid
from gpuflow.model.summary import Summary
from gpuflow.render.camera import Camera
from gpuflow.render.colours import THEMES, palette_colours
from gpuflow.render.flow_scale import FlowScale
from gpuflow.render.layers.flow import SHAPES, FlowLayer
from gpuflow.render.layers.layer import IMAGE_UNIT, PALETTE_UNIT, PREMULTIPLIED, Drawing, Flows, Layer
from gpuflow.render.layers.raw import RawLayer
from gpuflow.render.memo import Memo
from gpuflow.render.scene import LAYERS, Scene, Style
from gpuflow.render.strokes import StrokePainter
from gpuflow.render.track_buffers import TrackBuffers

LANE_GAP_PIXELS = 1.0
MOST_BUNDLES = 4_000_000


class Renderer:
    """Close it before its context goes."""

    def __init__(self, gl: moderngl.Context, tessellate: bool | None = None) -> None:
        """`tessellate` overrides the choice by the kind of renderer."""
        self.gl, self._tessellate = gl, tessellate
        gl.gc_mode = "context_gc"
        self.summary_seconds = 0.0
        self._layers: dict[str, Layer] = {}
        self._stop_sharing: Callable[[], None] = lambda: None
        self._buffers: Memo[TrackBuffers] = Memo()
        self._summary: Memo[Summary] = Memo()
        self._flows: Memo[Flows] = Memo()
        self._top_count: Memo[int] = Memo()
        self._palette: Memo[moderngl.Texture] = Memo()

    def close(self) -> None:
        self._stop_sharing()

    @property
    def top_passes(self) -> float:
        """The end of the raw layer's colour scale."""
        raw = self._layers.get("raw")
        return raw.top_passes if isinstance(raw, RawLayer) else 1.0

    @cached_property
    def _painter(self) -> StrokePainter:
        return StrokePainter(self.gl, self._tessellate)

    def draw(self, scene: Scene, target: moderngl.Framebuffer, pixel_ratio: float = 1.0) -> Drawing:
        """The map, without its legend. `pixel_ratio` scales every width that is given in pixels."""
        drawing = self._prepare(scene, target, pixel_ratio)
        self._palette_texture(scene.style).use(PALETTE_UNIT)
        target.use()
        target.clear(*THEMES[scene.style.theme].background, 1.0)
        self.gl.enable_only(moderngl.BLEND)
        self.gl.blend_equation, self.gl.blend_func = moderngl.FUNC_ADD, PREMULTIPLIED
        for name in LAYERS:
            if name in scene.style.layers:
                self._layer(name).draw(drawing)
        self.gl.gc()
        return drawing

    def _layer(self, name: str) -> Layer:
        if name not in self._layers:
            self._layers[name] = (
                RawLayer(self.gl) if name == "raw" else FlowLayer(self._painter, SHAPES[name])
            )
        return self._layers[name]

    def _prepare(self, scene: Scene, target: moderngl.Framebuffer, pixel_ratio: float) -> Drawing:
        style, theme = scene.style, THEMES[scene.style.theme]
        camera, detail_camera = (Camera.fitting(box, *target.size) for box in (scene.view, scene.detail))
        buffers = self._buffers.get((scene.tracks, scene.backend), lambda: self._new_buffers(scene))
        uniforms: dict[str, Any] = camera.uniforms() | {
            "palette": PALETTE_UNIT,
            "image": IMAGE_UNIT,
            "background": theme.background,
            "context_colour": theme.context,
            "pixel_ratio": pixel_ratio,
        }
        flows = scale = None
        if style.shows_flows:
            flows = self._current_flows(scene, scene.grid(*target.size))
            grid, segments, seen = flows.summary.grid, flows.segments, detail_camera.visible
            top = self._top_count.get((flows, seen), lambda: int(segments.within(seen).counts.max(initial=1)))
            cell_pixels = min(grid.cell_width, grid.cell_height) * camera.scale
            scale = FlowScale.fitted(top, cell_pixels, style.width, pixel_ratio, scene.directed)
            uniforms |= scale.uniforms() | {
                "anchor": camera.offset_of(flows.anchor.real, flows.anchor.imag),
                "lane_gap": LANE_GAP_PIXELS * pixel_ratio if scene.directed else -1.0,
            }
        return Drawing(scene, camera, detail_camera, pixel_ratio, buffers, flows, scale, uniforms, target)

    def _new_buffers(self, scene: Scene) -> TrackBuffers:
        self._stop_sharing()
        buffers = TrackBuffers(self.gl, scene.tracks)
        self._stop_sharing = choose_backend(scene.backend).share_buffers(scene.tracks, buffers.position_names)
        return buffers

    def _current_flows(self, scene: Scene, grid: Grid) -> Flows:
        def summarize() -> Summary:
            started = time.perf_counter()
            summary = summarize_on(scene.tracks, grid, scene.directed, choose_backend(scene.backend))
            if len(summary) > MOST_BUNDLES:
                raise GpuflowError(
                    f"{len(summary):,} bundles are past the limit of {MOST_BUNDLES:,} for a picture. "
                    "Use a smaller --grid or --view, or --layer raw."
                )
            self.summary_seconds = time.perf_counter() - started
            return summary

        summary, weight = (
            self._summary.get((scene.tracks, grid, scene.directed), summarize),
            scene.style.weight,
        )
        return self._flows.get(
            (summary, weight), lambda: Flows(summary, weight, mean_segments(summary, weight))
        )

    def _palette_texture(self, style: Style) -> moderngl.Texture:
        def upload() -> moderngl.Texture:
            colours = np.rint(255 * palette_colours(style.palette, style.theme)).astype(np.uint8)
            texture = self.gl.texture((256, 1), 3, colours.tobytes())
            texture.repeat_x = False
            return texture

        return self._palette.get((style.palette, style.theme), upload)
