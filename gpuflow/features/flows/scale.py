"""How a count becomes a width and a colour. lib/flow_scale.glsl does the same on the GPU."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuflow.model.arrays import Floats

WIDTH_POWER = 0.8
COLOUR_POWER = 0.5
LIFTING_POWER = 0.33
"""The colour power where light flows must show too: under lenses, or in a selection over its context."""
TYPICAL_SHADE = 0.25
THINNEST_PIXELS = 0.9
RARE_PIXELS = 1.3
LANE_GAP_PIXELS = 1.0


@dataclass(frozen=True)
class FlowScale:
    """The widths and the shades of counts from 0 to `top_count`."""

    top_count: int
    thinnest: float
    """The width in pixels of a count of 0."""
    widest: float
    """The width in pixels of `top_count`."""
    stresses_rare: bool = False
    """The lightest flows get the palette's strongest colour, and lie on top."""
    colour_power: float = COLOUR_POWER

    @classmethod
    def fitted(
        cls,
        top_count: int,
        spacing_pixels: float,
        factor: float,
        pixel_ratio: float,
        directed: bool,
        stresses_rare: bool,
    ) -> "FlowScale":
        """Returns the scale at which the heaviest flow fills about two thirds of the space between flows."""
        widest = min(max(0.65 * spacing_pixels, 9 * pixel_ratio), 20 * pixel_ratio) * (0.7 if directed else 1)
        thinnest = (RARE_PIXELS if stresses_rare else THINNEST_PIXELS) * pixel_ratio
        widest = min(widest, thinnest + 2.5 * pixel_ratio * top_count**WIDTH_POWER) * factor
        return cls(top_count, min(thinnest, widest), widest, stresses_rare)

    def width(self, count: float) -> float:
        return float(self.widths(np.array(count)))

    def widths(self, counts: Floats) -> Floats:
        shares = np.minimum(counts / self.top_count, 1.0)
        return np.asarray(self.thinnest + (self.widest - self.thinnest) * shares**WIDTH_POWER)

    def shade(self, count: float) -> float:
        """Returns a count's place in the palette, from 0 to 1."""
        return float(self.shades(np.array(count)))

    def shades(self, counts: Floats) -> Floats:
        return 1 - self.places(counts) if self.stresses_rare else self.places(counts)

    def strengths(self, shades: Floats) -> Floats:
        """Returns the opacity of the flows whose counts have these shades, as in flows/colour.frag."""
        return np.minimum((0.8 if self.stresses_rare else 0.3) + 2.5 * shades, 1)

    def place(self, count: float) -> float:
        """Returns a count's place along the legend, from 0 to 1."""
        return float(self.places(np.array(count)))

    def places(self, counts: Floats) -> Floats:
        counts = np.minimum(counts, self.top_count)
        if self.stresses_rare:
            return np.asarray(np.log(np.maximum(counts, 1)) / math.log(max(self.top_count, 2)))
        return np.asarray((counts / self.top_count) ** self.colour_power)

    def count_at(self, place: float) -> float:
        return float(
            self.top_count**place if self.stresses_rare else self.top_count * place ** (1 / self.colour_power)
        )

    def uniforms(self) -> dict[str, Any]:
        return {
            "top_count": self.top_count,
            "width_range": (self.thinnest, self.widest),
            "width_power": WIDTH_POWER,
            "colour_power": self.colour_power,
            "stresses_rare": self.stresses_rare,
        }


def colour_power_for(counts: Floats, top_count: int) -> float:
    """Returns a colour power at which the upper quarter of the counts do not fade beside the top one."""
    share = float(np.quantile(counts, 0.75)) / top_count if len(counts) else 1.0
    if not 0 < share < 1:
        return COLOUR_POWER
    return min(max(math.log(TYPICAL_SHADE, share), LIFTING_POWER), COLOUR_POWER)


def rounded_top(top: float) -> float:
    """Rounds a live scale's top up, so that the legend stays still and tiles a batch apart agree."""
    power = 10.0 ** math.floor(math.log10(top))
    candidates = (factor * power for factor in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10))
    return next(candidate for candidate in candidates if candidate >= top)
