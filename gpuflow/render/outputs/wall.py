"""A picture that is spread over a wall of displays."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from gpuflow.errors import GpuflowError
from gpuflow.render.camera import Camera
from gpuflow.render.options import MAX_SIDE, WallOptions


class PixelBox(NamedTuple):
    """A rectangle of a picture, in pixels from its top left corner."""

    left: int
    top: int
    width: int
    height: int

    def of(self, whole: Camera) -> Camera:
        return whole.tile(self.left, whole.height - self.top - self.height, self.width, self.height)


@dataclass(frozen=True)
class Wall:
    """A grid of displays, and the one tile of it that is drawn here."""

    columns: int = 1
    rows: int = 1
    column: int = 0
    row: int = 0
    bezel: tuple[int, int] = (0, 0)
    """The pixels that the frames hide between two columns, and between two rows."""

    @classmethod
    def of(cls, options: WallOptions) -> "Wall | None":
        wall, tile, bezel = options.wall, options.tile, options.bezel
        if wall is None and tile is None and bezel is None:
            return None
        if wall is None or tile is None:
            raise GpuflowError("A tile needs both --wall and --tile, such as --wall 2x2 --tile 0,0.")
        columns, rows = _pair(wall, "x", "--wall must be columns and rows, such as 3x2")
        column, row = _pair(tile, ",", "--tile must be a column and a row, such as 0,1")
        if column >= columns or row >= rows:
            raise GpuflowError(
                f"A wall of {columns}x{rows} has no tile {column},{row}. The top left one is 0,0."
            )
        gaps = f"{bezel or 0}x{bezel or 0}" if "x" not in (bezel or "").lower() else str(bezel)
        hidden = _pair(gaps, "x", "--bezel must be pixels, such as 24 or 24x30")
        return cls(columns, rows, column, row, hidden)

    def whole(self, tile_size: tuple[int, int]) -> tuple[int, int]:
        """Returns the size of the whole picture, with what the bezels hide."""
        width = self.columns * (tile_size[0] + self.bezel[0]) - self.bezel[0]
        height = self.rows * (tile_size[1] + self.bezel[1]) - self.bezel[1]
        if max(width, height) > MAX_SIDE:
            raise GpuflowError(
                f"The wall is {width:,} by {height:,} pixels, and the limit is {MAX_SIDE:,} a side. "
                "--size is that of one tile."
            )
        return width, height

    def part(self, tile_size: tuple[int, int]) -> PixelBox:
        """Returns where this tile lies in the whole picture."""
        left, top = self.column * (tile_size[0] + self.bezel[0]), self.row * (tile_size[1] + self.bezel[1])
        return PixelBox(left, top, *tile_size)


def _pair(text: str, separator: str, rule: str) -> tuple[int, int]:
    if not (match := re.fullmatch(rf"\s*([0-9]{{1,9}})\s*{separator}\s*([0-9]{{1,9}})\s*", text.lower())):
        raise GpuflowError(f"{rule}, not {text[:40]!r}.")
    return int(match[1]), int(match[2])
