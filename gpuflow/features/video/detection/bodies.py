"""The usual size of a body in each row of the picture, and the search for bodies in the foreground."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from gpuflow.features.video.images import Image, Size, box_slices, from_corner, intersection_areas
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32

_MIN_AREA = 12
_SPREAD = 0.12
"""The standard deviation of the logarithm of heights at one place."""
_MIN_COVER = 0.4
"""The least foreground in a box, as a fraction of a whole body's area."""
_FLANK_WEIGHT = 0.25
"""The weight against a box of foreground beside it, so that a pair is not covered from its middle."""
_HIDDEN_WEIGHT = 0.4
"""The weight of covered foreground, so that a head above someone else gets its body behind them."""
_MAX_ROUNDS = 6
_WHOLE_HEIGHTS = 0.75, 1.3
_SPECK_BULK = 0.03
_PLAIN_BULKS = 0.6, 1.3
_VEHICLE_BULK = 4
"""The least bulk of a vehicle. A bulk is an area divided by that of the usual body."""
_VEHICLE_FILL = 0.75
_SQUARE = np.ones((3, 3), np.uint8)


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


class BodyBoxes(NamedTuple):
    """The bodies in one frame."""

    boxes: Floats
    is_whole: Bools
    """Whether each body's outline was seen, so that its box is exact."""


class BodyFinder:
    """A finder of bodies, which covers the foreground with boxes of the size that a body has there.

    A blob is no body: people who touch make one blob, and someone behind a pole makes two.
    """

    def __init__(self, body: BodySize, size: Size) -> None:
        self._body = body
        self._stride = stride = max(1, round(body.height * body.aspect / 4))
        self._size = size[0] // stride, size[1] // stride
        feet = np.arange(1, self._size[1] + 1)
        self._heights = body.height_at((feet * stride).astype(float))
        self._heads = np.maximum(feet - np.rint(self._heights / stride).astype(int), 0)
        self._areas = (self._heights**2 * body.aspect / stride**2 * 255).astype(np.float32)[:, None]
        core = self._heights * min(1.2 * body.aspect, body.reach) / stride
        self._core, self._flanked = self._sides(core), self._sides(core * 1.8)

    def find(self, foreground: Image) -> BodyBoxes:
        joined = cv2.morphologyEx(foreground, cv2.MORPH_CLOSE, _SQUARE)
        outlines = list(cv2.findContours(joined, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])
        blobs, centres, areas = _measures(outlines)
        heights = self._body.height_at(blobs[:, 1])
        tallness, bulk = blobs[:, 3] / heights, areas / (heights**2 * self._body.aspect)
        is_upright = (tallness > _WHOLE_HEIGHTS[0]) & (tallness < _WHOLE_HEIGHTS[1])
        exact = np.column_stack([centres, blobs[:, 1], blobs[:, 3] * self._body.reach, blobs[:, 3]])
        # A crowd has gaps between its heads and legs. What is as large, and solid, is one thing.
        is_vehicle = (bulk > _VEHICLE_BULK) & (areas > _VEHICLE_FILL * blobs[:, 2] * blobs[:, 3])
        exact[is_vehicle] = blobs[is_vehicle]
        is_plain = is_vehicle | (is_upright & (bulk > _PLAIN_BULKS[0]) & (bulk < _PLAIN_BULKS[1]))

        unclear = np.flatnonzero(~is_plain & (bulk > _SPECK_BULK))
        boxes = self._cover(foreground, [outlines[index] for index in unclear])
        is_whole = np.zeros(len(boxes), bool)
        if len(boxes):
            owner = unclear[intersection_areas(boxes, blobs[unclear]).argmax(axis=1)]
            is_whole = is_upright[owner] & (np.bincount(owner)[owner] == 1)
            boxes[is_whole] = exact[owner[is_whole]]
        return BodyBoxes(np.vstack([exact[is_plain], boxes]), np.append(is_plain[is_plain], is_whole))

    def _sides(self, widths: Floats) -> tuple[Ints, Ints]:
        """Returns, for each position of a box, the indices of its two sides in a flattened table of sums."""
        columns = self._size[0]
        half = np.maximum(widths / 2, 0.5)[:, None]
        middle, starts = np.arange(columns) + 0.5, np.arange(len(widths))[:, None] * (columns + 1)
        left = np.clip(np.rint(middle - half), 0, columns).astype(int)
        right = np.clip(np.rint(middle + (half + 1e-6)), 0, columns).astype(int)
        return starts + left, starts + right

    def _cover(self, foreground: Image, outlines: list[Ints32]) -> Floats:
        """Takes the fullest boxes that do not touch, rubs out what they cover, and goes again."""
        if not outlines:
            return np.empty((0, 4))
        stride, (columns, rows) = self._stride, self._size
        inside = cv2.drawContours(np.zeros_like(foreground), outlines, -1, 255, cv2.FILLED) * foreground
        inside = inside[: rows * stride, : columns * stride]
        rest = cv2.resize(inside, self._size, interpolation=cv2.INTER_AREA)
        found: list[Floats] = []
        everything = self._strips(rest)
        for _ in range(_MAX_ROUNDS):
            candidates = self._candidates(rest, everything)
            if not len(candidates):
                break
            touches = intersection_areas(candidates, candidates) > 0
            is_free = np.ones(len(candidates), bool)
            while is_free.any():
                best = is_free.argmax()
                is_free &= ~touches[best]
                found.append(candidates[best])
                x, y, width, height = (candidates[best] / stride).tolist()
                rest[box_slices(x, y + 0.08 * height, width, 1.16 * height)] = 0
        return np.array(found).reshape(-1, 4)

    def _strips(self, foreground: Image) -> Ints32:
        """Returns, for each row of feet, running sums of the foreground up to the heads."""
        sums = cv2.integral(foreground)
        return np.asarray(sums[1:] - sums[self._heads])

    def _candidates(self, rest: Image, everything: Ints32) -> Floats:
        """The boxes that are fuller than those next to them, the fullest first."""
        strips = self._strips(rest)
        rows = np.flatnonzero(strips[:, -1] > _MIN_COVER * self._areas[:, 0])
        if not len(rows):
            return np.empty((0, 4))
        left, _, width, _ = cv2.boundingRect(rest)
        part = slice(rows[0], rows[-1] + 1), slice(left, left + width)
        tables = (strips, self._core), (strips, self._flanked), (everything, self._core)
        core, flanked, behind = (
            (sums.take(rights[part]) - sums.take(lefts[part])).astype(np.float32) / self._areas[part[0]]
            for sums, (lefts, rights) in tables
        )
        score = cv2.blur(core - _FLANK_WEIGHT * (flanked - core) + _HIDDEN_WEIGHT * (behind - core), (3, 3))
        peaks = np.flatnonzero((score >= cv2.dilate(score, _SQUARE)) & (core > _MIN_COVER))
        down, across = np.divmod(peaks[np.argsort(-score.ravel()[peaks])[:1000]], width)
        heights = self._heights[rows[0] + down]
        x, y = (left + across + 0.5) * self._stride, (rows[0] + down + 1.0) * self._stride
        return np.column_stack([x, y, heights * self._body.reach, heights])


def _measures(outlines: list[Ints32]) -> tuple[Floats, Floats, Floats]:
    """Returns the outlines' boxes, the x of their centres, and their areas."""
    corners = np.array([cv2.boundingRect(outline) for outline in outlines], float).reshape(-1, 4)
    moments = np.array([(each["m10"], each["m00"]) for each in map(cv2.moments, outlines)]).reshape(-1, 2)
    # An outline runs through the middle of the outermost pixels.
    areas = moments[:, 1] + corners[:, 2] + corners[:, 3] - 1
    return from_corner(*corners.T), moments[:, 0] / np.maximum(moments[:, 1], 1e-9) + 0.5, areas
