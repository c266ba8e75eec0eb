"""The two ways from a frame to its bodies and their colours. Both work on a smaller copy of the frame."""

import math

import numpy as np

from gpuflow.features.video.association.appearance import colour_codes
from gpuflow.features.video.boxes import box_slices
from gpuflow.features.video.clip import FrameTime
from gpuflow.features.video.detection.background import BackgroundSubtractor
from gpuflow.features.video.detection.bodies import BodyBoxes, BodyFinder
from gpuflow.features.video.detection.body_size import BodySize
from gpuflow.features.video.detection.calibration import SceneCalibration
from gpuflow.features.video.detection.mot_file import Detections
from gpuflow.features.video.images import Image, Size, resized, scaled, size_of

_BODY_PIXELS = 330
"""Frames are shrunk until the usual body has this area. More costs time and finds nothing more."""
_MAX_SIDE = 1920


def _working_size(size: Size, body_area: float) -> Size:
    factor = min(1, _MAX_SIDE / max(size), math.sqrt(_BODY_PIXELS / body_area))
    halvings = round(math.log2(factor))
    return scaled(size, 2.0**halvings if abs(math.log2(factor) - halvings) < 0.25 else factor)


class MotionDetector:
    least_travel = 1.0

    def __init__(self, survey: SceneCalibration, body: BodySize, watched: Image | None) -> None:
        self.size = size = _working_size(size_of(survey.picture), body.area)
        body = body.scaled(size[1] / len(survey.picture))
        self._finder = BodyFinder(body, size)
        self._background = BackgroundSubtractor(
            resized(survey.picture, size),
            resized(survey.noise, size),
            max(4 * body.height, max(size) / 4),
            None if watched is None else resized(watched, size),
        )

    def find(self, moment: FrameTime, image: Image) -> tuple[BodyBoxes, Image]:
        foreground, relit = self._background.subtract(image, moment.seconds)
        return self._finder.find(foreground), colour_codes(relit, foreground)


class PrecomputedDetector:
    least_travel = 0.0
    """A detector knows people from leaves, so those who stand still count too."""

    def __init__(self, detections: Detections, size: Size) -> None:
        usual_area = float(np.median(detections.boxes[:, 2] * detections.boxes[:, 3]))
        self.size = _working_size(size, usual_area / 2)
        self._detections, self._scale = detections, np.tile(np.divide(self.size, size), 2)

    def find(self, moment: FrameTime, image: Image) -> tuple[BodyBoxes, Image]:
        boxes = self._detections.in_frame(moment.frame) * self._scale
        middles = np.zeros(image.shape[:2], np.uint8)
        for x, y, width, height in boxes.tolist():
            middles[box_slices(x, y, 0.5 * width, height)] = 1
        return BodyBoxes(boxes, np.ones(len(boxes), bool)), colour_codes(image, middles)
