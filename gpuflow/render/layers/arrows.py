"""Arrowheads on the flows of one layer."""

import moderngl
import numpy as np

from gpuflow.flows.arrows import place_arrows
from gpuflow.flows.segments import Segments
from gpuflow.render.layers.layer import Drawing, Flows
from gpuflow.render.memo import Memo
from gpuflow.render.programs import load_program, set_uniforms

SPACING_PIXELS = 52
LIGHTEST_SHARE = 0.05
"""Of the heaviest count. Lighter flows get no arrows."""


class ArrowLayer:
    def __init__(self, gl: moderngl.Context) -> None:
        self._gl = gl
        self._program = load_program(gl, "arrows/arrow.vert", "arrows/arrow.frag")
        self._arrows: Memo[moderngl.VertexArray | None] = Memo()

    def draw(self, drawing: Drawing, flows: Flows, segments: Segments) -> None:
        key = flows, drawing.detail_camera, drawing.pixel_ratio
        arrows = self._arrows.get(key, lambda: self._place(drawing, flows, segments))
        if arrows is not None:
            set_uniforms(self._program, drawing.uniforms)
            arrows.render(moderngl.TRIANGLE_STRIP, 4)

    def _place(self, drawing: Drawing, flows: Flows, segments: Segments) -> moderngl.VertexArray | None:
        grid, camera = flows.summary.grid, drawing.detail_camera
        spacing = SPACING_PIXELS * drawing.pixel_ratio / camera.scale
        position, heading, counts = place_arrows(
            segments.within(camera.visible.grown(2 * spacing)),
            spacing,
            cell=min(grid.cell_width, grid.cell_height),
            lightest=LIGHTEST_SHARE * drawing.uniforms["top_count"],
            directed=flows.summary.directed,
        )
        if len(counts) == 0:
            return None
        position -= flows.anchor
        rows = np.column_stack([position.real, position.imag, heading.real, heading.imag, counts])
        content = self._gl.buffer(rows.astype(np.float32)), "2f 2f 1f/i", "position", "heading", "count"
        arrows = self._gl.vertex_array(self._program, [content])
        arrows.instances = len(counts)
        return arrows
