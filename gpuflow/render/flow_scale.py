"""How a count becomes a width and a colour. lib/flow_scale.glsl does the same on the GPU."""

from dataclasses import dataclass
from typing import Any

WIDTH_POWER = 0.8
COLOUR_POWER = 0.5
THINNEST_PIXELS = 0.9


@dataclass(frozen=True)
class FlowScale:
    top_count: int
    thinnest: float
    """In pixels, for a count of 0."""
    widest: float
    """In pixels, for `top_count`."""

    @classmethod
    def fitted(
        cls, top_count: int, cell_pixels: float, factor: float, pixel_ratio: float, directed: bool
    ) -> "FlowScale":
        """The heaviest flow is about two thirds of a cell wide."""
        widest = min(max(0.65 * cell_pixels, 9 * pixel_ratio), 20 * pixel_ratio) * (0.7 if directed else 1)
        thinnest = THINNEST_PIXELS * pixel_ratio
        widest = min(widest, thinnest + 2.5 * pixel_ratio * top_count**WIDTH_POWER) * factor
        return cls(top_count, min(thinnest, widest), widest)

    def width(self, count: float) -> float:
        return float(self.thinnest + (self.widest - self.thinnest) * (count / self.top_count) ** WIDTH_POWER)

    def shade(self, count: float) -> float:
        """The place in the palette, from 0 to 1."""
        return float((count / self.top_count) ** COLOUR_POWER)

    def count_at(self, shade: float) -> float:
        return float(self.top_count * shade ** (1 / COLOUR_POWER))

    def uniforms(self) -> dict[str, Any]:
        return {
            "top_count": self.top_count,
            "width_range": (self.thinnest, self.widest),
            "width_power": WIDTH_POWER,
            "colour_power": COLOUR_POWER,
        }
