"""Colour ramps whose lightness runs evenly in Oklab, so that more always looks like more."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from gpuflow.model.arrays import Floats
from gpuflow.render.themes import PALETTES, THEMES, Colour

RAMPS = {
    # Evenly spaced stops, for what is not a count. All stand out from the dark background.
    "speed": [(0.60, 0.22, 22), (0.76, 0.17, 60), (0.92, 0.14, 105), (0.80, 0.13, 185), (0.66, 0.16, 255)],
    "value": [(0.52, 0.19, 295), (0.63, 0.14, 245), (0.74, 0.13, 190), (0.85, 0.18, 140), (0.95, 0.18, 105)],
    "direction": [(0.76, 0.15, 50), (0.76, 0.15, 410)],
    "difference": [(0.80, 0.14, 232), (0.62, 0.16, 252), (0.45, 0.0, 252), (0.45, 0.0, 42), (0.66, 0.18, 42),
                   (0.84, 0.16, 72)],
}  # fmt: skip
_DIFFERENCE_PLACES = (0, 0.25, 0.5, 0.5001, 0.75, 1)
CLASSES = [
    (0.80, 0.16, 68), (0.72, 0.14, 240), (0.68, 0.21, 10), (0.78, 0.16, 160), (0.68, 0.19, 305),
    (0.92, 0.16, 105), (0.86, 0.10, 200), (0.84, 0.10, 345),
]  # fmt: skip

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
    """Returns 256 sRGB colours of a palette (from the lightest flow up), a ramp, or `classes`."""
    if palette in PALETTES:
        stops, lightness = np.array(PALETTES[palette]), np.linspace(*THEMES[theme].lightness, 256)
        chroma, hue = (np.interp(lightness, stops[:, 0], stops[:, column]) for column in (1, 2))
        return _in_srgb(lightness, chroma, hue)
    if palette == "classes":
        lightness, chroma, hue = np.repeat(CLASSES, 256 // len(CLASSES), axis=0).T
    else:
        stops = np.array(RAMPS[palette])
        places = _DIFFERENCE_PLACES if palette == "difference" else np.linspace(0, 1, len(stops))
        lightness, chroma, hue = (np.interp(np.linspace(0, 1, 256), places, column) for column in stops.T)
    if theme == "light":
        lightness = 1.26 - 0.9 * lightness if palette == "difference" else 0.85 * lightness
    return _in_srgb(lightness, chroma, hue)


def class_colour(number: int, theme: str) -> Colour:
    red, green, blue = palette_colours("classes", theme)[number % len(CLASSES) * 256 // len(CLASSES)].tolist()
    return red, green, blue


def _in_srgb(lightness: Floats, chroma: Floats, hue: Floats) -> Floats:
    angle = np.radians(hue)
    for _ in range(60):  # What the screen cannot show loses chroma, never lightness.
        oklab = np.column_stack([lightness, chroma * np.cos(angle), chroma * np.sin(angle)])
        linear = (oklab @ _OKLAB_TO_CONES.T) ** 3 @ _CONES_TO_RGB.T
        chroma *= np.where(((linear < 0) | (linear > 1)).any(axis=1), 0.98, 1)
    linear = np.clip(linear, 0, 1)
    srgb: Floats = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return srgb


def mixed(colour: Colour, other: Colour, share: float) -> Colour:
    red, green, blue = (own + share * (theirs - own) for own, theirs in zip(colour, other, strict=True))
    return red, green, blue


def hex_colour(colour: Sequence[float]) -> str:
    return "#" + "".join(f"{round(255 * part):02x}" for part in colour)
