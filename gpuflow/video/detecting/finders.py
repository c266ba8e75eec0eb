"""The two ways from a frame to its bodies and their colours. Both work on a smaller copy of the frame."""

import math

import numpy as np

from gpuflow.video.boxes import window
from gpuflow.video.clip import Moment
from gpuflow.video.detecting.background import Background
from gpuflow.video.detecting.bodies import Bodies, BodyFinder
from gpuflow.video.detecting.detections import Detections
from gpuflow.video.detecting.sizes import BodySize
from gpuflow.video.detecting.survey import Survey
from gpuflow.video.images import Image, Size, resized, scaled, size_of
from gpuflow.video.linking.appearance import colour_codes

_BODY_PIXELS = 330
"""Frames are shrunk until the usual body has this area. More costs time and finds nothing more."""
_LONGEST_SIDE = 1920


def _working_size(size: Size, body_area: float) -> Size:
    factor = min(1, _LONGEST_SIDE / max(size), math.sqrt(_BODY_PIXELS / body_area))
    halvings = round(math.log2(factor))
    return scaled(size, 2.0**halvings if abs(math.log2(factor) - halvings) < 0.25 else factor)


class BySubtraction:
    least_travel = 1.0

    def __init__(self, survey: Survey, body: BodySize, watched: Image | None) -> None:
        self.size = size = _working_size(size_of(survey.picture), body.area)
        body = body.scaled(size[1] / len(survey.picture))
        self._finder = BodyFinder(body, size)
        self._background = Background(
            resized(survey.picture, size),
            resized(survey.noise, size),
            max(4 * body.height, max(size) / 4),
            None if watched is None else resized(watched, size),
        )

    def find(self, moment: Moment, image: Image) -> tuple[Bodies, Image]:
        foreground, relit = self._background.subtract(image, moment.seconds)
        return self._finder.find(foreground), colour_codes(relit, foreground)


class FromDetections:
    least_travel = 0.0
    """A detector knows people from leaves, so those who stand still count too."""

    def __init__(self, detections: Detections, size: Size) -> None:
        usual_area = float(np.median(detections.boxes[:, 2] * detections.boxes[:, 3]))
        self.size = _working_size(size, usual_area / 2)
        self._detections, self._scale = detections, np.tile(np.divide(self.size, size), 2)

    def find(self, moment: Moment, image: Image) -> tuple[Bodies, Image]:
        boxes = self._detections.in_frame(moment.frame) * self._scale
        middles = np.zeros(image.shape[:2], np.uint8)
        for x, y, width, height in boxes.tolist():
            middles[window(x, y, 0.5 * width, height)] = 1
        return Bodies(boxes, np.ones(len(boxes), bool)), colour_codes(image, middles)
