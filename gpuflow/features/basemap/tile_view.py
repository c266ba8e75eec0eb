"""A tile source on the screen: the tiles in view are asked for, uploaded and drawn."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from gpuflow.features.basemap.tile_cover import TileCover, cover_part
from gpuflow.features.basemap.tile_loader import TileLoader, describe_error
from gpuflow.features.basemap.tile_painter import TilePainter, TileTree
from gpuflow.features.basemap.tiles import TILE_PIXELS, TileSource
from gpuflow.render.camera import Camera
from gpuflow.render.memo import Memo

Value = TypeVar("Value")


class AsyncLoad(Generic[Value]):
    """A value that is loaded in a daemon thread, so that a huge file cannot hold up quitting."""

    def __init__(self, load: Callable[[], Value], on_change: Callable[[], None]) -> None:
        self.value: Value | None = None
        self.problem: str | None = None
        self.done = threading.Event()
        threading.Thread(target=self._run, args=(load, on_change), daemon=True).start()

    def _run(self, load: Callable[[], Value], on_change: Callable[[], None]) -> None:
        try:
            self.value = load()
        except Exception as error:  # Whatever it is, the map must go on without this background.
            self.problem = describe_error(error)
        on_change()
        self.done.set()


class TileView:
    """An open tile source, with its loader and its textures."""

    def __init__(self, painter: TilePainter, source: TileSource, on_change: Callable[[], None]) -> None:
        self._painter, self._tree = painter, TileTree(painter.gl)
        self.loader = TileLoader(source, on_change)
        self.version = 0
        """The version of the loader whose tiles are uploaded."""
        self._cover: Memo[TileCover] = Memo()
        self._built: Memo[None] = Memo()

    def update(self, camera: Camera, pixel_ratio: float, wait: bool, whole: Camera | None = None) -> None:
        """Asks for the tiles in view, and uploads those that have come. With `wait`, it waits for all.

        `whole` is the camera of the picture of which `camera` shows a part.
        """
        whole = whole or camera
        loader, cover = self.loader, self._request_tiles(camera, whole, pixel_ratio)
        while wait and (loader.is_loading or cover != self._request_tiles(camera, whole, pixel_ratio)):
            loader.wait()
            cover = self._request_tiles(camera, whole, pixel_ratio)
        self.version = loader.version
        key = cover.roots, cover.split, self.version
        self._built.get(key, lambda: self._tree.build(loader.source, cover, loader.loaded()))

    def draw(self, camera: Camera, style: dict[str, Any]) -> None:
        self._painter.draw(self._tree, self.loader.source.corner, camera, style)

    def close(self) -> None:
        self._tree.release()
        self.loader.close()

    def _request_tiles(self, camera: Camera, whole: Camera, pixel_ratio: float) -> TileCover:
        """Requests and returns the tiles in view. They may change once the first shows its size."""
        loader, source = self.loader, self.loader.source
        pixels = max(loader.side or 0, TILE_PIXELS * pixel_ratio) if source.is_map else source.shown_pixels
        cover = self._cover.get((camera, whole, pixels), lambda: cover_part(source, camera, whole, pixels))
        loader.want(cover.shown)
        return cover
