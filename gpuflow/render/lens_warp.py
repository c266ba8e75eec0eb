"""Moving lenses over a finished picture, where drawing it anew for each frame would be too slow."""

from dataclasses import replace

import moderngl

from gpuflow.render.drawing import IMAGE_UNIT, Drawing
from gpuflow.render.gl.programs import load_program, set_uniforms


class ImageWarper:
    def __init__(self, gl: moderngl.Context) -> None:
        self._screen = gl.vertex_array(load_program(gl, "lib/screen.vert", "lib/rewarp.frag"), [])

    def paint(self, drawn: Drawing, wanted: Drawing) -> None:
        """Lines grow and shrink with the picture, so this only stands in until the lenses rest."""
        camera, box = replace(wanted.camera, made_for=drawn.camera.lenses).simplified, drawn.camera.visible
        own = {"image_corner": camera.offset_of(box.x0, box.y0), "image_size": (box.width, box.height)}
        set_uniforms(self._screen.program, {**wanted.uniforms, **camera.uniforms(), **own})
        drawn.target.color_attachments[0].use(IMAGE_UNIT)
        wanted.target.use()
        self._screen.render(moderngl.TRIANGLES, 3)
