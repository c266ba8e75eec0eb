"""The map from steps to pixels. Pixels count from the lower left corner, as in OpenGL."""

import math
from dataclasses import dataclass, replace
from typing import Any

from gpuflow.model.box import Box

MOST_PIXELS_A_STEP = 64.0
WIDEST_VIEW_STEPS = 2.0**36


@dataclass(frozen=True)
class Camera:
    x: float
    """The centre, in steps."""
    y: float
    scale: float
    """Pixels a step."""
    width: int
    height: int

    @classmethod
    def fitting(cls, box: Box, width: int, height: int) -> "Camera":
        """All of `box`, centred and not stretched."""
        return cls(*box.centre, min(width / box.width, height / box.height), width, height)

    @property
    def visible(self) -> Box:
        half_width, half_height = self.width / 2 / self.scale, self.height / 2 / self.scale
        return Box(self.x - half_width, self.y - half_height, self.x + half_width, self.y + half_height)

    def to_steps(self, pixel_x: float, pixel_y: float) -> tuple[float, float]:
        return self.x + (pixel_x - self.width / 2) / self.scale, self.y + (
            pixel_y - self.height / 2
        ) / self.scale

    def to_pixels(self, x: float, y: float) -> tuple[float, float]:
        return (x - self.x) * self.scale + self.width / 2, (y - self.y) * self.scale + self.height / 2

    def panned(self, pixels_right: float, pixels_up: float) -> "Camera":
        """With the map dragged so far."""
        return replace(self, x=self.x - pixels_right / self.scale, y=self.y - pixels_up / self.scale)

    def zoomed(self, factor: float, pixel_x: float, pixel_y: float) -> "Camera":
        """With the place under the pixel kept where it is."""
        scale = min(max(self.scale * factor, self.width / WIDEST_VIEW_STEPS), MOST_PIXELS_A_STEP)
        x, y = self.to_steps(pixel_x, pixel_y)
        kept = self.scale / scale
        return replace(self, x=x + (self.x - x) * kept, y=y + (self.y - y) * kept, scale=scale)

    def uniforms(self) -> dict[str, Any]:
        """For lib/projection.glsl."""
        whole = [min(max(math.floor(value), -(2**31)), 2**31 - 1) for value in (self.x, self.y)]
        return {
            "camera_whole": tuple(whole),
            "camera_rest": (self.x - whole[0], self.y - whole[1]),
            "pixels_a_step": self.scale,
            "viewport": (self.width, self.height),
        }

    def offset_of(self, x: float, y: float) -> tuple[float, float]:
        """Steps from the centre, worked out in float64."""
        return x - self.x, y - self.y
