"""Pictures as tiles, so that any size and any placement are drawn alike."""

import math
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from gpuflow.features.basemap.background import Background
from gpuflow.features.basemap.georeference import FROM_CENTRES
from gpuflow.features.basemap.images import as_rgba, is_paper, read_picture
from gpuflow.features.basemap.tiles import TILE_PIXELS, Tile, TileSource
from gpuflow.model import mercator
from gpuflow.model.arrays import Bools, Bytes, Floats
from gpuflow.model.crs import WGS84
from gpuflow.model.frame import Frame

KNOT_TEXELS = 8
"""The spacing of the points at which map projections are computed. They are linear in between."""
MAX_CROP_SIDE = 2048
_KNOTS = np.arange(-KNOT_TEXELS / 2, TILE_PIXELS + KNOT_TEXELS, KNOT_TEXELS) / TILE_PIXELS


class PictureTiles(TileSource):
    """A picture whose tiles are each resampled when they are asked for."""

    def __init__(self, background: Background, frame: Frame) -> None:
        self._mipmaps = [read_picture(Path(background.source))]
        while max(self._mipmaps[-1].size) > 1:
            self._mipmaps.append(self._mipmaps[-1].reduce(2))
        self.is_paper = is_paper(as_rgba(self._mipmaps[-9:][0]))
        self._frame = replace(frame, crs=background.crs) if background.crs and frame.crs else frame
        width, height = self._mipmaps[0].size
        matrix = _matrix(background, width, height, self._frame)
        # The bottom of a camera's picture is ground. What has the other sign lies beyond the horizon.
        x, _, w = matrix @ [width / 2, height, 1]
        self._to_pixels = FROM_CENTRES @ np.linalg.inv(matrix * np.copysign(1, w))
        self._middle_x = x / w if w else 0.0

    def load(self, tile: Tile) -> Bytes | None:
        column, row, inside = self._pixels_under(tile)
        if not inside.any():
            return None
        left, right = float(column[inside].min()), float(column[inside].max())
        top, bottom = float(row[inside].min()), float(row[inside].max())
        side = max(right - left, bottom - top)
        shrink = max(_pixels_per_texel(column, row, inside), side / MAX_CROP_SIDE, 1)
        level = min(int(math.log2(shrink) + 0.3), len(self._mipmaps) - 1)
        image, scale = self._mipmaps[level], 0.5**level
        x0, y0 = max(int(left * scale) - 1, 0), max(int(top * scale) - 1, 0)
        x1, y1 = min(int(right * scale) + 2, image.width), min(int(bottom * scale) + 2, image.height)
        across = np.where(inside, column * scale - 0.5 - x0, 0).astype(np.float32)
        down = np.where(inside, row * scale - 0.5 - y0, 0).astype(np.float32)
        crop = as_rgba(image.crop((x0, y0, x1, y1)))
        pixels: Bytes = cv2.remap(crop, across, down, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        pixels[~inside] = 0
        return pixels

    def _pixels_under(self, tile: Tile) -> tuple[Floats, Floats, Bools]:
        """Returns each texel's column and row from the picture's corner, and whether it is inside."""
        fixed = np.meshgrid((tile.column + _KNOTS) * tile.side, -(tile.row + _KNOTS) * tile.side)
        in_degrees = self._frame.crs == WGS84
        knots = self._frame.fixed_to_degrees(*fixed) if in_degrees else self._frame.from_fixed(*fixed)
        with np.errstate(all="ignore"):
            x, y = map(_at_texels, knots)
            if in_degrees:
                x = mercator.wrap_longitude(x, self._middle_x)
            column, row, w = (a * x + b * y + c for a, b, c in self._to_pixels)
            column, row = column / w, row / w
        width, height = self._mipmaps[0].size
        inside = (w > 0) & (column >= 0) & (column < width) & (row >= 0) & (row < height)
        return column, row, inside & (np.abs(y) < 90) if in_degrees else inside


def _at_texels(knots: Floats) -> Floats:
    texels: Floats = cv2.resize(knots, None, fx=KNOT_TEXELS, fy=KNOT_TEXELS, interpolation=cv2.INTER_LINEAR)
    return texels[KNOT_TEXELS:-KNOT_TEXELS, KNOT_TEXELS:-KNOT_TEXELS]


def _matrix(background: Background, width: int, height: int, frame: Frame) -> Floats:
    if background.homography is not None:
        return np.reshape(background.homography, (3, 3))
    if background.extent is None:
        return FROM_CENTRES
    x0, y0, x1, y1 = background.extent
    if x1 < x0 and frame.crs == WGS84:
        x1 += 360
    top, bottom = (y0, y1) if frame.mirrored else (y1, y0)
    from_corners = np.array([[(x1 - x0) / width, 0, x0], [0, (bottom - top) / height, top], [0, 0, 1]])
    return np.asarray(from_corners @ FROM_CENTRES)


def _pixels_per_texel(column: Floats, row: Floats, inside: Bools) -> float:
    """Returns the picture's pixels per texel, at the middle one of the texels that are inside."""
    texels = np.flatnonzero(inside)
    down, across = np.minimum(np.divmod(texels[len(texels) // 2], TILE_PIXELS), TILE_PIXELS - 2)
    near = np.s_[down : down + 2, across : across + 2]
    (here, beside), (below, _) = np.nan_to_num(column[near] + 1j * row[near])
    return math.sqrt(abs(((beside - here).conjugate() * (below - here)).imag))
