"""The tree of square tiles that every raster background is, laid over the fixed-point plane of a Frame.

A tile of level z is 2**(32 - z) fixed-point units wide. On the Earth those are the tiles of web maps.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from gpuflow.model.arrays import Bytes
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame

WORLD_UNITS = 2.0**32
TILE_PIXELS = 256


class Tile(NamedTuple):
    """The address of a tile. Rows count downward."""

    level: int
    column: int
    row: int

    @property
    def side(self) -> float:
        return WORLD_UNITS / 2.0**self.level

    @property
    def parent(self) -> "Tile":
        return Tile(self.level - 1, self.column >> 1, self.row >> 1)

    @property
    def children(self) -> list["Tile"]:
        """The four tiles of the next level: the upper two, then the lower two."""
        level, column, row = self
        return [Tile(level + 1, 2 * column + right, 2 * row + down) for down in (0, 1) for right in (0, 1)]


class TileSource(ABC):
    """The base class of raster backgrounds."""

    corner = 0j
    """The top left of column 0 and row 0, in fixed-point units."""
    box = Box(-math.inf, -math.inf, math.inf, math.inf)
    """The box outside which there are no tiles."""
    coarsest, finest = -32, 40
    is_map = False
    """Whether it is a map, whose lettering has a size to keep and whose gaps coarser tiles may fill."""
    is_paper: bool | None = None
    """Whether it is mostly near white. If this is None, its first tile decides."""
    shown_pixels = 0.8 * TILE_PIXELS
    """The usual size of its tiles on the screen, if it is no map. They are resampled, so a little finer."""
    max_tiles = 1024
    """The most tiles in one view. Past that, coarser ones are used."""
    attribution = ""
    empty_message = "Nothing of it lies in this view. Check where it is placed."

    @abstractmethod
    def load(self, tile: Tile) -> Bytes | None:
        """Returns premultiplied RGBA, or None if there is no such tile. Threads may call it at once."""

    def address(self, tile: Tile) -> Tile:
        """The tile to load in order to show `tile`."""
        return tile

    def close(self) -> None:  # noqa: B027 (most have nothing to close)
        """Releases the source. Loads that are under way may then fail."""


class WebMap(TileSource):
    """Web Mercator tiles. The world repeats once to the east and once to the west."""

    box = Box(-1.5 * WORLD_UNITS, -WORLD_UNITS / 2, 1.5 * WORLD_UNITS, WORLD_UNITS / 2)
    coarsest, finest = 0, 22
    is_map = True
    empty_message = "It has no tiles for this view."

    def __init__(self, frame: Frame) -> None:
        greenwich = float(frame.degrees_to_fixed(0, 0)[0])
        self.corner = complex(greenwich - WORLD_UNITS / 2, WORLD_UNITS / 2)

    def address(self, tile: Tile) -> Tile:
        return tile._replace(column=tile.column % (1 << tile.level))
