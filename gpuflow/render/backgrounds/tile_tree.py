"""The tree of tiles as background/tiles.frag walks it, and the textures that its leaves point to."""

from collections.abc import Callable, Mapping

import moderngl
import numpy as np

from gpuflow.backgrounds.tiles import Tile, TileSource
from gpuflow.model.arrays import Bytes
from gpuflow.render.backgrounds.covering import Covering

NODES_A_ROW = 1024
MOST_LAYERS = 2048
"""The least that OpenGL 4.1 allows a texture array."""
FINER_STAND_INS = 2
"""After zooming out, tiles up to so many levels finer stand in."""
EMPTY, PARENT = -1, -2
"""As in the shader. A leaf has a layer there instead."""


class TileTree:
    """A node is (layer, x, y, size), the square of a layer that it shows, or (PARENT, its first child)."""

    def __init__(self, gl: moderngl.Context) -> None:
        self._gl = gl
        self._layers: dict[Tile, int] = {}
        """By address, with the tile used longest ago first."""
        self.tiles: moderngl.TextureArray | None = None
        self.nodes: moderngl.Texture | None = None

    def build(self, source: TileSource, covering: Covering, loaded: Mapping[Tile, Bytes | None]) -> None:
        images = {address: pixels for address, pixels in loaded.items() if pixels is not None}
        nodes, leaves = _nodes(source, covering, images.__contains__, loaded.__contains__)
        used = list(dict.fromkeys(leaves.values()))[:MOST_LAYERS]
        if self.nodes is not None:
            self.nodes.release()
            self.nodes = None
        if not used:
            return
        self._upload({address: images[address] for address in used})
        table = np.zeros((-(-len(nodes) // NODES_A_ROW) * NODES_A_ROW, 4), np.float32)
        table[: len(nodes)] = nodes
        table[list(leaves), 0] = [self._layers.get(address, EMPTY) for address in leaves.values()]
        self.nodes = self._gl.texture((NODES_A_ROW, len(table) // NODES_A_ROW), 4, table, dtype="f4")
        self.nodes.filter = moderngl.NEAREST, moderngl.NEAREST

    def release(self) -> None:
        for texture in filter(None, (self.tiles, self.nodes)):
            texture.release()
        self.tiles, self.nodes, self._layers = None, None, {}

    def _upload(self, images: Mapping[Tile, Bytes]) -> None:
        side = len(next(iter(images.values())))
        if self.tiles is None or self.tiles.layers < len(images):
            self.release()
            self.tiles = self._gl.texture_array((side, side, min(2 * len(images) + 16, MOST_LAYERS)), 4)
            self.tiles.repeat_x = self.tiles.repeat_y = False
        for address in images.keys() & self._layers.keys():
            self._layers[address] = self._layers.pop(address)
        for address in images.keys() - self._layers.keys():
            is_full = len(self._layers) == self.tiles.layers
            layer = self._layers.pop(next(iter(self._layers))) if is_full else len(self._layers)
            self._layers[address] = layer
            self.tiles.write(np.ascontiguousarray(images[address]), (0, 0, layer, side, side, 1))


def _nodes(
    source: TileSource,
    covering: Covering,
    has_image: Callable[[Tile], bool],
    is_known: Callable[[Tile], bool],
) -> tuple[list[tuple[float, float, float, float]], dict[int, Tile]]:
    """The nodes, breadth first, and the address of the image for each leaf."""

    def has_finer(tile: Tile, levels: int) -> bool:
        return levels > 0 and any(
            has_image(source.address(child)) or has_finer(child, levels - 1) for child in tile.children
        )

    nodes: list[tuple[float, float, float, float]] = []
    leaves = {}
    queue = [(tile, FINER_STAND_INS) for tile in covering.roots]
    for tile, finer in queue:
        has_come = is_known(source.address(tile))
        if tile in covering.split or (not has_come and has_finer(tile, finer)):
            nodes.append((PARENT, len(queue), 0, 0))
            queue += [(child, finer - (tile not in covering.split)) for child in tile.children]
            continue
        image = tile
        while not has_image(source.address(image)) and image.level > source.coarsest:
            image = image.parent
        if has_image(source.address(image)) and (image == tile or source.is_map or not has_come):
            size = 2.0 ** (image.level - tile.level)
            leaves[len(nodes)] = source.address(image)
            nodes.append((0, tile.column * size - image.column, tile.row * size - image.row, size))
        else:
            nodes.append((EMPTY, 0, 0, 0))
    return nodes, leaves
