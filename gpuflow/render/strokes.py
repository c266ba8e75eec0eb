"""Draws Hermite curves whose width and colour show a count: tessellated on a GPU, else instanced."""

from itertools import pairwise
from typing import Any, NamedTuple

import moderngl
import numpy as np

from gpuflow.flows.curves import Curves
from gpuflow.model.arrays import Floats32
from gpuflow.render.context import is_software
from gpuflow.render.layers.layer import IMAGE_UNIT, PREMULTIPLIED, Drawing
from gpuflow.render.memo import Memo
from gpuflow.render.programs import load_program, set_uniforms

PIECES = (1, 2, 4, 8, 16, 32)
TOLERANCE_PIXELS = 0.3
"""How far a piece may lie from its curve."""
LLVMPIPE_PATCHES = 65536 // (3 * PIECES[-1] + 1)
"""llvmpipe silently corrupts a tessellated draw that generates more than 65,536 vertices."""
ATTRIBUTES = {"ends": (0, "4f"), "tangents": (16, "4f"), "counts": (32, "2f"), "bend": (40, "1f")}
ROW_BYTES = 44


class Strokes(NamedTuple):
    """Curves on the GPU, from the straightest to the most bent."""

    buffer: moderngl.Buffer
    bends: Floats32


def upload(gl: moderngl.Context, curves: Curves, anchor: complex) -> Strokes:
    """There must be at least one curve."""
    along = curves.end - curves.start
    # One piece lies within an eighth of the second derivative of the curve, which is greatest at an end.
    at_start = 6 * along - 4 * curves.start_tangent - 2 * curves.end_tangent
    at_end = 6 * along - 2 * curves.start_tangent - 4 * curves.end_tangent
    rows = np.empty((len(along), ROW_BYTES // 4), np.float32)
    vectors = curves.start - anchor, curves.end - anchor, curves.start_tangent, curves.end_tangent
    for column, vector in enumerate(vectors):
        rows[:, 2 * column], rows[:, 2 * column + 1] = vector.real, vector.imag
    rows[:, 8], rows[:, 9] = curves.start_count, curves.end_count
    rows[:, 10] = np.maximum(np.abs(at_start), np.abs(at_end)) / 8
    rows = rows[np.argsort(rows[:, 10])]
    return Strokes(gl.buffer(rows), rows[:, 10].copy())


class StrokePainter:
    def __init__(self, gl: moderngl.Context, tessellate: bool | None = None) -> None:
        self.gl = gl
        self.tessellates = not is_software(gl) if tessellate is None else tessellate
        if self.tessellates:
            stages = [f"flows/tessellated.{stage}" for stage in ("vert", "tesc", "tese", "geom")]
            self._pieces = gl.vertex_array(load_program(gl, *stages, "flows/piece.frag"), [])
        else:
            corners = 4 * np.arange(PIECES[-1])[:, None] + [0, 1, 2, 2, 1, 3]
            program = load_program(gl, "flows/instanced.vert", "flows/piece.frag")
            self._pieces = gl.vertex_array(program, [], gl.buffer(corners.astype(np.uint32)))
        self._colouring = gl.vertex_array(load_program(gl, "lib/screen.vert", "flows/colour.frag"), [])
        self._field: Memo[moderngl.Framebuffer] = Memo()

    def paint(self, strokes: Strokes, drawing: Drawing) -> None:
        gl, size = self.gl, drawing.target.size
        field = self._field.get(size, lambda: gl.framebuffer(gl.texture(size, 4)))
        field.use()
        field.clear()
        gl.blend_equation = moderngl.MAX
        draw = self._tessellated if self.tessellates else self._instanced
        draw(strokes, TOLERANCE_PIXELS / drawing.camera.scale, dict(drawing.uniforms))

        drawing.target.use()
        gl.blend_equation, gl.blend_func = moderngl.FUNC_ADD, PREMULTIPLIED
        field.color_attachments[0].use(IMAGE_UNIT)
        set_uniforms(self._colouring.program, drawing.uniforms)
        self._colouring.render(moderngl.TRIANGLES, 3)

    def _tessellated(self, strokes: Strokes, straight_bend: float, uniforms: dict[str, Any]) -> None:
        set_uniforms(
            self._pieces.program, uniforms | {"straight_bend": straight_bend, "most_pieces": PIECES[-1]}
        )
        self._bind(strokes, 0, divisor=0)
        self.gl.patch_vertices = 1
        curves = len(strokes.bends)
        batch = LLVMPIPE_PATCHES if is_software(self.gl) else curves
        for first in range(0, curves, batch):
            self._pieces.render(moderngl.PATCHES, min(batch, curves - first), first)

    def _instanced(self, strokes: Strokes, straight_bend: float, uniforms: dict[str, Any]) -> None:
        cuts = np.searchsorted(
            strokes.bends, np.float32(straight_bend) * np.square(PIECES[:-1], dtype=np.float32), "right"
        )
        for pieces, (first, stop) in zip(
            PIECES, pairwise([0, *cuts.tolist(), len(strokes.bends)]), strict=True
        ):
            if stop > first:
                set_uniforms(self._pieces.program, uniforms | {"pieces": pieces})
                self._bind(strokes, first, divisor=1)
                self._pieces.render(moderngl.TRIANGLES, 6 * pieces, instances=stop - first)

    def _bind(self, strokes: Strokes, first: int, divisor: int) -> None:
        for name, (offset, layout) in ATTRIBUTES.items():
            attribute = self._pieces.program.get(name, None)
            if attribute is not None:
                start = first * ROW_BYTES + offset
                self._pieces.bind(attribute.location, "f", strokes.buffer, layout, start, ROW_BYTES, divisor)
