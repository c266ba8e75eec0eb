"""The parts of legends: ramps of width and colour, and lists of swatches."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gpuflow.render.overlays.pen import SMALL_SIZE, Pen, Point
from gpuflow.render.themes import Colour

LENGTH = 210
ROW = 19
RAMP_PIECES = 42


class Ramp(NamedTuple):
    """A key whose colour and width are functions of the place along it, from 0 to 1."""

    heading: str
    colour: Callable[[float], Colour]
    width: Callable[[float], float]
    ticks: Iterable[tuple[float, str]]
    """Places and labels, from right to left. Those that do not fit are left out."""


def draw_ramp(pen: Pen, ramp: Ramp, space_below: float = 0) -> Point:
    """Draws a ramp above the legends so far, and returns its bottom left corner."""
    thickness = ramp.width(1.0)
    left, top = pen.legend(ramp.heading, LENGTH + thickness / 2, thickness + 21 + space_below)
    middle, places = top + thickness / 2, np.linspace(0, 1, RAMP_PIECES + 1).tolist()
    for place in places[:-1]:  # Each piece reaches under the next, so that no seam shows.
        end = min(place + 2 / RAMP_PIECES, 1.0)
        (x0, half0), (x1, half1) = ((left + at * LENGTH, max(ramp.width(at), 1.0) / 2) for at in (place, end))
        corners = [(x0, middle - half0), (x1, middle - half1), (x1, middle + half1), (x0, middle + half0)]
        pen.polygon(corners, 1.0, ramp.colour(place))
    pen.disc(left + LENGTH, middle, thickness / 2, 1.0, ramp.colour(1.0))

    free_until, tick_top = math.inf, top + thickness + 2
    for place, label in ramp.ticks:
        x, label_width = left + place * LENGTH, pen.measure(label, SMALL_SIZE)
        label_left = min(max(x - label_width / 2, left), left + LENGTH + 4 - label_width)
        if label_left + label_width + 14 <= free_until:
            pen.box(x - 0.5, tick_top, x + 0.5, tick_top + 4, 0.5)
            pen.text(label_left, tick_top + 5, label, SMALL_SIZE, 0.85)
            free_until = label_left
    return left, top + thickness + 21


def draw_swatch(pen: Pen, left: float, top: float, colour: Colour, name: str) -> None:
    pen.box(left, top + 4, left + 18, top + 10, 1.0, colour, 3)
    pen.text(left + 26, top, name, SMALL_SIZE, 0.85)


def draw_swatches(pen: Pen, heading: str, rows: Sequence[tuple[Colour, str]]) -> None:
    names = [pen.shortened(name, SMALL_SIZE, 340) for _, name in rows]
    width = 26 + max((pen.measure(name, SMALL_SIZE) for name in names), default=0)
    left, top = pen.legend(heading, width, ROW * len(rows) - 5)
    for number, ((colour, _), name) in enumerate(zip(rows, names, strict=True)):
        draw_swatch(pen, left, top + ROW * number, colour, name)
