"""A body's appearance, as a colour histogram for each of four bands, and Mean-Shift to find it again."""

import cv2
import numpy as np

from gpuflow.features.video.images import Image, box_slices
from gpuflow.model.arrays import Floats, Ints

_BANDS = 4
_LUMA_EDGES = [22, 45, 80, 130, 190]
_CHROMA_EDGES = [112, 124, 133, 145]
_COLOURS = 6 * 5 * 5
_LEVELS = np.arange(256)
_LUMA, _CHROMA = np.digitize(_LEVELS, _LUMA_EDGES), np.digitize(_LEVELS, _CHROMA_EDGES)
_CODES = np.dstack([_LUMA * 25 + 1, _CHROMA * 5, _CHROMA]).astype(np.uint8)
_ITERATIONS = 4


def colour_codes(image: Image, foreground: Image) -> Image:
    """A number from 1 for the colour of each pixel of the foreground, and 0 elsewhere."""
    places = np.flatnonzero(foreground.view(bool))
    codes = np.zeros_like(foreground)
    if len(places):
        colours = cv2.cvtColor(image.reshape(-1, 3).take(places, axis=0)[None], cv2.COLOR_BGR2YCrCb)
        luma, red, blue = cv2.LUT(colours, _CODES)[0].T
        codes.ravel()[places] = luma + red + blue
    return codes


def colour_histograms(codes: Image, boxes: Floats) -> Floats:
    """Returns a row for each box, which sums to 1. What two boxes share belongs to the one in front."""
    rest = codes.copy()
    counts = np.zeros((len(boxes), _BANDS, _COLOURS + 1))
    for index in np.argsort(-boxes[:, 1]):
        x, y, width, height = boxes[index].tolist()
        counts[index] = _counts(_banded(rest, x, y, width, height))
        rest[box_slices(x, y, width * 0.7, height)] = 0
    histograms = counts[..., 1:].reshape(len(boxes), _BANDS * _COLOURS)
    fractions: Floats = histograms / np.maximum(histograms.sum(axis=1, keepdims=True), 1)
    return fractions


def hellinger_distance(first: Floats, second: Floats) -> Floats:
    """Returns the distance, from 0 to 1, between two histograms or between all pairs of rows."""
    distance: Floats = np.sqrt(np.maximum(1 - np.sqrt(first) @ np.sqrt(second).T, 0))
    return distance


def mean_shift(codes: Image, claimed: Image, histogram: Floats, box: Floats) -> tuple[Floats, float]:
    """Moves a box to where `histogram` fits. Also returns the fraction that is unclaimed and fits."""
    x, y, width, height = box.tolist()
    wanted = np.hstack([np.zeros((_BANDS, 1)), histogram.reshape(_BANDS, _COLOURS)])
    support = 0.0
    for _ in range(_ITERATIONS):
        rows, columns = place = box_slices(x, y, width, height)
        banded = _banded(codes, x, y, width, height)
        counts = _counts(banded)
        # Comaniciu's weights: a colour pulls the more, the more the box lacks it.
        pull = np.sqrt(wanted * counts[:, 1:].sum() / np.maximum(counts, 1)).ravel()[banded]
        is_free = claimed[place] == 0
        weights = pull * np.where(is_free, 1, 0.2)
        if (total := weights.sum()) == 0:
            break
        support = float(np.minimum(pull, 1)[is_free].sum()) / (width * height)
        across = columns.start + 0.5 + weights.sum(axis=0) @ np.arange(weights.shape[1]) / total - x
        down = rows.start + 0.5 + weights.sum(axis=1) @ np.arange(len(weights)) / total - (y - height / 2)
        x, y = x + across, y + down
        if abs(across) + abs(down) < 1:
            break
    return np.array([x, y, width, height]), support


def _banded(codes: Image, x: float, y: float, width: float, height: float) -> Ints:
    """Returns the box's pixels as indices into a flattened histogram."""
    rows, columns = box_slices(x, y, width, height)
    patch = codes[rows, columns]
    bands = ((np.arange(len(patch)) + (rows.start + 0.5 - y + height)) * (_BANDS / height)).astype(int)
    return np.asarray(patch + (np.minimum(bands, _BANDS - 1) * (_COLOURS + 1))[:, None])


def _counts(banded: Ints) -> Ints:
    return np.bincount(banded.ravel(), minlength=_BANDS * (_COLOURS + 1)).reshape(_BANDS, -1)
