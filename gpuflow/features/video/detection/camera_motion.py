"""The detection of camera motion, in which corners all over the picture shift together."""

import math

import cv2
import numpy as np

from gpuflow.features.video.images import Image, limit_size, resized, size_of

_SIDE = 256
_TOLERANCE = 0.008
"""The largest shift, as a fraction of the diagonal. The background's noise takes up smaller shakes."""
_EDGE = 48
_TILES = 5
_MIN_TILES = 10
"""The fewest of the 5x5 tiles that must shift. People who walk together fill fewer."""
_PATIENCE = 3
"""The number of checks in a row that must agree, so that one jolt is let pass."""


class CameraMotionDetector:
    """A detector that compares each frame that it is given with a reference frame."""

    def __init__(self) -> None:
        self._reference: Image | None = None
        self._corners = np.empty((0, 2), np.float32)
        self._edges = np.empty(0, np.int64)
        self._displaced: list[float] = []

    def moved_at(self, image: Image, seconds: float) -> float | None:
        """Checks a frame. Once the camera has left its place, returns the time when it did."""
        grey = cv2.cvtColor(resized(image, limit_size(size_of(image), _SIDE)), cv2.COLOR_BGR2GRAY)
        grey = cv2.equalizeHist(grey) if cv2.meanStdDev(grey)[1].item() > 8 else grey  # Light may change.
        shift = self._shift(grey)
        if shift is not None:
            is_displaced = shift > _TOLERANCE * math.hypot(*grey.shape)
            self._displaced = [*self._displaced, seconds] if is_displaced else []
        else:
            corners = cv2.goodFeaturesToTrack(grey, 80, 0.02, _SIDE / 16)
            gradient = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, None)
            self._reference, self._edges = grey, np.flatnonzero(gradient > _EDGE)
            self._corners = self._corners[:0] if corners is None else corners.reshape(-1, 2)
        return self._displaced[0] if len(self._displaced) >= _PATIENCE else None

    def _shift(self, grey: Image) -> float | None:
        """Returns the scene's shift from the reference, in pixels, or None if the two cannot be matched."""
        if len(self._corners) < _MIN_TILES:
            return None
        is_kept = cv2.absdiff(grey, self._reference).take(self._edges) < _EDGE / 3
        if len(is_kept) and is_kept.mean() > 0.8:
            return 0  # The usual case, and far quicker.
        after, found, _ = cv2.calcOpticalFlowPyrLK(
            self._reference, grey, self._corners, None, winSize=(11, 11), maxLevel=3
        )
        before, after = self._corners[found.ravel() == 1], after[found.ravel() == 1]
        if len(before) < _MIN_TILES:
            return None
        motion, agrees = cv2.estimateAffinePartial2D(before, after, ransacReprojThreshold=1, maxIters=100)
        agrees = agrees.ravel() == 1
        tiles = {tuple(tile) for tile in (before[agrees] * _TILES // size_of(grey)).tolist()}
        if motion is None or agrees.mean() < 0.4 or len(tiles) < _MIN_TILES:
            return None
        return float(np.median(np.hypot(*(after - before)[agrees].T)))
