"""Pictures as OpenCV holds them: rows, columns and, for colour, the channels blue, green and red."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.uint8]
Size = tuple[int, int]
"""A width and a height, in pixels."""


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
    """Each pixel's lower median, found bit by bit: a tenth of the time of sorting, and no copy."""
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
