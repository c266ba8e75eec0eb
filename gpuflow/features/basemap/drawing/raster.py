"""One picture or tile set."""

from collections.abc import Callable
from typing import Any

from gpuflow.features.basemap.async_load import AsyncLoad
from gpuflow.features.basemap.background import Background
from gpuflow.features.basemap.drawing.tile_cover import TileCover, covering
from gpuflow.features.basemap.drawing.tile_painter import TilePainter
from gpuflow.features.basemap.drawing.tile_tree import TileTree
from gpuflow.features.basemap.tile_loader import TileLoader, open_tiles
from gpuflow.features.basemap.tiles import TILE_PIXELS
from gpuflow.model.frame import Frame
from gpuflow.render.camera import Camera
from gpuflow.render.memo import Memo
from gpuflow.render.themes import Theme

PICTURE_TILE_PIXELS = 0.8 * TILE_PIXELS
"""A picture is resampled twice, so its tiles are a little finer than the screen."""
MUTED_SATURATION = 0.55
DEEPENING, DEEPENING_IN_THE_DARK = 0.5, 0.9


class RasterBackground:
    def __init__(
        self,
        painter: TilePainter,
        background: Background,
        frame: Frame,
        on_change: Callable[[], None],
    ) -> None:
        self._painter, self._on_change = painter, on_change
        self._opening = AsyncLoad(lambda: open_tiles(background, frame), on_change)
        self._loader: TileLoader | None = None
        self._tree = TileTree(painter.gl)
        self._covering: Memo[TileCover] = Memo()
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
        self._painter.draw(
            self._tree, loader.source.corner, camera, _look(background, loader.is_paper, theme)
        )

    def _ask_for_tiles(self, loader: TileLoader, camera: Camera, pixel_ratio: float) -> TileCover:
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


def _look(background: Background, is_paper: bool, theme: Theme) -> dict[str, Any]:
    is_muted, is_dark = not background.own_colours, max(theme.background) < 0.5
    return {
        "opacity": background.opacity,
        "saturation": MUTED_SATURATION if is_muted else 1.0,
        "deepening": (DEEPENING_IN_THE_DARK if is_dark else DEEPENING) * (is_muted and is_paper),
        "inverted": is_muted and is_paper and is_dark,
    }
