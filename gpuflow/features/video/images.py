"""Images as OpenCV holds them (rows, columns, and blue, green and red), and the boxes of bodies in them.

A box is four numbers, in pixels: the x and y of the feet, the width and the height.
"""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Floats

Image = NDArray[np.uint8]
Size = tuple[int, int]
"""A width and a height, in pixels."""
BoxSlices = tuple[slice, slice]


def size_of(image: Image) -> Size:
    return image.shape[1], image.shape[0]


def scaled(size: Size, factor: float) -> Size:
    return max(1, round(size[0] * factor)), max(1, round(size[1] * factor))


def limit_size(size: Size, longer_side: int) -> Size:
    return scaled(size, min(1, longer_side / max(size)))


def resized(image: Image, size: Size) -> Image:
    """Resizes an image, by halving while it can, which is far quicker than averaging at an odd ratio."""
    while image.shape[1] >= 2 * size[0] and image.shape[0] >= 2 * size[1]:
        half = image.shape[1] // 2, image.shape[0] // 2
        image = cv2.resize(image, half, interpolation=cv2.INTER_LINEAR)
    return image if size_of(image) == size else cv2.resize(image, size, interpolation=cv2.INTER_LINEAR)


def median_of(images: Sequence[Image]) -> Image:
    """Returns each pixel's lower median, found bit by bit: a tenth of the time of sorting, and no copy."""
    median = np.zeros_like(images[0])
    for bit in 128, 64, 32, 16, 8, 4, 2, 1:
        trial, reaching = median + np.uint8(bit), np.zeros_like(median)
        for image in images:
            reaching += (image >= trial).view(np.uint8)
        median += (reaching > len(images) // 2).view(np.uint8) * np.uint8(bit)
    return median


def max_channel_difference(first: Image, second: Image) -> Image:
    """Returns each pixel's largest difference in any of the three channels."""
    blue, green, red = cv2.split(cv2.absdiff(first, second))
    largest: Image = cv2.max(cv2.max(blue, green), red)
    return largest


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
