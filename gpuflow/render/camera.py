"""The projection from fixed-point units to pixels. Pixels count from the lower left, as in OpenGL."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.model.arrays import Points
from gpuflow.model.box import Box
from gpuflow.model.lens import MAX_LENSES, Lens, unwarp, warp

MAX_PIXELS_PER_UNIT = 64.0
MAX_VIEW_UNITS = 2.0**36
LENS_SLOTS = MAX_LENSES + 1
"""The length of the arrays of lenses in lib/lens.glsl."""


@dataclass(frozen=True)
class Camera:
    """A view of the plane that the lenses have warped: its centre and `visible` are places there."""

    x: float
    """The centre, in fixed-point units."""
    y: float
    scale: float
    """The pixels in a fixed-point unit, outside the lenses."""
    width: int
    height: int
    lenses: tuple[Lens, ...] = ()
    made_for: tuple[Lens, ...] = ()
    """The lenses through which the positions that it is given have gone already."""

    @classmethod
    def fitting(cls, box: Box, width: int, height: int, lenses: tuple[Lens, ...] = ()) -> "Camera":
        """Returns the camera that shows all of `box`, centred and not stretched."""
        return cls(*box.centre, min(width / box.width, height / box.height), width, height, lenses)

    @property
    def visible(self) -> Box:
        half_width, half_height = self.width / 2 / self.scale, self.height / 2 / self.scale
        return Box(self.x - half_width, self.y - half_height, self.x + half_width, self.y + half_height)

    @property
    def is_warped(self) -> bool:
        return bool(self.lenses or self.made_for)

    @property
    def plain(self) -> "Camera":
        """The same camera without its lenses."""
        return replace(self, lenses=(), made_for=())

    @property
    def simplified(self) -> "Camera":
        """The same camera without the lenses that it would only undo and do again."""
        pairs = enumerate(zip(self.lenses, self.made_for, strict=False))
        same = next((k for k, (new, old) in pairs if new != old), min(len(self.lenses), len(self.made_for)))
        return replace(self, lenses=self.lenses[same:], made_for=self.made_for[same:])

    def pixels_of(self, places: ArrayLike) -> Points:
        """Returns the pixels at which places are shown. Both are x + iy."""
        shown = warp(unwarp(places, self.made_for), self.lenses)
        return np.asarray((shown - complex(self.x, self.y)) * self.scale + self._middle)

    def places_at(self, pixels: ArrayLike) -> Points:
        shown = (np.asarray(pixels) - self._middle) / self.scale + complex(self.x, self.y)
        return warp(unwarp(shown, self.lenses), self.made_for)

    def to_fixed(self, pixel_x: float, pixel_y: float) -> tuple[float, float]:
        place = complex(self.places_at(complex(pixel_x, pixel_y)))
        return place.real, place.imag

    def to_pixels(self, x: float, y: float) -> tuple[float, float]:
        pixel = complex(self.pixels_of(complex(x, y)))
        return pixel.real, pixel.imag

    def panned(self, pixels_right: float, pixels_up: float) -> "Camera":
        """Returns the camera after the map has been dragged by so many pixels."""
        return replace(self, x=self.x - pixels_right / self.scale, y=self.y - pixels_up / self.scale)

    def zoomed(self, factor: float, pixel_x: float, pixel_y: float) -> "Camera":
        """Returns the camera zoomed about a pixel, so that the place under it stays there."""
        scale = min(max(self.scale * factor, self.width / MAX_VIEW_UNITS), MAX_PIXELS_PER_UNIT)
        x, y = self.plain.to_fixed(pixel_x, pixel_y)
        kept = self.scale / scale
        return replace(self, x=x + (self.x - x) * kept, y=y + (self.y - y) * kept, scale=scale)

    def tile(self, left: int, bottom: int, width: int, height: int) -> "Camera":
        """Returns the camera of a rectangle of the picture."""
        x, y = self.plain.to_fixed(left + width / 2, bottom + height / 2)
        return replace(self, x=x, y=y, width=width, height=height)

    def uniforms(self) -> dict[str, Any]:
        """Returns the uniforms of lib/projection.glsl."""
        whole = [min(max(math.floor(value), -(2**31)), 2**31 - 1) for value in (self.x, self.y)]
        return {
            "camera_whole": tuple(whole),
            "camera_rest": (self.x - whole[0], self.y - whole[1]),
            "pixels_per_unit": self.scale,
            "viewport": (self.width, self.height),
            "lenses": self._lens_rows(self.lenses),
            "lens_count": len(self.lenses),
            "made_for": self._lens_rows(self.made_for),
            "made_for_count": len(self.made_for),
        }

    def image_uniforms(self, box: Box) -> dict[str, Any]:
        """Returns the uniforms that lay an image over `box`."""
        return {"image_corner": self.offset_of(box.x0, box.y0), "image_size": (box.width, box.height)}

    def offset_of(self, x: float, y: float) -> tuple[float, float]:
        """Returns a place's offset from the centre in fixed-point units, worked out in float64."""
        return x - self.x, y - self.y

    @property
    def _middle(self) -> complex:
        return complex(self.width, self.height) / 2

    def _lens_rows(self, lenses: tuple[Lens, ...]) -> list[tuple[float, float, float, float]]:
        rows = [(*self.offset_of(lens.x, lens.y), lens.radius, lens.strength) for lens in lenses]
        return rows + [(0.0, 0.0, 1.0, 1.0)] * (LENS_SLOTS - len(rows))
