"""Draws Hermite curves whose width shows a count: tessellated on a GPU, else instanced."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import moderngl
import numpy as np

from gpuflow.features.flows.flow_map import Strokes
from gpuflow.model.arrays import Floats32
from gpuflow.render.camera import Camera
from gpuflow.render.drawing import IMAGE_UNIT, PREMULTIPLIED
from gpuflow.render.gl.context import is_software
from gpuflow.render.gl.programs import load_program, set_uniforms
from gpuflow.render.gl.uploads import UploadCache
from gpuflow.render.memo import Memo

PIECES = (1, 2, 4, 8, 16, 32)
TOLERANCE_PIXELS = 0.3
"""How far a piece may lie from its curve."""
FEWEST_BENT_PIECES = 4
"""While lenses bend the curves in the vertex stage."""
LLVMPIPE_PATCHES = 65536 // (3 * PIECES[-1] + 1)
"""llvmpipe silently corrupts a tessellated draw that generates more than 65,536 vertices."""
ATTRIBUTES = {"ends": (0, "4f"), "tangents": (16, "4f"), "measures": (32, "4f"), "bend": (48, "1f")}
ROW_BYTES = 52


class StrokePainter:
    def __init__(self, gl: moderngl.Context, tessellate: bool | None = None) -> None:
        self.gl = gl
        self.tessellates = not is_software(gl) if tessellate is None else tessellate
        self._arrays: Memo[moderngl.VertexArray] = Memo(2)
        self._colouring = gl.vertex_array(load_program(gl, "lib/screen.vert", "flows/colour.frag"), [])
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
        """There must be at least one curve. Values, unlike counts, need a field of floats."""
        gl, size, dtype = self.gl, target.size, "f4" if has_values else "f1"
        field = self._fields.get((size, dtype), lambda: gl.framebuffer(gl.texture(size, 4, dtype=dtype)))
        field.use()
        field.clear()
        gl.blend_equation = moderngl.MAX
        buffer = self._buffers.get(strokes, lambda: gl.buffer(strokes.rows))
        is_bent = bool(camera.lenses or camera.made_for)
        own = {
            "straight_bend": TOLERANCE_PIXELS / camera.scale / (16 if is_bent else 1),
            "min_pieces": FEWEST_BENT_PIECES if is_bent else 1,
            "max_pieces": PIECES[-1],
        }
        draw = self._tessellated if self.tessellates else self._instanced
        draw(
            self._arrays.get(is_bent, lambda: self._pieces(is_bent)),
            buffer,
            strokes.rows[:, -1],
            {**uniforms, **own},
        )

        target.use()
        gl.blend_equation, gl.blend_func = moderngl.FUNC_ADD, PREMULTIPLIED
        field.color_attachments[0].use(IMAGE_UNIT)
        set_uniforms(self._colouring.program, uniforms)
        self._colouring.render(moderngl.TRIANGLES, 3)

    def _pieces(self, is_bent: bool) -> moderngl.VertexArray:
        gl, defined = self.gl, "" if is_bent else "NO_LENSES"
        if self.tessellates:
            stages = [f"flows/tessellated.{stage}" for stage in ("vert", "tesc", "tese", "geom")]
            return gl.vertex_array(load_program(gl, *stages, "flows/piece.frag", defined=defined), [])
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
