"""Draws a TileTree."""

from functools import cached_property
from typing import Any

import moderngl

from gpuflow.features.basemap.drawing.tile_tree import TileTree
from gpuflow.render.camera import Camera
from gpuflow.render.gl.programs import load_program, set_uniforms

TILES_UNIT, NODES_UNIT = 6, 7
SQUARE_BYTES = 28


class TilePainter:
    def __init__(self, gl: moderngl.Context) -> None:
        self.gl = gl

    def draw(self, tree: TileTree, corner: complex, camera: Camera, look: dict[str, Any]) -> None:
        """`corner` is that of the tiles' source, and `look` has the uniforms of background/tiles.glsl."""
        if tree.tiles is None or tree.nodes is None or tree.squares is None:
            return
        tree.tiles.use(TILES_UNIT)
        tree.nodes.use(NODES_UNIT)
        first, last = tree.roots[0], tree.roots[-1]
        corner += first.side * complex(first.column, -first.row)
        uniforms = {
            "tiles": TILES_UNIT,
            "nodes": NODES_UNIT,
            "roots_corner": camera.offset_of(corner.real, corner.imag),
            "root_units": first.side,
            "roots": (last.column + 1 - first.column, last.row + 1 - first.row),
        }
        shape = self._warped if camera.lenses else self._plain
        set_uniforms(shape.program, camera.uniforms() | uniforms | look)
        if camera.lenses:
            shape.render(moderngl.TRIANGLES, 3)
            return
        for name, layout, start in (("square", "3f", 0), ("leaf", "4f", 12)):
            shape.bind(shape.program[name].location, "f", tree.squares, layout, start, SQUARE_BYTES, 1)
        shape.render(moderngl.TRIANGLE_STRIP, 4, instances=tree.squares.size // SQUARE_BYTES)

    @cached_property
    def _plain(self) -> moderngl.VertexArray:
        return self.gl.vertex_array(
            load_program(self.gl, "background/plain.vert", "background/plain.frag"), []
        )

    @cached_property
    def _warped(self) -> moderngl.VertexArray:
        return self.gl.vertex_array(load_program(self.gl, "lib/screen.vert", "background/warped.frag"), [])
