"""The mapping from pixels to metres on level ground, fitted to four or more points that are known in both."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.plain_table import read_plain_table
from gpuflow.model.arrays import Floats

COLUMNS = "pixel_x", "pixel_y", "x", "y"
_PIXEL_NAMES = {"x": ("image_x", "px", "u", "column", "col"), "y": ("image_y", "py", "v", "row")}
_GROUND_NAMES = {axis: (f"ground_{axis}", f"world_{axis}", f"map_{axis}", axis) for axis in "xy"}
_MAX_DEPTH_RATIO = 20
"""The range, in distances of the farthest pair. Towards the horizon a pixel is ever more ground."""


@dataclass(frozen=True, eq=False)
class Homography:
    """A projective mapping from a camera's pixels to the ground."""

    pairs: Floats
    """The point pairs, with a row of COLUMNS for each."""
    matrix: Floats
    """The matrix, scaled so that the third coordinate is 1 at the farthest pair and 0 on the horizon."""

    @classmethod
    def fit(cls, pairs: Floats) -> "Homography":
        import cv2

        if pairs.ndim != 2 or pairs.shape[1] != 4:
            raise GpuflowError(f"Each point pair needs four numbers: {', '.join(COLUMNS)}.")
        if not (is_whole := np.isfinite(pairs).all(axis=1)).all():
            raise GpuflowError(f"Point pair {is_whole.argmin() + 1} lacks a number. Complete or remove it.")
        if len(pairs) < 4:
            raise GpuflowError(f"A homography needs 4 or more point pairs, not {len(pairs)}. Add more.")
        pixels, ground = pairs[:, :2], pairs[:, 2:]
        origin = ground.mean(axis=0)  # OpenCV fits in float32, which is too coarse for map coordinates.
        are_spread = _in_general_position(pixels) and _in_general_position(ground)
        matrix = cv2.findHomography(pixels, ground - origin)[0] if are_spread else None
        if matrix is None:
            raise GpuflowError(
                "Too many of the points lie on one line, or repeat. Choose four that are spread out."
            )
        nearness = pixels @ matrix[2, :2] + matrix[2, 2]
        if nearness.min() * nearness.max() <= 0:
            raise GpuflowError("No camera could see these point pairs. Check whether two are swapped.")
        matrix[:2] += np.outer(origin, matrix[2])
        return cls(pairs, matrix / nearness[np.abs(nearness).argmin()])

    def require_within(self, size: tuple[int, int]) -> None:
        """Raises if pairs lie outside a picture of `size`. Those of a resized copy give wrong metres."""
        if (np.abs(self.pairs[:, :2] / size - 0.5) > 0.55).any():
            raise GpuflowError(
                f"Some point pairs lie outside the video's {size[0]}x{size[1]} pixels. Take them from a "
                "picture of that size."
            )

    def to_ground(self, pixels: Floats) -> Floats:
        """Maps rows of x and y to the ground, with NaN at the horizon and above it."""
        return _project(self.matrix, pixels, 1 / _MAX_DEPTH_RATIO)

    def to_pixels(self, ground: Floats) -> Floats:
        return _project(np.asarray(np.linalg.inv(self.matrix)), ground, 0)

    @property
    def verdict(self) -> str:
        """A sentence on how well the pairs fit. It says nothing of four pairs, which always do."""
        residuals = np.hypot(*(self.to_ground(self.pairs[:, :2]) - self.pairs[:, 2:]).T)
        worst = residuals.argmax()
        return f"The point pairs fit within {residuals[worst]:.2f} m. Pair {worst + 1} fits worst."

    @property
    def y_down(self) -> bool:
        """Whether the ground's axes turn the way that those of pixels do."""
        return bool(np.linalg.det(self.matrix) > 0)


def read_homography(source: Any) -> Homography:
    """Fits a homography to a table of point pairs, its path, or rows of four numbers."""
    if isinstance(source, list | tuple | np.ndarray):
        try:
            pairs = np.array(source, float)
        except (TypeError, ValueError):
            pairs = np.empty(0)
        return Homography.fit(pairs)
    table = read_plain_table(source)
    names = table.names
    if names != ["1", "2", "3", "4"]:
        names = [table.require(f"the pixels' {axis}", f"pixel_{axis}", *_PIXEL_NAMES[axis]) for axis in "xy"]
        names += [table.require(f"the ground's {axis}", *_GROUND_NAMES[axis]) for axis in "xy"]
    pairs = np.column_stack([table.numbers(name) for name in names])
    with prefix_errors(table.source):
        return Homography.fit(pairs[~np.isnan(pairs).all(axis=1)])


def _in_general_position(points: Floats) -> bool:
    """Whether the points fix a homography: only the identity then leaves them all in place."""
    centred = points - points.mean(axis=0)
    if not centred.any() or np.linalg.matrix_rank(centred, rtol=1e-3) < 2:
        return False
    x, y = np.linalg.svd(centred, full_matrices=False)[0].T * np.sqrt(len(points))
    one, zero = np.ones_like(x), np.zeros_like(x)
    equations = np.hstack(
        [[x, y, one, zero, zero, zero, -x * x, -x * y], [zero, zero, zero, x, y, one, -x * y, -y * y]]
    )
    return bool(np.linalg.matrix_rank(equations, rtol=3e-3) == 8)


def _project(matrix: Floats, points: Floats, least: float) -> Floats:
    mapped = points @ matrix[:, :2].T + matrix[:, 2]
    places: Floats = mapped[:, :2] / np.where(mapped[:, 2:] > least, mapped[:, 2:], np.nan)
    return places
