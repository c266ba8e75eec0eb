"""The tracks as they are, shaded by how many pass through each pixel.

OpenGL adds up their lines. Software GL is too slow for many, so there a CPU kernel makes the image.
"""

from collections.abc import Mapping
from typing import Any

import moderngl
import numpy as np

from gpuflow.render.camera import Camera
from gpuflow.render.content import Density
from gpuflow.render.drawing import IMAGE_UNIT
from gpuflow.render.gl.programs import load_program, set_uniforms
from gpuflow.render.gl.track_buffers import TrackBuffers
from gpuflow.render.gl.uploads import UploadCache
from gpuflow.render.memo import Memo

STEPS_PER_DRAW = 1 << 22
"""Some drivers reset the GPU if one draw takes too long."""


class RawPainter:
    def __init__(self, gl: moderngl.Context) -> None:
        self._gl = gl
        self._steps = gl.vertex_array(load_program(gl, "raw/step.vert", "raw/step.frag"), [])
        self._colourings: Memo[moderngl.VertexArray] = Memo(2)
        self._textures: UploadCache[Density, moderngl.Texture] = UploadCache()

    def upload(self, density: Density, buffers: TrackBuffers) -> moderngl.Texture:
        """It may leave another framebuffer in use, and other blending."""
        return self._textures.get(density, lambda: self._passes(density, buffers))

    def draw(
        self,
        density: Density,
        buffers: TrackBuffers,
        camera: Camera,
        uniforms: Mapping[str, Any],
        quiet: bool,
    ) -> None:
        box = density.camera.visible
        own = {
            "image_corner": camera.offset_of(box.x0, box.y0),
            "image_size": (box.width, box.height),
            "top_passes": density.top,
            "as_context": quiet,
        }
        self.upload(density, buffers).use(IMAGE_UNIT)
        defined = "" if camera.lenses or camera.made_for else "NO_LENSES"
        colouring = self._colourings.get(defined, lambda: self._colouring(defined))
        set_uniforms(colouring.program, {**uniforms, **own})
        colouring.render(moderngl.TRIANGLES, 3)

    def _colouring(self, defined: str) -> moderngl.VertexArray:
        return self._gl.vertex_array(
            load_program(self._gl, "lib/screen.vert", "raw/colour.frag", defined=defined), []
        )

    def _passes(self, density: Density, buffers: TrackBuffers) -> moderngl.Texture:
        texture = self._gl.texture(
            (density.camera.width, density.camera.height), 1, density.image, dtype="f4"
        )
        texture.repeat_x = texture.repeat_y = False
        if density.step_kinds is not None:
            self._add_lines(density, self._gl.buffer(density.step_kinds), buffers, texture)
            density.measure(np.frombuffer(texture.read(), np.float32))
        return texture

    def _add_lines(
        self, density: Density, kinds: moderngl.Buffer, buffers: TrackBuffers, texture: moderngl.Texture
    ) -> None:
        gl, program, (x, y) = self._gl, self._steps.program, buffers.positions
        sums = gl.framebuffer(texture)
        sums.use()
        sums.clear()
        gl.enable_only(moderngl.BLEND)
        gl.blend_equation, gl.blend_func = moderngl.FUNC_ADD, moderngl.ADDITIVE_BLENDING
        set_uniforms(program, density.camera.uniforms() | {"half_width": 0.5 * density.line_width})
        for first in range(0, kinds.size, STEPS_PER_DRAW):
            for name, buffer, ahead in (("from_x", x, 0), ("from_y", y, 0), ("to_x", x, 1), ("to_y", y, 1)):
                self._steps.bind(program[name].location, "i", buffer, "1i4", 4 * (first + ahead), 4, 1)
            self._steps.bind(program["kind"].location, "i", kinds, "1u1", first, 1, 1)
            self._steps.render(moderngl.TRIANGLE_STRIP, 4, instances=min(STEPS_PER_DRAW, kinds.size - first))
