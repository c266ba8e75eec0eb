"""A page of labels that keep off each other. Places and sizes are x + iy, in the pen's units."""

import re
from typing import NamedTuple

import numpy as np

from gpuflow.model.arrays import Bools, Floats, Points
from gpuflow.render.overlays.pen import SMALL_SIZE, Pen
from gpuflow.render.themes import Colour

TINY_SIZE = 11
_NUMBER = re.compile(r"\s(\d\w{0,3})$")


class MapLabel(NamedTuple):
    centre: complex
    half: complex
    """Half of its size."""
    text: str
    alpha: float
    has_backing: bool = False
    colour: Colour | None = None

    def draw(self, pen: Pen) -> None:
        start, end = self.centre - self.half, self.centre + self.half
        if self.has_backing:
            pen.backing(start.real, start.imag, end.real, end.imag, 3)
        pen.text(round(start.real), round(start.imag), self.text, 2 * self.half.imag, self.alpha, self.colour)


def trailing_number(name: str) -> list[str]:
    """`Room 12` can go by `12`."""
    return _NUMBER.findall(name)


class LabelLayout:
    def __init__(self, pen: Pen, pixel_ratio: float, labels: list[MapLabel]) -> None:
        self.pen, self.labels, self._ratio = pen, labels, pixel_ratio
        self.scale = pen.camera.scale / pixel_ratio
        """Units a step."""

    def places(self, steps: Points) -> Points:
        return np.asarray(np.conj(self.pen.camera.pixels_of(steps)) / self._ratio + 1j * self.pen.height)

    def is_near(self, places: Points, reach: Floats | float = 0.0) -> Bools:
        """Within half a picture of the picture."""
        width, height = self.pen.width, self.pen.height
        apart = places - complex(width, height) / 2
        return np.asarray((np.abs(apart.real) < width + reach) & (np.abs(apart.imag) < height + reach))

    def half_size(self, text: str, size: float = SMALL_SIZE) -> complex:
        return complex(self.pen.measure(text, size), size) / 2

    def add(self, label: MapLabel) -> bool:
        """Unless it would cover another."""
        centre, width, height = label.centre, label.half.real + 3, label.half.imag + 1
        for other in self.labels:
            apart = other.centre - centre
            if abs(apart.imag) < height + other.half.imag and abs(apart.real) < width + other.half.real:
                return False
        self.labels.append(label)
        return True

    def add_in_disc(self, centre: complex, radius: float, name: str, count: str, alpha: float) -> bool:
        """On one line or two, or as just its number. False if none of those fits."""
        words = name.split(" ")
        halves = [" ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :])]
        for choice in filter(None, ([name], halves * (len(words) > 1), trailing_number(name))):
            lines = [*choice, *filter(None, [count])]
            shapes = [self.half_size(line) / SMALL_SIZE for line in lines]
            reach = abs(complex(max(shape.real for shape in shapes), 0.4 * len(lines)))
            if size := next(
                (size for size in (SMALL_SIZE + 2, SMALL_SIZE, TINY_SIZE) if size * reach <= radius), 0
            ):
                for row, line in enumerate(lines):
                    place = centre + 1j * size * (row - (len(lines) - 1) / 2)
                    self.labels.append(MapLabel(place, self.half_size(line, size), line, alpha))
                return True
        return False
