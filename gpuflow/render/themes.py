"""The colours of themes and palettes, as plain values."""

from typing import NamedTuple

Colour = tuple[float, float, float]


class Theme(NamedTuple):
    background: Colour
    text: Colour
    context: Colour
    """The colour of what lies behind the subject, such as raw tracks under flows."""
    lightness: tuple[float, float]
    """The Oklab lightness at the two ends of a palette."""
    accent: Colour
    """The colour of what the user has drawn or points at, and of trails."""
    water: Colour
    """The colour of seas and lakes. Land has that of the background."""


THEMES = {
    "dark": Theme(
        background=(0.043, 0.051, 0.078),
        text=(0.86, 0.88, 0.92),
        context=(0.42, 0.50, 0.66),
        lightness=(0.34, 0.97),
        accent=(0.35, 0.90, 0.95),
        water=(0.066, 0.102, 0.157),
    ),
    "light": Theme(
        background=(0.985, 0.982, 0.972),
        text=(0.15, 0.16, 0.20),
        context=(0.45, 0.50, 0.58),
        lightness=(0.88, 0.27),
        accent=(0.0, 0.48, 0.62),
        water=(0.895, 0.925, 0.950),
    ),
}

PALETTES = {
    # Rows of Oklab lightness, chroma and hue in degrees.
    "ember": [(0.27, 0.10, 280), (0.42, 0.15, 305), (0.56, 0.20, 362), (0.70, 0.18, 402), (0.84, 0.15, 435),
              (0.97, 0.09, 462)],
    "lagoon": [(0.27, 0.09, 275), (0.45, 0.13, 258), (0.62, 0.12, 222), (0.78, 0.14, 178), (0.97, 0.13, 118)],
    "ice": [(0.27, 0.09, 268), (0.52, 0.17, 260), (0.76, 0.13, 232), (0.97, 0.03, 205)],
    "grey": [(0.27, 0.0, 0), (0.97, 0.0, 0)],
    "rare": [(0.27, 0.07, 290), (0.45, 0.07, 270), (0.62, 0.11, 215), (0.80, 0.17, 165), (0.97, 0.20, 115)],
}  # fmt: skip
