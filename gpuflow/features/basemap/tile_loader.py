"""The tile source for each kind of raster background, and the threads that load its tiles."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.background import MBTILES, PICTURE, PMTILES, Background, check_template
from gpuflow.features.basemap.images import is_paper, resized
from gpuflow.features.basemap.local_tiles import MbTiles, PmTiles, TileFolder
from gpuflow.features.basemap.tiles import TILE_PIXELS, Tile, TileSource
from gpuflow.model.arrays import Bytes
from gpuflow.model.frame import Frame

THREADS = 2
"""The number of loading threads, and so the most connections to a server."""
SPARE_BYTES = 96 << 20
"""The memory for tiles that are no longer in view."""
RETRY_S = 5.0
CLOSING_S = 0.1
"""The wait for a thread to end: enough for a tile of a picture, but not for a slow server."""


class TileLoader:
    """A loader of the tiles in view, in threads, which keeps the latest in memory."""

    def __init__(self, source: TileSource, on_change: Callable[[], None]) -> None:
        self.source = source
        self.side: int | None = None
        """The side of all tiles, in pixels. The first that comes decides."""
        self.is_paper = False
        self.version = 0
        self._on_change, self._changed = on_change, threading.Condition()
        self._wanted: list[Tile] = []
        self._tiles: OrderedDict[Tile, Bytes | None] = OrderedDict()
        self._failed: dict[Tile, tuple[float, str]] = {}
        self._in_flight: set[Tile] = set()
        self._is_closed = False
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(THREADS)]
        for thread in self._threads:
            thread.start()

    def want(self, tiles: Iterable[Tile]) -> None:
        """Sets the tiles to load, in order. Earlier requests that have not been started are dropped."""
        with self._changed:
            self._wanted = list(dict.fromkeys(map(self.source.address, tiles)))
            needed = self._needed()
            self._failed = {tile: self._failed[tile] for tile in needed if tile in self._failed}
            for tile in needed:
                if tile in self._tiles:
                    self._tiles.move_to_end(tile)
            spare = SPARE_BYTES // (4 * (self.side or TILE_PIXELS) ** 2)
            while len(self._tiles) > len(needed) + spare:
                self._tiles.popitem(last=False)
            self._changed.notify_all()

    def loaded(self) -> dict[Tile, Bytes | None]:
        """Returns the loaded tiles by address. None stands for a tile that the source does not have."""
        with self._changed:
            return dict(self._tiles)

    @property
    def is_loading(self) -> bool:
        with self._changed:
            return any(tile not in self._tiles and tile not in self._failed for tile in self._needed())

    @property
    def problem(self) -> str | None:
        with self._changed:
            causes = [self._failed[tile][1] for tile in self._needed() if tile in self._failed]
            if causes:
                return f"{causes[-1]} Tiles missing: {len(causes):,}."
            has_none = self.side is None and bool(self._wanted) and not self.is_loading
            return self.source.empty_message if has_none else None

    def wait(self) -> None:
        """Waits until each wanted tile has come or failed, or the size of tiles has become known."""
        with self._changed:
            side = self.side
            self._changed.wait_for(lambda: self._is_closed or self.side != side or not self.is_loading)

    def close(self) -> None:
        with self._changed:
            self._is_closed, self._wanted = True, []
            self._changed.notify_all()
        self.source.close()
        for thread in self._threads:  # Python may abort if it quits while a thread is inside OpenCV.
            thread.join(CLOSING_S)

    def _needed(self) -> list[Tile]:
        """The wanted tiles, and the coarser ones in place of those that a map turns out not to have."""
        needed = dict.fromkeys(self._wanted)
        for tile in self._wanted if self.source.is_map else ():
            while self._tiles.get(tile, True) is None and tile.level > self.source.coarsest:
                tile = tile.parent
                needed[tile] = None
        return list(needed)

    def _next(self) -> Tile | None:
        with self._changed:
            while not self._is_closed:
                missing = [t for t in self._needed() if t not in self._tiles and t not in self._in_flight]
                due = {tile: self._failed.get(tile, (0.0,))[0] for tile in missing}
                first = min(due, key=due.__getitem__, default=None)
                if first is not None and due[first] <= time.monotonic():
                    self._in_flight.add(first)
                    return first
                self._changed.wait(None if first is None else due[first] - time.monotonic())
            return None

    def _work(self) -> None:
        while (tile := self._next()) is not None:
            pixels, cause = None, None
            try:
                pixels = self.source.load(tile)
            except Exception as error:  # Whatever it is, the map must go on without this tile.
                cause = describe_error(error)
            with self._changed:
                self._in_flight.remove(tile)
                has_changed = cause is None or tile not in self._failed
                if cause is None:
                    self._store(tile, pixels)
                else:
                    self._failed[tile] = time.monotonic() + RETRY_S, cause
                if has_changed:
                    self.version += 1
                    self._on_change()
                self._changed.notify_all()

    def _store(self, tile: Tile, pixels: Bytes | None) -> None:
        if pixels is not None:
            if self.side is None:
                self.side = TILE_PIXELS if len(pixels) < 2 * TILE_PIXELS else 2 * TILE_PIXELS
                self.is_paper = is_paper(pixels) if self.source.is_paper is None else self.source.is_paper
            pixels = resized(pixels, self.side)
        self._tiles[tile] = pixels
        self._failed.pop(tile, None)


def open_tiles(background: Background, frame: Frame) -> TileSource:
    """Opens a background's tiles, which may take seconds. Each kind loads only its own libraries."""
    if background.kind == PICTURE:
        from gpuflow.features.basemap.picture_tiles import PictureTiles

        return PictureTiles(background, frame)
    if background.kind == MBTILES:
        return MbTiles(background.source, frame)
    if background.kind == PMTILES:
        return PmTiles(background.source, frame)
    check_template(background.source)
    if not background.needs_network:
        return TileFolder(background.source, frame)
    from gpuflow.features.basemap.web_tiles import WebTiles

    return WebTiles(background.source, frame)


def describe_error(error: Exception) -> str:
    """Returns a message for the user that quotes no URL."""
    if isinstance(error, GpuflowError):
        return error.message
    if isinstance(error, MemoryError):
        return "There is too little memory for it. Use a smaller one."
    cause = getattr(error, "strerror", None) or type(error).__name__  # Its own text might quote a URL.
    return f"It cannot be read ({cause})."
