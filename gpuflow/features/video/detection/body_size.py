"""The size of a body in each row of the picture, learnt from the blobs that are seen there."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from gpuflow.features.video.images import Image
from gpuflow.model.arrays import Floats

_MIN_AREA = 12
_SPREAD = 0.12
"""The standard deviation of the logarithm of heights at one place."""


@dataclass(frozen=True)
class BodySize:
    """The usual size of a body. On level ground, its height is linear in the row of the feet."""

    height: float
    """The height in pixels, for feet in `row`."""
    row: float
    slope: float
    """The gain in height for each row: 0 for a camera that looks straight down."""
    aspect: float
    """A body's mean width over its height."""
    reach: float
    """A body's full width, with arms and legs, over its height."""

    def height_at(self, rows: Floats) -> Floats:
        return np.maximum(self.height + self.slope * (rows - self.row), self.height / 3)

    @property
    def area(self) -> float:
        return self.height**2 * self.aspect

    def scaled(self, factor: float) -> "BodySize":
        return replace(self, height=self.height * factor, row=self.row * factor)


def whole_blobs(foreground: Image) -> Floats:
    """A row of x, bottom, height, width and area for each blob that the picture's edge does not cut."""
    joined = cv2.morphologyEx(foreground, cv2.MORPH_CLOSE, np.ones((5, 3), np.uint8))
    left, top, width, height, area = cv2.connectedComponentsWithStats(joined)[2][1:].T
    rows, columns = foreground.shape
    inside = (left > 0) & (top > 0) & (left + width < columns) & (top + height < rows)
    blobs = np.column_stack([left + width / 2, top + height, height, width, area])
    return np.asarray(blobs[inside & (area >= _MIN_AREA)])


def distinct_blobs(blobs: Floats) -> Floats:
    """Keeps one blob for each place, so that a clock, a flag or someone who waits counts once."""
    octave = np.round(np.log2(blobs[:, 2]))
    places = np.column_stack([blobs[:, :2] // 2 ** (octave[:, None] - 1), octave])
    return blobs[np.unique(places, axis=0, return_index=True)[1]]


def fit_body_size(blobs: Floats) -> tuple[BodySize, int]:
    """Returns the size that most blobs agree with, and how many do. Groups and fragments fit none."""
    blobs = blobs[:: len(blobs) // 500 + 1]
    _, bottom, height, width, area = blobs.T
    weight = np.sqrt(area)  # Specks are many.
    heights = np.geomspace(height.min(), height.max(), 80)[:, None]
    row = float(np.average(bottom, weights=weight))
    best, agreement = -1.0, np.ones(len(blobs))
    for growth in np.linspace(0, 3, 31) / max(row, 1):
        expected = heights * np.maximum(1 + growth * (bottom - row), 1 / 3)
        closeness = np.exp(-0.5 * (np.log(height / expected) / _SPREAD) ** 2)
        votes = closeness @ weight * (1 - 0.02 * growth * row)  # In doubt, no perspective.
        if votes.max() > best:
            best, agreement = votes.max(), closeness[votes.argmax()]
            size = BodySize(heights[votes.argmax(), 0], row, heights[votes.argmax(), 0] * growth, 1, 1)
    agrees = agreement > agreement.max() / 3
    if size.slope:
        size = _refined(size, bottom[agrees], height[agrees])
    # Side by side, two people are as tall as one. So the narrower blobs tell the width.
    aspect = np.quantile(area[agrees] / height[agrees] ** 2, 0.4)
    reach = np.quantile(width[agrees] / height[agrees], 0.4)
    return replace(size, aspect=float(aspect), reach=float(reach)), int(agrees.sum())


def _refined(size: BodySize, bottom: Floats, height: Floats) -> BodySize:
    """Refits by least squares on the middle row, as blobs without feet would tilt a fit to the bottom."""
    middle = bottom - height / 2
    if len(middle) < 8 or np.ptp(middle) < size.height / 2:
        return size
    slope, start = np.polyfit(middle, height, 1, w=1 / height)
    if slope < 0:
        return size
    return replace(size, height=(start + slope * size.row) / (1 + slope / 2), slope=slope / (1 + slope / 2))
