"""Axis-aligned bounding boxes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bools


class Box(NamedTuple):
    """An axis-aligned rectangle, from its lower left corner to its upper right one."""

    x0: float
    y0: float
    x1: float
    y1: float

    @classmethod
    def parse(cls, value: str | Sequence[float], name: str) -> Self:
        """Reads four finite numbers, given as a sequence or as `X0,Y0,X1,Y1`. `name` is for the error."""
        try:
            numbers = [float(part) for part in (value.split(",") if isinstance(value, str) else value)]
        except (TypeError, ValueError):
            numbers = []
        if len(numbers) != 4 or not all(map(math.isfinite, numbers)):
            raise GpuflowError(f"{name} must be four numbers, X0,Y0,X1,Y1, not {value!r}.")
        return cls(*numbers)

    @classmethod
    def around(cls, x: NDArray[Any], y: NDArray[Any]) -> Self:
        return cls(float(x.min()), float(y.min()), float(x.max()), float(y.max()))

    @classmethod
    def trimmed(cls, x: NDArray[Any], y: NDArray[Any], outliers: int) -> Self:
        """Returns the box around the points, without the so many outermost on each side."""
        (x0, x1), (y0, y1) = (np.sort(values)[[outliers, -1 - outliers]].tolist() for values in (x, y))
        return cls(x0, y0, x1, y1)

    @classmethod
    def union_of(cls, boxes: Sequence["Box"]) -> Self:
        x0, y0, x1, y1 = zip(*boxes, strict=True)
        return cls(min(x0), min(y0), max(x1), max(y1))

    @property
    def width(self) -> float:
        return self.x1 - self.x0

    @property
    def height(self) -> float:
        return self.y1 - self.y0

    @property
    def longer_side(self) -> float:
        return max(self.width, self.height)

    @property
    def centre(self) -> tuple[float, float]:
        return (self.x0 + self.x1) / 2, (self.y0 + self.y1) / 2

    def grown(self, margin: float) -> "Box":
        return Box(self.x0 - margin, self.y0 - margin, self.x1 + margin, self.y1 + margin)

    def scaled(self, factor: float) -> "Box":
        """Returns the box scaled about the origin."""
        return Box._make(side * factor for side in self)

    def holds(self, x: NDArray[Any], y: NDArray[Any]) -> Bools:
        return (x >= self.x0) & (x <= self.x1) & (y >= self.y0) & (y <= self.y1)

    def contains(self, other: "Box") -> bool:
        return self.x0 <= other.x0 and self.y0 <= other.y0 and other.x1 <= self.x1 and other.y1 <= self.y1
