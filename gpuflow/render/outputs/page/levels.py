"""The levels of detail of a page: how large each is, and where it lies.

A level is a picture at 2 ** zoom times the scale of the first view. Boxes on a page are in *page units*: the
pixels of the first view, from its top left corner, with y down.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gpuflow.model.arrays import Points
from gpuflow.model.box import Box
from gpuflow.render.camera import Camera
from gpuflow.render.layout import pixel_ratio_for, whole_area
from gpuflow.render.scene import Scene

FINEST_ZOOM, MAX_COARSE_LEVELS = 3, 4
WINDOW_PIXELS = (4800, 3600)
"""A level reaches this far around the first view, or else as far as MARGIN_SHARE says."""
MARGIN_SHARE = 0.125
MARGIN_PIXELS = 320
"""A level ends this far past the data. Beyond that, the browser shows the ground of a coarser one."""
OVERVIEW_PIXELS = (3200, 2400)
"""The coarsest level has ground for a large window, with all the data in half a first view."""


class Level(NamedTuple):
    zoom: int
    box: Box
    """Its sides lie between its pixels."""

    @classmethod
    def around(cls, zoom: int, box: Box) -> Self:
        x0, y0, x1, y1 = box.scaled(2.0**zoom)
        left, top = math.floor(x0), math.floor(y0)
        pixels = Box(left, top, max(math.ceil(x1), left + 1), max(math.ceil(y1), top + 1))
        return cls(zoom, pixels.scaled(2.0**-zoom))

    @property
    def size(self) -> tuple[int, int]:
        pixels = self.box.scaled(2.0**self.zoom)
        return round(pixels.width), round(pixels.height)


@dataclass(frozen=True)
class Layout:
    """The first view of a page, and all that can be panned to."""

    scene: Scene
    camera: Camera
    """That of the first view. Its pixels are a browser's, which has its own factor for dense screens."""
    extent: Box

    @classmethod
    def of(cls, scene: Scene, size: tuple[int, int]) -> Self:
        width, height = (max(round(side / pixel_ratio_for(size)), 1) for side in size)
        camera, data = scene.camera((width, height)), scene.area
        if scene.shows_tracks and not scene.bounded:
            data = Box.union_of([whole_area(scene.dataset), *scene.lens_boxes])
        left, bottom = camera.plain.to_pixels(data.x0, data.y0)
        right, top = camera.plain.to_pixels(data.x1, data.y1)
        return cls(scene, camera, Box(left, height - top, right, height - bottom))

    @property
    def first_view(self) -> Level:
        return Level(0, Box(0, 0, self.camera.width, self.camera.height))

    def on_page(self, places: Points) -> Points:
        """Converts places that have been through the lenses to page units."""
        return np.asarray(self.camera.plain.pixels_of(places).conj() + 1j * self.camera.height)

    def place_at(self, x: float, y: float) -> tuple[float, float]:
        return self.camera.plain.to_fixed(x, self.camera.height - y)

    def level(self, zoom: int) -> Level:
        view, pixel = self.first_view.box, 2.0**-zoom
        rim = view.grown(MARGIN_SHARE * view.longer_side)
        window = Box.union_of([rim, _centred(view.centre, WINDOW_PIXELS, pixel)])
        data = self.extent.grown(MARGIN_PIXELS * pixel)
        if zoom <= 0 or not _overlap(data, view):
            data = Box.union_of([data, view.grown(MARGIN_PIXELS * pixel)])
        return Level.around(zoom, _common(window, data))

    def coarse_levels(self) -> list[Level]:
        """Returns the levels that are coarser than the first view, from the one that holds all the data."""
        view = self.first_view.box
        whole = Box.union_of([self.extent, view])
        steps = 1 + round(math.log2(max(whole.width / view.width, whole.height / view.height)))
        zooms = np.unique(np.linspace(-steps, -1, min(steps, MAX_COARSE_LEVELS)).round()).astype(int).tolist()
        ground = _centred(whole.centre, OVERVIEW_PIXELS, 2.0**steps)
        return [Level.around(-steps, Box.union_of([whole, ground])), *map(self.level, zooms[1:])]

    def middle_of(self, level: Level) -> Level:
        """Returns a quarter of a level, around the middle of the first view."""
        pixel, middle = 2.0**-level.zoom / 2, self.first_view.box.centre
        quarter = _centred(middle, level.size, pixel)
        return (
            Level.around(level.zoom, _common(level.box, quarter)) if _overlap(level.box, quarter) else level
        )

    def scene_of(self, level: Level) -> Scene:
        """Returns the Scene that shows a level in a picture of its size."""
        (x0, y0, x1, y1), (width, height) = level.box, level.size
        view = Box(*self.place_at(x0, y1), *self.place_at(x1, y0))
        # Layers tell the zoom from the home view at the same size, so that must keep its scale.
        home = Camera.fitting(self.scene.home, self.camera.width, self.camera.height)
        return replace(
            self.scene, view=view, detail=view, home=replace(home, width=width, height=height).visible
        )


def _centred(centre: tuple[float, float], size: tuple[int, int], pixel: float) -> Box:
    (x, y), (right, down) = centre, (side * pixel / 2 for side in size)
    return Box(x - right, y - down, x + right, y + down)


def _common(a: Box, b: Box) -> Box:
    return Box(max(a.x0, b.x0), max(a.y0, b.y0), min(a.x1, b.x1), min(a.y1, b.y1))


def _overlap(a: Box, b: Box) -> bool:
    common = _common(a, b)
    return common.width > 0 and common.height > 0
