"""Themes, and palettes whose lightness runs evenly in Oklab, so that more always looks like more."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from gpuflow.model.arrays import Floats

Colour = tuple[float, float, float]


@dataclass(frozen=True)
class Theme:
    background: Colour
    text: Colour
    context: Colour
    """Raw tracks, when they lie under flows."""
    lightness: tuple[float, float]
    """Of the lightest and the heaviest flow."""


THEMES = {
    "dark": Theme((0.043, 0.051, 0.078), (0.86, 0.88, 0.92), (0.42, 0.50, 0.66), (0.34, 0.97)),
    "light": Theme((0.985, 0.982, 0.972), (0.15, 0.16, 0.20), (0.45, 0.50, 0.58), (0.88, 0.27)),
}

PALETTES = {
    # Rows of Oklab lightness, chroma and hue in degrees.
    "ember": [(0.27, 0.10, 280), (0.42, 0.15, 305), (0.56, 0.20, 362), (0.70, 0.18, 402), (0.84, 0.15, 435),
              (0.97, 0.09, 462)],
    "lagoon": [(0.27, 0.09, 275), (0.45, 0.13, 258), (0.62, 0.12, 222), (0.78, 0.14, 178), (0.97, 0.13, 118)],
    "ice": [(0.27, 0.09, 268), (0.52, 0.17, 260), (0.76, 0.13, 232), (0.97, 0.03, 205)],
    "grey": [(0.27, 0.0, 0), (0.97, 0.0, 0)],
}  # fmt: skip

# Björn Ottosson's definition of Oklab.
_OKLAB_TO_CONES = np.array(
    [[1, 0.3963377774, 0.2158037573], [1, -0.1055613458, -0.0638541728], [1, -0.0894841775, -1.2914855480]]
)
_CONES_TO_RGB = np.array(
    [
        [4.0767416621, -3.3077115913, 0.2309699292],
        [-1.2684380046, 2.6097574011, -0.3413193965],
        [-0.0041960863, -0.7034186147, 1.7076147010],
    ]
)


@cache
def palette_colours(palette: str, theme: str) -> Floats:
    """256 sRGB colours, from the lightest flow to the heaviest."""
    stops = np.array(PALETTES[palette], np.float64)
    lightness = np.linspace(*THEMES[theme].lightness, 256)
    chroma, hue = (np.interp(lightness, stops[:, 0], stops[:, column]) for column in (1, 2))
    for _ in range(60):  # what the screen cannot show loses chroma, never lightness
        oklab = np.column_stack(
            [lightness, chroma * np.cos(np.radians(hue)), chroma * np.sin(np.radians(hue))]
        )
        linear = (oklab @ _OKLAB_TO_CONES.T) ** 3 @ _CONES_TO_RGB.T
        chroma *= np.where(((linear < 0) | (linear > 1)).any(axis=1), 0.98, 1)
    linear = np.clip(linear, 0, 1)
    srgb: Floats = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return srgb
