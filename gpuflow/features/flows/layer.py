"""One selection's raw tracks, flows and arrows."""

from functools import cached_property
from typing import Any

import moderngl
import numpy as np

from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.sublayers.arrows import ArrowPainter
from gpuflow.features.flows.sublayers.raw import RawPainter
from gpuflow.features.flows.sublayers.stroke_painter import StrokePainter
from gpuflow.render.colours import palette_colours
from gpuflow.render.content import Content, LayerData
from gpuflow.render.drawing import PALETTE_UNIT, Drawing
from gpuflow.render.gl.track_buffers import TrackBuffers
from gpuflow.render.memo import Memo

LANE_GAP_PIXELS = 1.0
DIMMED_OPACITY = 0.5


def is_dimmed(content: Content, sheet: LayerData) -> bool:
    """Flows are grey as the context of a selection, and under routes or the playback."""
    return sheet is content.context or content.player is not None or "routes" in content.scene.style.layers


class SheetLayer:
    def __init__(self, gl: moderngl.Context, tessellate: bool | None) -> None:
        self._gl, self._tessellate = gl, tessellate
        self._palettes: Memo[moderngl.Texture] = Memo(3)

    @cached_property
    def raw(self) -> RawPainter:
        return RawPainter(self._gl)

    @cached_property
    def _strokes(self) -> StrokePainter:
        return StrokePainter(self._gl, self._tessellate)

    @cached_property
    def _arrows(self) -> ArrowPainter:
        return ArrowPainter(self._gl)

    def draw(self, drawing: Drawing, sheet: LayerData, buffers: TrackBuffers) -> None:
        content, style, theme = drawing.content, drawing.content.scene.style, drawing.scene.style.theme
        camera, is_context = content.camera_for(drawing.camera), sheet is content.context
        uniforms: dict[str, Any] = {**drawing.uniforms, **camera.uniforms()}
        uniforms["opacity"] = DIMMED_OPACITY if is_context else 1.0
        if sheet.density is not None:
            self._use_palette("ember" if style.palette == "rare" else style.palette, theme)
            quiet = sheet.has_flows or is_context or content.player is not None
            self.raw.draw(sheet.density, buffers, camera, uniforms, quiet)
        flows, scale = sheet.flows, sheet.scale
        if flows is None or scale is None or not sheet.has_flows:
            return
        self._use_palette(flows.colouring.ramp or style.palette, theme)
        uniforms |= scale.uniforms() | {
            "anchor": camera.offset_of(flows.anchor.real, flows.anchor.imag),
            "lane_gap": LANE_GAP_PIXELS * drawing.pixel_ratio if flows.summary.directed else -1.0,
            "colour_mode": int(flows.colouring.mode),
            "is_dimmed": is_dimmed(content, sheet),
            "opacity": DIMMED_OPACITY if is_dimmed(content, sheet) else 1.0,
        }
        for layer in style.flow_layers:
            has_values = flows.colouring.mode != ColourMode.COUNT
            self._strokes.paint(flows.shape(layer).strokes, camera, uniforms, drawing.target, has_values)
            if layer in sheet.arrows and not is_dimmed(content, sheet):
                self._arrows.draw(sheet.arrows[layer], flows.anchor, uniforms)

    def _use_palette(self, name: str, theme: str) -> None:
        def upload() -> moderngl.Texture:
            colours = np.rint(255 * palette_colours(name, theme)).astype(np.uint8)
            texture = self._gl.texture((256, 1), 3, colours.tobytes())
            texture.repeat_x = False
            return texture

        self._palettes.get((name, theme), upload).use(PALETTE_UNIT)
