"""Arrowheads on the flows of one layer."""

from collections.abc import Mapping
from typing import Any

import moderngl
import numpy as np

from gpuflow.features.flows.arrows import Arrows
from gpuflow.features.flows.flow_map import NO_SHADE
from gpuflow.render.gl.programs import load_program, set_uniforms
from gpuflow.render.gl.uploads import UploadCache


class ArrowPainter:
    def __init__(self, gl: moderngl.Context) -> None:
        self._gl = gl
        self._program = load_program(gl, "arrows/arrow.vert", "arrows/arrow.frag")
        self._arrays: UploadCache[Arrows, moderngl.VertexArray] = UploadCache()

    def draw(self, arrows: Arrows, anchor: complex, uniforms: Mapping[str, Any]) -> None:
        if len(arrows.counts):
            set_uniforms(self._program, uniforms)
            array = self._arrays.get(arrows, lambda: self._upload(arrows, anchor))
            array.render(moderngl.TRIANGLE_STRIP, 4, instances=len(arrows.counts))

    def _upload(self, arrows: Arrows, anchor: complex) -> moderngl.VertexArray:
        position, heading = arrows.position - anchor, arrows.heading
        shades = np.nan_to_num(arrows.shades, nan=NO_SHADE)
        rows = np.column_stack(
            [position.real, position.imag, heading.real, heading.imag, arrows.counts, shades]
        )
        buffer, names = self._gl.buffer(rows.astype(np.float32)), ("position", "heading", "count", "value")
        return self._gl.vertex_array(self._program, [(buffer, "2f 2f 1f 1f/i", *names)])
