"""The painters of arrowheads and of Hermite curves, which are tessellated on a GPU and else instanced."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import moderngl
import numpy as np

from gpuflow.features.flows.arrows import Arrows
from gpuflow.features.flows.geometry import Curves
from gpuflow.model.arrays import Floats32
from gpuflow.render.camera import Camera
from gpuflow.render.drawing import IMAGE_UNIT, PREMULTIPLIED
from gpuflow.render.gl.context import is_software
from gpuflow.render.gl.programs import load_array, load_program, set_uniforms
from gpuflow.render.gl.resources import UploadCache
from gpuflow.render.memo import Memo

PIECES = (1, 2, 4, 8, 16, 32)
TOLERANCE_PIXELS = 0.3
"""How far a piece may lie from its curve."""
MIN_BENT_PIECES = 4
"""The fewest pieces of a curve while lenses bend it in the vertex stage."""
LLVMPIPE_PATCHES = 65536 // (3 * PIECES[-1] + 1)
"""llvmpipe silently corrupts a tessellated draw that generates more than 65,536 vertices."""
ATTRIBUTES = {"ends": (0, "4f"), "tangents": (16, "4f"), "measures": (32, "4f"), "bend": (48, "1f")}
ROW_BYTES = 52
NO_SHADE = -2.0
"""The shade of a bundle that has no value, as in lib/flow_scale.glsl."""


@dataclass(frozen=True, eq=False)
class Strokes:
    """Curves, ready for the GPU."""

    rows: Floats32
    """A row of ATTRIBUTES for each curve, from the straightest to the most bent."""

    @classmethod
    def of(cls, curves: Curves, anchor: complex) -> "Strokes":
        along = curves.end - curves.start
        # One piece lies within an eighth of the second derivative of the curve, which is greatest at an end.
        at_start = 6 * along - 4 * curves.start_tangent - 2 * curves.end_tangent
        at_end = 6 * along - 2 * curves.start_tangent - 4 * curves.end_tangent
        rows = np.empty((len(along), 13), np.float32)
        vectors = curves.start - anchor, curves.end - anchor, curves.start_tangent, curves.end_tangent
        for column, vector in enumerate(vectors):
            rows[:, 2 * column], rows[:, 2 * column + 1] = vector.real, vector.imag
        rows[:, 8], rows[:, 9] = curves.start_count, curves.end_count
        rows[:, 10:12] = np.nan_to_num([curves.start_shade, curves.end_shade], nan=NO_SHADE).T
        rows[:, 12] = np.maximum(np.abs(at_start), np.abs(at_end)) / 8
        return cls(rows[np.argsort(rows[:, 12])])


class StrokePainter:
    def __init__(self, gl: moderngl.Context, tessellate: bool | None = None) -> None:
        self.gl = gl
        self.tessellates = not is_software(gl) if tessellate is None else tessellate
        self._arrays: Memo[moderngl.VertexArray] = Memo(2)
        self._colouring = load_array(gl, "lib/screen.vert", "flows/colour.frag")
        self._fields: Memo[moderngl.Framebuffer] = Memo(2)
        self._buffers: UploadCache[Strokes, moderngl.Buffer] = UploadCache()

    def paint(
        self,
        strokes: Strokes,
        camera: Camera,
        uniforms: Mapping[str, Any],
        target: moderngl.Framebuffer,
        has_values: bool,
    ) -> None:
        """Draws at least one curve. Values, unlike counts, need a field of floats."""
        gl, size, dtype = self.gl, target.size, "f4" if has_values else "f1"
        field = self._fields.get((size, dtype), lambda: gl.framebuffer(gl.texture(size, 4, dtype=dtype)))
        field.use()
        field.clear()
        gl.blend_equation = moderngl.MAX
        buffer = self._buffers.get(strokes, lambda: gl.buffer(strokes.rows))
        is_bent = camera.is_warped
        own = {
            "straight_bend": TOLERANCE_PIXELS / camera.scale / (16 if is_bent else 1),
            "min_pieces": MIN_BENT_PIECES if is_bent else 1,
            "max_pieces": PIECES[-1],
        }
        draw = self._tessellated if self.tessellates else self._instanced
        array = self._arrays.get(is_bent, lambda: self._pieces(is_bent))
        draw(array, buffer, strokes.rows[:, -1], {**uniforms, **own})

        target.use()
        gl.blend_equation, gl.blend_func = moderngl.FUNC_ADD, PREMULTIPLIED
        field.color_attachments[0].use(IMAGE_UNIT)
        set_uniforms(self._colouring.program, uniforms)
        self._colouring.render(moderngl.TRIANGLES, 3)

    def _pieces(self, is_bent: bool) -> moderngl.VertexArray:
        gl, defined = self.gl, "" if is_bent else "NO_LENSES"
        if self.tessellates:
            stages = [f"flows/tessellated.{stage}" for stage in ("vert", "tesc", "tese", "geom")]
            return load_array(gl, *stages, "flows/piece.frag", defined=defined)
        corners = 4 * np.arange(PIECES[-1])[:, None] + [0, 1, 2, 2, 1, 3]
        program = load_program(gl, "flows/instanced.vert", "flows/piece.frag", defined=defined)
        return gl.vertex_array(program, [], gl.buffer(corners.astype(np.uint32)))

    def _tessellated(
        self, array: moderngl.VertexArray, buffer: moderngl.Buffer, bends: Floats32, uniforms: dict[str, Any]
    ) -> None:
        set_uniforms(array.program, uniforms)
        _bind(array, buffer, 0, divisor=0)
        self.gl.patch_vertices = 1
        batch = LLVMPIPE_PATCHES if is_software(self.gl) else len(bends)
        for first in range(0, len(bends), batch):
            array.render(moderngl.PATCHES, min(batch, len(bends) - first), first)

    def _instanced(
        self, array: moderngl.VertexArray, buffer: moderngl.Buffer, bends: Floats32, uniforms: dict[str, Any]
    ) -> None:
        counts = [pieces for pieces in PIECES if pieces >= uniforms["min_pieces"]]
        limits = np.float32(uniforms["straight_bend"]) * np.square(counts[:-1], dtype=np.float32)
        cuts = np.searchsorted(bends, limits, "right").tolist()
        for pieces, (first, stop) in zip(counts, pairwise([0, *cuts, len(bends)]), strict=True):
            if stop > first:
                set_uniforms(array.program, uniforms | {"pieces": pieces})
                _bind(array, buffer, first, divisor=1)
                array.render(moderngl.TRIANGLES, 6 * pieces, instances=stop - first)


def _bind(array: moderngl.VertexArray, buffer: moderngl.Buffer, first: int, divisor: int) -> None:
    for name, (offset, layout) in ATTRIBUTES.items():
        attribute = array.program.get(name, None)
        if attribute is not None:
            start = first * ROW_BYTES + offset
            array.bind(attribute.location, "f", buffer, layout, start, ROW_BYTES, divisor)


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
        columns = position.real, position.imag, heading.real, heading.imag, arrows.counts, shades
        rows = np.column_stack(columns)
        buffer, names = self._gl.buffer(rows.astype(np.float32)), ("position", "heading", "count", "value")
        return self._gl.vertex_array(self._program, [(buffer, "2f 2f 1f 1f/i", *names)])
