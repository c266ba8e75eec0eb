"""A body's box is four numbers, in pixels: the x and y of its feet, its width and its height."""

import numpy as np

from gpuflow.model.arrays import Floats

BoxSlices = tuple[slice, slice]


def from_corner(left: Floats, top: Floats, width: Floats, height: Floats) -> Floats:
    return np.column_stack([left + width / 2, top + height, width, height])


def box_slices(x: float, y: float, width: float, height: float) -> BoxSlices:
    """The box's rows and columns. Slicing cuts it at the picture's far edges."""
    return (
        slice(max(0, round(y - height)), max(0, round(y))),
        slice(max(0, round(x - width / 2)), max(0, round(x + width / 2))),
    )


def intersection_areas(first: Floats, second: Floats) -> Floats:
    """Of each box of `first`, in rows, with each of `second`."""
    (x, y, width, height), (other_x, other_y, other_width, other_height) = first.T[..., None], second.T
    right = np.minimum(x + width / 2, other_x + other_width / 2)
    left = np.maximum(x - width / 2, other_x - other_width / 2)
    down = np.minimum(y, other_y) - np.maximum(y - height, other_y - other_height)
    shared: Floats = np.maximum(right - left, 0) * np.maximum(down, 0)
    return shared


def overlaps(boxes: Floats) -> Floats:
    """The share of each box, in rows, that each other one covers."""
    shares: Floats = intersection_areas(boxes, boxes) / (boxes[:, 2] * boxes[:, 3])[:, None]
    np.fill_diagonal(shares, 0)
    return shares
