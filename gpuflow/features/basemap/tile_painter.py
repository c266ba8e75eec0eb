"""The tiles of a view on the GPU: their images, the quadtree that places them, and its drawing."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import moderngl
import numpy as np

from gpuflow.features.basemap.tile_cover import TileCover
from gpuflow.features.basemap.tiles import Tile, TileSource
from gpuflow.model.arrays import Bytes
from gpuflow.render.camera import Camera
from gpuflow.render.gl.programs import load_array, set_uniforms

NODES_PER_ROW, EMPTY, PARENT = 1024, -1, -2
"""The layout of the table of nodes, as background/tree.glsl reads it."""
MAX_LAYERS = 2048
"""The layers that a texture array may have on any OpenGL 4.1."""
FINER_STAND_INS = 2
"""After zooming out, tiles up to so many levels finer stand in."""
TILES_UNIT, NODES_UNIT = 6, 7
SQUARE_BYTES = 28


class _Node(NamedTuple):
    tile: Tile
    first_child: int | None = None
    image: Tile | None = None
    """The tile itself, or the coarser one that stands in."""


class TileTree:
    """The textures and buffers with which one background's tiles are drawn."""

    def __init__(self, gl: moderngl.Context) -> None:
        self._gl = gl
        self._layers: dict[Tile, int] = {}
        """The layer of `tiles` that holds each address, the least recently used first."""
        self.roots: tuple[Tile, ...] = ()
        self.tiles: moderngl.TextureArray | None = None
        self.nodes: moderngl.Texture | None = None
        self.squares: moderngl.Buffer | None = None
        """Each leaf that shows something, as background/plain.vert takes it."""

    def build(self, source: TileSource, cover: TileCover, loaded: Mapping[Tile, Bytes | None]) -> None:
        nodes = _nodes(source, cover, loaded)
        addresses = list(dict.fromkeys(source.address(node.image) for node in nodes if node.image))
        self._release_nodes()
        if not addresses:
            return
        self._upload({at: pixels for at in addresses[:MAX_LAYERS] if (pixels := loaded[at]) is not None})
        self.roots = cover.roots
        table = np.full((-(-len(nodes) // NODES_PER_ROW) * NODES_PER_ROW, 4), EMPTY, np.float32)
        squares = []
        for number, (tile, first_child, image) in enumerate(nodes):
            if first_child is not None:
                table[number, :2] = PARENT, first_child
            elif image and (layer := self._layers.get(source.address(image))) is not None:
                table[number] = leaf = layer, *_square_of(tile, image)
                squares.append((*_square_of(tile, self.roots[0]), *leaf))
        self.nodes = self._gl.texture((NODES_PER_ROW, len(table) // NODES_PER_ROW), 4, table, dtype="f4")
        self.nodes.filter = moderngl.NEAREST, moderngl.NEAREST
        self.squares = self._gl.buffer(np.array(squares, np.float32))

    def release(self) -> None:
        self._release_nodes()
        if self.tiles is not None:
            self.tiles.release()
        self.tiles, self._layers = None, {}

    def _release_nodes(self) -> None:
        for part in filter(None, (self.nodes, self.squares)):
            part.release()
        self.nodes = self.squares = None

    def _upload(self, images: Mapping[Tile, Bytes]) -> None:
        side = len(next(iter(images.values())))
        if self.tiles is None or self.tiles.layers < len(images):
            self.release()
            self.tiles = self._gl.texture_array((side, side, min(2 * len(images) + 16, MAX_LAYERS)), 4)
            self.tiles.repeat_x = self.tiles.repeat_y = False
        for address in images.keys() & self._layers.keys():
            self._layers[address] = self._layers.pop(address)
        for address in images.keys() - self._layers.keys():
            is_full = len(self._layers) == self.tiles.layers
            layer = self._layers.pop(next(iter(self._layers))) if is_full else len(self._layers)
            self._layers[address] = layer
            self.tiles.write(np.ascontiguousarray(images[address]), (0, 0, layer, side, side, 1))


def _square_of(tile: Tile, unit: Tile) -> tuple[float, float, float]:
    """Returns a tile's top left and side, in sides of `unit` and from the top left of that."""
    size = 2.0 ** (unit.level - tile.level)
    return tile.column * size - unit.column, tile.row * size - unit.row, size


def _nodes(source: TileSource, cover: TileCover, loaded: Mapping[Tile, Bytes | None]) -> list[_Node]:
    """Returns the quadtree, breadth first. Finer or coarser tiles stand in for those that are missing."""

    def has_image(tile: Tile) -> bool:
        return loaded.get(source.address(tile)) is not None

    def has_finer(tile: Tile, levels: int) -> bool:
        return levels > 0 and any(has_image(child) or has_finer(child, levels - 1) for child in tile.children)

    nodes = []
    queue = [(tile, FINER_STAND_INS) for tile in cover.roots]
    for tile, finer in queue:
        is_loaded = source.address(tile) in loaded
        if tile in cover.split or (not is_loaded and has_finer(tile, finer)):
            nodes.append(_Node(tile, first_child=len(queue)))
            queue += [(child, finer - (tile not in cover.split)) for child in tile.children]
            continue
        image = tile
        while (source.is_map or not is_loaded) and not has_image(image) and image.level > source.coarsest:
            image = image.parent
        nodes.append(_Node(tile, image=image if has_image(image) else None))
    return nodes


class TilePainter:
    """A painter of TileTrees: as a square for each leaf or, under lenses, pixel by pixel."""

    def __init__(self, gl: moderngl.Context, prefix: str = "") -> None:
        """`prefix` starts the names of the fragment shaders that colour the tiles."""
        self.gl, self._stem = gl, f"background/{prefix}"

    def draw(self, tree: TileTree, corner: complex, camera: Camera, style: dict[str, Any]) -> None:
        """Draws the tiles whose source has this `corner`. `style` has the uniforms that colour them."""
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
        set_uniforms(shape.program, camera.uniforms() | uniforms | style)
        if camera.lenses:
            shape.render(moderngl.TRIANGLES, 3)
            return
        for name, layout, start in (("square", "3f", 0), ("leaf", "4f", 12)):
            shape.bind(shape.program[name].location, "f", tree.squares, layout, start, SQUARE_BYTES, 1)
        shape.render(moderngl.TRIANGLE_STRIP, 4, instances=tree.squares.size // SQUARE_BYTES)

    @cached_property
    def _plain(self) -> moderngl.VertexArray:
        return load_array(self.gl, "background/plain.vert", f"{self._stem}plain.frag")

    @cached_property
    def _warped(self) -> moderngl.VertexArray:
        return load_array(self.gl, "lib/screen.vert", f"{self._stem}warped.frag")
