"""The tracks as they are, shaded by how many pass through each pixel.

OpenGL adds up their lines. Software GL is too slow for many, so there a CPU kernel makes the image.
"""

from typing import NamedTuple

import moderngl
import numpy as np

from gpuflow.compute.density import density_image
from gpuflow.model.arrays import Floats32
from gpuflow.render.context import is_software
from gpuflow.render.layers.layer import IMAGE_UNIT, PREMULTIPLIED, Drawing
from gpuflow.render.memo import Memo
from gpuflow.render.programs import load_program, set_uniforms

MOST_SOFTWARE_LINES = 100_000
STEPS_A_DRAW = 1 << 22
"""Some drivers reset the GPU if one draw takes too long."""


class _Passes(NamedTuple):
    texture: moderngl.Texture
    top: float


class RawLayer:
    def __init__(self, gl: moderngl.Context) -> None:
        self._gl = gl
        self._steps = gl.vertex_array(load_program(gl, "raw/step.vert", "raw/step.frag"), [])
        self._colouring = gl.vertex_array(load_program(gl, "lib/screen.vert", "raw/colour.frag"), [])
        self._passes: Memo[_Passes] = Memo()
        self.top_passes = 1.0
        """The number of passes that got the last colour, for the legend."""

    def draw(self, drawing: Drawing) -> None:
        key = drawing.buffers, drawing.detail_camera, drawing.pixel_ratio
        texture, self.top_passes = self._passes.get(key, lambda: self._count_passes(drawing))
        box = drawing.detail_camera.visible
        uniforms = {
            "image_corner": drawing.camera.offset_of(box.x0, box.y0),
            "image_size": (box.width, box.height),
            "top_passes": self.top_passes,
            "as_context": drawing.flows is not None and len(drawing.flows.summary) > 0,
        }
        texture.use(IMAGE_UNIT)
        set_uniforms(self._colouring.program, {**drawing.uniforms, **uniforms})
        self._colouring.render(moderngl.TRIANGLES, 3)

    def _count_passes(self, drawing: Drawing) -> _Passes:
        camera, tracks = drawing.detail_camera, drawing.scene.tracks
        texture = self._gl.texture((camera.width, camera.height), 1, dtype="f4")
        texture.repeat_x = texture.repeat_y = False
        image: Floats32
        if is_software(self._gl) and tracks.points > MOST_SOFTWARE_LINES:
            image = density_image(tracks, camera.visible, camera.width, camera.height)
            texture.write(image)
        else:
            self._add_lines(drawing, texture)
            image = np.frombuffer(texture.read(), np.float32)
        # A quantile, since a place where people stand would otherwise dim all the rest.
        passes = image[image > 0]
        rank = int(0.999 * len(passes))
        return _Passes(texture, max(1.0, float(np.partition(passes, rank)[rank])) if len(passes) else 1.0)

    def _add_lines(self, drawing: Drawing, texture: moderngl.Texture) -> None:
        gl, program = self._gl, self._steps.program
        sums = gl.framebuffer(texture)
        sums.use()
        sums.clear()
        gl.blend_func = moderngl.ADDITIVE_BLENDING
        set_uniforms(program, drawing.detail_camera.uniforms() | {"half_width": 0.5 * drawing.pixel_ratio})
        (x, y), points = drawing.buffers.positions, drawing.scene.tracks.points
        for first in range(0, points, STEPS_A_DRAW):
            for name, buffer, ahead in (("from_x", x, 0), ("from_y", y, 0), ("to_x", x, 1), ("to_y", y, 1)):
                self._steps.bind(program[name].location, "i", buffer, "1i4", 4 * (first + ahead), 4, 1)
            self._steps.bind(program["kind"].location, "i", drawing.buffers.step_kinds, "1u1", first, 1, 1)
            self._steps.render(moderngl.TRIANGLE_STRIP, 4, instances=min(STEPS_A_DRAW, points - first))
        drawing.target.use()
        gl.blend_func = PREMULTIPLIED
