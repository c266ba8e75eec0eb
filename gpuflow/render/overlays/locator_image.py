"""The image of the locator map: land and water, and on them all the tracks that the filters leave."""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import moderngl
import numpy as np
from PIL import Image

from gpuflow.compute.density import UNITS_PER_PASS, density_image
from gpuflow.datasets.dataset import Dataset, of_tracks
from gpuflow.model.arrays import Bytes, Floats
from gpuflow.model.box import Box
from gpuflow.model.movement import Movement
from gpuflow.model.selection import START, Selection
from gpuflow.model.tracks import Tracks
from gpuflow.render.camera import Camera
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import Painter
from gpuflow.render.layout import whole_area
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.pen import Raster

AREA_MARGIN = 0.06
MIN_OVERSAMPLING = 2
"""The image has at least so many pixels to a unit of the Pen, so that it stays sharp in an enlarged SVG."""
LINE_OPACITY, WATER_TINT = 0.4, 0.12


class LocatorImages:
    """Makes the locator's image, and keeps each stage until what it was made from changes."""

    def __init__(self, gl: moderngl.Context) -> None:
        self._gl = gl
        self._areas: WeakKeyDictionary[Tracks, Box] = WeakKeyDictionary()
        self._land: Memo[Bytes | None] = Memo()
        self._rasters: Memo[Raster] = Memo()

    def area_of(self, dataset: Dataset) -> Box:
        """Returns a box around all the tracks. Its sides are rounded, so that a feed seldom moves them."""
        if (tracks := dataset.tracks) not in self._areas:
            whole = whole_area(dataset)
            step = 2.0 ** math.floor(math.log2(AREA_MARGIN * whole.longer_side))
            sides = np.round(np.array(whole.grown(AREA_MARGIN * whole.longer_side)) / step) * step
            self._areas[tracks] = Box(*sides.tolist())
        return self._areas[tracks]

    def raster(
        self, drawing: Drawing, painters: Sequence[Painter], camera: Camera, movement: Movement
    ) -> Raster:
        scene, theme = drawing.scene, drawing.theme
        times = max(math.ceil(drawing.pixel_ratio), MIN_OVERSAMPLING)
        fine = Camera.fitting(camera.visible, times * camera.width, times * camera.height)
        ground = fine, scene.frame, [layer for layer in scene.visible_layers if not layer.is_map]

        def land() -> Bytes | None:
            masks = (painter.land_mask(scene, fine) for painter in painters)
            return next((mask for mask in masks if mask is not None), None)

        def make() -> Raster:
            colours = np.broadcast_to(theme.background, (fine.height, fine.width, 3))
            if (mask := self._land.get(ground, land)) is not None:
                water = np.add(theme.water, WATER_TINT * np.subtract(theme.context, theme.water))
                colours = water + mask[..., None] / 255 * (colours - water)
            ink = Image.fromarray(
                _ink(of_tracks(drawing.content.selection), movement, camera).astype(np.float32)
            )
            opacity = np.asarray(ink.resize((fine.width, fine.height), Image.Resampling.BILINEAR))[..., None]
            pixels = np.full((fine.height, fine.width, 4), 255, np.uint8)
            pixels[..., :3] = np.rint(255 * (colours + opacity * (theme.text - colours)))
            return Raster(pixels, self._gl.texture((fine.width, fine.height), 4, pixels))

        return self._rasters.get((ground, theme, movement), make)


def _ink(selection: Selection, movement: Movement, camera: Camera) -> Floats:
    """Returns the opacity of the tracks, by [row from the top, column]. Busy places are brighter."""
    tracks, fixes = selection.tracks, movement.fixes
    runs = np.searchsorted(selection.runs[:, START], fixes, "right")
    offsets = np.append(np.flatnonzero(np.diff(runs, prepend=-1)), len(fixes))
    lines = Tracks(tracks.x[fixes], tracks.y[fixes], offsets, np.arange(len(offsets) - 1), tracks.frame)
    passes = (
        density_image(Selection.whole(lines), camera.visible, camera.width, camera.height) / UNITS_PER_PASS
    )
    busy = np.log1p(passes) / math.log1p(max(passes.max(), 1))
    return np.asarray(LINE_OPACITY * np.minimum(passes, 1) + (1 - LINE_OPACITY) * busy)[::-1]
