"""The drawing of land as tiles, and of town names. If their data cannot be read, the map goes on without."""

from dataclasses import replace
from typing import Any

import moderngl
import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.land import labels, names, raster, style
from gpuflow.features.basemap.land.sources import error_metres
from gpuflow.features.basemap.land.towns import all_towns
from gpuflow.features.basemap.tile_painter import TilePainter
from gpuflow.features.basemap.tile_view import AsyncLoad, TileView
from gpuflow.model import mercator
from gpuflow.model.arrays import Bytes
from gpuflow.model.frame import Frame
from gpuflow.render.camera import Camera
from gpuflow.render.drawing import Drawing
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.pen import Pen

MASK_PIXELS, MIN_MASK_STRENGTH = 200, 0.5
"""The locator map cannot fade its land. It has none once GSHHG would fade so far in a picture of its size."""


class LandAndNames:
    def __init__(self, gl: moderngl.Context) -> None:
        self._painter = TilePainter(gl, "land_")
        self._tiles: TileView | None = None
        self._tiles_key: object = None
        self._copy: Memo[moderngl.Framebuffer] = Memo()
        self._copied: object = None
        self._names: Memo[list[names.Name]] = Memo()
        self._placer: Memo[labels.NamePlacer] = Memo()
        self._whereabouts: Memo[str] = Memo()
        self.version = 0
        """Rises, in another thread, when there is something new to draw."""
        self._towns = AsyncLoad(all_towns, self._note_change)

    @property
    def is_loading(self) -> bool:
        return not self._towns.done.is_set() or (self._tiles is not None and self._tiles.loader.is_loading)

    @property
    def problems(self) -> list[str]:
        parts = (("Land", self._tiles.loader if self._tiles else None), ("Town names", self._towns))
        return [f"{name}: {part.problem}" for name, part in parts if part is not None and part.problem]

    def draw(self, drawing: Drawing) -> None:
        frame, ratio, theme = drawing.scene.frame, drawing.pixel_ratio, drawing.theme
        if self._tiles is None or self._tiles_key != (frame, ratio):
            self.close()
            self._tiles_key, source = (frame, ratio), raster.LandTiles(frame, ratio)
            self._tiles = TileView(self._painter, source, self._note_tile)
        camera, world = replace(drawing.camera, made_for=()), style.world_box(drawing.whole_camera)
        strengths = style.view_strengths(frame, drawing.whole_camera, ratio)
        if not strengths.any():
            self._tiles.loader.want(())
            return
        uniforms = {
            "water_colour": theme.water,
            "shore_colour": style.shore_colour(theme),
            "border_colour": style.border_colour(theme),
            "errors": tuple(error_metres() / frame.resolution / ratio),
            "fade_pixels": style.FADE_PIXELS,
            "earth_radius": mercator.EARTH_RADIUS / frame.resolution,
            "max_stretch": style.MAX_STRETCH,
            "strengths": tuple(strengths),
            "camera_y": camera.y,
            "world_sides": (world.x0 - camera.x, world.x1 - camera.x),
        }
        self._tiles.update(camera, ratio, drawing.waits, drawing.whole_camera)
        if drawing.waits:
            self._tiles.draw(camera, uniforms)
        else:
            self._draw_or_copy(self._tiles, drawing.target, camera, uniforms)

    def _draw_or_copy(
        self, tiles: TileView, target: moderngl.Framebuffer, camera: Camera, uniforms: dict[str, Any]
    ) -> None:
        """The window redraws a view whenever its flows change. Land lies lowest, so a copy of it serves."""
        gl, key = self._painter.gl, (tiles, tiles.version, camera, uniforms)
        copy = self._copy.get(target.size, lambda: gl.framebuffer(gl.texture(target.size, 4)))
        if key == self._copied:
            gl.copy_framebuffer(target, copy)
        else:
            tiles.draw(camera, uniforms)
            gl.copy_framebuffer(copy, target)
            self._copied = key

    def annotate(self, pen: Pen, drawing: Drawing) -> None:
        if drawing.waits:
            self._towns.done.wait()
        if (towns := self._towns.value) is None:
            return
        frame, camera, ratio = drawing.scene.frame, pen.camera, drawing.pixel_ratio
        named = self._names.get(
            (frame, camera, ratio), lambda: names.names_in_view(towns, frame, camera, ratio)
        )
        scene, scale = drawing.scene, camera.scale / ratio
        key = scene.dataset.identity, camera.lenses, np.float32(scale)  # Panning changes its last digits.
        placer = self._placer.get(key, lambda: labels.NamePlacer(scene, camera.lenses, scale))
        if not labels.draw_names(pen, named, placer):
            middle = camera.to_fixed(camera.width / 2, camera.height / 2)
            here = tuple(map(float, frame.fixed_to_degrees(*middle)))
            text = self._whereabouts.get(here, lambda: names.whereabouts(towns.landmark(*here), *here))
            pen.footnote(text, labels.OPACITY)

    def land_mask(self, frame: Frame, camera: Camera) -> Bytes | None:
        if (
            style.view_strengths(frame, camera, max(camera.width, camera.height) / MASK_PIXELS).min()
            < MIN_MASK_STRENGTH
        ):
            return None
        try:
            return raster.land_mask(frame, camera.visible, (camera.width, camera.height))
        except GpuflowError:  # The tiles report it.
            return None

    def close(self) -> None:
        if self._tiles is not None:
            self._tiles.close()

    def _note_tile(self) -> None:
        """Tiles come within milliseconds of each other, so the map is drawn again only for the last."""
        if self._tiles is None or not self._tiles.loader.is_loading:
            self._note_change()

    def _note_change(self) -> None:
        self.version += 1
