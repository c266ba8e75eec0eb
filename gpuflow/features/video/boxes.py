"""A body's box is four numbers, in pixels: the x and y of its feet, its width and its height."""

import numpy as np

from gpuflow.model.arrays import Floats

BoxSlices = tuple[slice, slice]


def from_corner(left: Floats, top: Floats, width: Floats, height: Floats) -> Floats:
    return np.column_stack([left + width / 2, top + height, width, height])


def box_slices(x: float, y: float, width: float, height: float) -> BoxSlices:
    """Returns the slices of a box's rows and columns. Slicing cuts it at the picture's far edges."""
    rows = slice(max(0, round(y - height)), max(0, round(y)))
    return rows, slice(max(0, round(x - width / 2)), max(0, round(x + width / 2)))


def intersection_areas(first: Floats, second: Floats) -> Floats:
    """Returns the area that each box of `first`, in rows, has in common with each of `second`."""
    (x, y, width, height), (other_x, other_y, other_width, other_height) = first.T[..., None], second.T
    right = np.minimum(x + width / 2, other_x + other_width / 2)
    left = np.maximum(x - width / 2, other_x - other_width / 2)
    down = np.minimum(y, other_y) - np.maximum(y - height, other_y - other_height)
    shared: Floats = np.maximum(right - left, 0) * np.maximum(down, 0)
    return shared


def overlaps(boxes: Floats) -> Floats:
    """Returns the fraction of each box, in rows, that each other one covers."""
    fractions: Floats = intersection_areas(boxes, boxes) / (boxes[:, 2] * boxes[:, 3])[:, None]
    np.fill_diagonal(fractions, 0)
    return fractions
