"""One picture or tile set."""

from collections.abc import Callable
from typing import Any

import moderngl

from gpuflow.backgrounds.loader import TileLoader
from gpuflow.backgrounds.opening import Opening
from gpuflow.backgrounds.sources import open_tiles
from gpuflow.backgrounds.spec import Background
from gpuflow.backgrounds.tiles import TILE_PIXELS
from gpuflow.model.frame import Frame
from gpuflow.render.backgrounds.covering import Covering, covering
from gpuflow.render.backgrounds.tile_tree import TileTree
from gpuflow.render.camera import Camera
from gpuflow.render.colours import Theme
from gpuflow.render.memo import Memo
from gpuflow.render.programs import set_uniforms

TILES_UNIT, NODES_UNIT = 6, 7
PICTURE_TILE_PIXELS = 0.8 * TILE_PIXELS
"""A picture is resampled twice, so its tiles are a little finer than the screen."""
MUTED_SATURATION = 0.55


class Raster:
    def __init__(
        self,
        screen: moderngl.VertexArray,
        background: Background,
        frame: Frame,
        on_change: Callable[[], None],
    ) -> None:
        self._screen, self._on_change = screen, on_change
        self._opening = Opening(lambda: open_tiles(background, frame), on_change)
        self._loader: TileLoader | None = None
        self._tree = TileTree(screen.ctx)
        self._covering: Memo[Covering] = Memo()
        self._built: Memo[None] = Memo()

    @property
    def is_loading(self) -> bool:
        return self._loader.is_loading if self._loader else self._opening.problem is None

    @property
    def problem(self) -> str | None:
        return self._loader.problem if self._loader else self._opening.problem

    @property
    def attribution(self) -> str:
        return self._opening.value.attribution if self._opening.value else ""

    def draw(
        self, background: Background, camera: Camera, theme: Theme, pixel_ratio: float, wait: bool
    ) -> None:
        if wait:
            self._opening.done.wait()
        if self._opening.value is None:
            return
        loader = self._loader = self._loader or TileLoader(self._opening.value, self._on_change)
        cover = self._ask_for_tiles(loader, camera, pixel_ratio)
        while wait and (loader.is_loading or cover != self._ask_for_tiles(loader, camera, pixel_ratio)):
            loader.wait()
            cover = self._ask_for_tiles(loader, camera, pixel_ratio)
        key = cover.roots, cover.split, loader.version
        self._built.get(key, lambda: self._tree.build(loader.source, cover, loader.loaded()))
        if self._tree.nodes is None or self._tree.tiles is None:
            return
        self._tree.tiles.use(TILES_UNIT)
        self._tree.nodes.use(NODES_UNIT)
        is_muted = not background.own_colours
        look = {
            "opacity": background.opacity,
            "saturation": MUTED_SATURATION if is_muted else 1.0,
            "inverted": is_muted and loader.is_paper and max(theme.background) < 0.5,
        }
        set_uniforms(
            self._screen.program, camera.uniforms() | _grid(cover, loader.source.corner, camera) | look
        )
        self._screen.render(moderngl.TRIANGLES, 3)

    def _ask_for_tiles(self, loader: TileLoader, camera: Camera, pixel_ratio: float) -> Covering:
        """The answer may change once, when the first tile shows how large tiles are."""
        source = loader.source
        pixels = max(loader.side or 0, TILE_PIXELS * pixel_ratio) if source.is_map else PICTURE_TILE_PIXELS
        cover = self._covering.get((camera, pixels), lambda: covering(source, camera, pixels))
        loader.want(cover.shown)
        return cover

    def rest(self) -> None:
        """While it is switched off, nothing is loaded."""
        if self._loader:
            self._loader.want(())

    def close(self) -> None:
        self._tree.release()
        if opened := self._loader or self._opening.value:
            opened.close()


def _grid(cover: Covering, corner: complex, camera: Camera) -> dict[str, Any]:
    first, last = cover.roots[0], cover.roots[-1]
    corner += first.side * complex(first.column, -first.row)
    return {
        "tiles": TILES_UNIT,
        "nodes": NODES_UNIT,
        "roots_corner": camera.offset_of(corner.real, corner.imag),
        "roots_a_step": 1 / first.side,
        "roots": (last.column + 1 - first.column, last.row + 1 - first.row),
    }
