"""Coasts, lakes and borders as images: the tiles under the map, and the land of the locator map."""

from itertools import pairwise

import cv2
import numpy as np

from gpuflow.features.basemap.land.shapes import pulled_in, shapes_near
from gpuflow.features.basemap.land.sources import BORDERS, COASTS, GSHHG_ERROR_METRES, LAKES, PARTS
from gpuflow.features.basemap.land.style import strengths
from gpuflow.features.basemap.tiles import TILE_PIXELS, WORLD_UNITS, Tile, WebMap
from gpuflow.model.arrays import Bytes, Ints, Ints32, Points
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame

SIDE = 2 * TILE_PIXELS
WATER, LINE = 128, 255
"""The values of a tile's channels, as background/land.glsl reads them. Land is 0."""
SUBPIXEL_BITS = 4
MASK_OVERSAMPLING = 4


class LandTiles(WebMap):
    """Tiles whose first three channels are the sea, lakes and borders. Each is drawn when it is asked for."""

    finest = 17
    shown_pixels = 0.85 * SIDE
    is_map = is_paper = False
    empty_message = ""

    def __init__(self, frame: Frame, pixel_ratio: float) -> None:
        super().__init__(frame)
        self._frame, self._pixel_ratio = frame, pixel_ratio

    def load(self, tile: Tile) -> Bytes | None:
        left, top = self.corner.real + tile.column * tile.side, self.corner.imag - tile.row * tile.side
        image = _Image(self._frame, Box(left, top - tile.side, left + tile.side, top), (SIDE, SIDE))
        # A tile may be shown at half its size, where more of it is true.
        most_metres = 2 * self._frame.ground_resolutions([top, top - tile.side]).max() * tile.side / SIDE
        is_shown, width = strengths(most_metres * self._pixel_ratio) > 0, round(self._pixel_ratio)
        channels = [image.of(part, max(width, 1)) if is_shown[part] else image.blank() for part in PARTS]
        return cv2.merge([*channels, image.blank()]) if any(map(np.any, channels)) else None


def land_mask(frame: Frame, box: Box, size: tuple[int, int]) -> Bytes:
    """Returns the share of land in each pixel of a picture of `box`, from 0 to 255. Row 0 is the top.

    It never waits for the detailed coast.
    """
    tolerance = max(box.width / size[0] / 2, GSHHG_ERROR_METRES / frame.ground_resolution(box.centre[1]))
    image = _Image(frame, box, (MASK_OVERSAMPLING * size[0], MASK_OVERSAMPLING * size[1]), tolerance)
    land = (image.of(COASTS) | image.of(LAKES)) == 0
    return np.asarray(cv2.resize(land * np.uint8(255), size, interpolation=cv2.INTER_AREA))


class _Image:
    def __init__(self, frame: Frame, box: Box, size: tuple[int, int], tolerance: float = 0.0) -> None:
        """`tolerance` is the least error that is allowed, in fixed-point units, if it is above a pixel."""
        self._frame, self._box, self._size, self._pixel = frame, box, size, box.width / size[0]
        self._tolerance = max(tolerance, self._pixel)

    def blank(self, value: int = 0) -> Bytes:
        return np.full(self._size[::-1], value, np.uint8)

    def of(self, part: int, line_width: int = 0) -> Bytes:
        """Returns a part's water, and its lines if they have a width."""
        image = self.blank(WATER if part == COASTS else 0)
        margin = line_width + 2
        box = self._box.grown((margin + 1) * self._pixel)
        found = list(shapes_near(self._frame, box, part, self._tolerance)) if box.y0 < WORLD_UNITS / 2 else []
        for shapes in found if part != BORDERS else ():
            rings = self._split(shapes.points, shapes.offsets, margin)
            cv2.fillPoly(image, rings, 0 if part == COASTS else WATER, cv2.LINE_8, SUBPIXEL_BITS)
        for shapes in found if line_width else ():
            cv2.polylines(
                image,
                self._split(*shapes.edges(), margin),
                False,
                LINE,
                line_width,
                cv2.LINE_AA,
                SUBPIXEL_BITS,
            )
        return image

    def _split(self, points: Points, offsets: Ints, margin: int) -> list[Ints32]:
        """Returns an array for each path, in OpenCV's pixels, whose centres are whole numbers."""
        pixels = (points - complex(self._box.x0, self._box.y1)).conj() / self._pixel - (0.5 + 0.5j)
        # OpenCV walks every row of a polygon, even outside the image.
        pairs = pulled_in(pixels, Box(0, 0, *self._size).grown(margin)).view(np.float64).reshape(-1, 2)
        whole = np.rint(pairs * (1 << SUBPIXEL_BITS)).astype(np.int32)
        return [whole[start:stop] for start, stop in pairwise(offsets.tolist())]
