"""The two detectors of bodies and their colours: by motion, and from a file. Both use a smaller frame."""

import math
import os
from pathlib import Path

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.video.association.appearance import colour_codes
from gpuflow.features.video.clip import FrameTime
from gpuflow.features.video.detection.background import BackgroundSubtractor
from gpuflow.features.video.detection.bodies import BodyBoxes, BodyFinder, BodySize
from gpuflow.features.video.detection.calibration import SceneCalibration
from gpuflow.features.video.images import Image, Size, box_slices, from_corner, resized, scaled, size_of
from gpuflow.io.formats import delimited
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.plain_table import PlainTable
from gpuflow.io.sources.files import open_file
from gpuflow.io.sources.signatures import sniff_kind
from gpuflow.model.arrays import Floats
from gpuflow.model.report import Report

_LAYOUT = "Give MOTChallenge text: frame, id, left, top, width, height, confidence."
_BODY_PIXELS = 330
"""The area to which the usual body is shrunk. More costs time and finds nothing more."""
_MAX_SIDE = 1920


def read_detections(
    path: str | os.PathLike[str], size: Size, min_confidence: float | None, notes: list[str]
) -> tuple[Floats, Floats]:
    """Reads MOTChallenge text. Returns each box's frame, counted from 0 and sorted, and the boxes."""
    name, report = os.fspath(path), Report()
    with prefix_errors(name):
        file = open_file(Path(path))
        if kind := sniff_kind(file):
            raise GpuflowError(f"This is {kind}. {_LAYOUT}")
        table = PlainTable(name, delimited.table(file, ReadOptions(), report), report)
    if len(table.names) < 6:
        raise GpuflowError(f"{path}: there are only {len(table.names)} columns. {_LAYOUT}")
    frames, left, top, width, height = (table.numbers(place) for place in "13456")
    boxes = from_corner(left, top, width, height)
    is_box = np.isfinite(boxes).all(axis=1) & (width >= 1) & (height >= 1) & (frames >= 0) & (frames % 1 == 0)
    is_box &= (left < size[0]) & (top < size[1]) & (left + width > 0) & (top + height > 0)
    is_box &= (width < 2 * size[0]) & (height < 2 * size[1])
    if is_box.sum() <= len(is_box) / 2:
        raise GpuflowError(
            f"{path}: most rows are not boxes in the video's {size[0]}x{size[1]} pixels. {_LAYOUT}"
        )
    if not is_box.all():
        notes.append(f"Detections that are not boxes in the picture were dropped: {(~is_box).sum():,}.")
    if frames[is_box].min() == 0:
        notes.append("The detections have a frame 0, so their frames were counted from 0 and not from 1.")
    else:
        frames -= 1
    if min_confidence is not None:
        if len(table.names) < 7:
            raise GpuflowError(f"{path}: there is no seventh column, the confidence. Leave out --confidence.")
        is_box &= table.numbers("7") >= min_confidence
        if not is_box.any():
            raise GpuflowError(f"{path}: no detection reaches --confidence {min_confidence:g}. Lower it.")
    order = np.flatnonzero(is_box)[np.argsort(frames[is_box], kind="stable")]
    return frames[order], boxes[order]


def _working_size(size: Size, body_area: float) -> Size:
    factor = min(1, _MAX_SIDE / max(size), math.sqrt(_BODY_PIXELS / body_area))
    halvings = round(math.log2(factor))
    return scaled(size, 2.0**halvings if abs(math.log2(factor) - halvings) < 0.25 else factor)


class MotionDetector:
    """A detector that subtracts the background."""

    min_travel = 1.0

    def __init__(self, scene: SceneCalibration, body: BodySize, mask: Image | None) -> None:
        self.size = size = _working_size(size_of(scene.picture), body.area)
        body = body.scaled(size[1] / len(scene.picture))
        self._finder = BodyFinder(body, size)
        picture, noise = resized(scene.picture, size), resized(scene.noise, size)
        mask = None if mask is None else resized(mask, size)
        self._background = BackgroundSubtractor(picture, noise, max(4 * body.height, max(size) / 4), mask)

    def find(self, moment: FrameTime, image: Image) -> tuple[BodyBoxes, Image]:
        foreground, relit = self._background.subtract(image, moment.seconds)
        return self._finder.find(foreground), colour_codes(relit, foreground)


class PrecomputedDetector:
    """A detector that looks up another's boxes. They tell people from leaves, so those who stand count."""

    min_travel = 0.0

    def __init__(self, frames: Floats, boxes: Floats, size: Size) -> None:
        usual_area = float(np.median(boxes[:, 2] * boxes[:, 3]))
        self.size = _working_size(size, usual_area / 2)
        self._frames, self._boxes = frames, boxes * np.tile(np.divide(self.size, size), 2)

    def find(self, moment: FrameTime, image: Image) -> tuple[BodyBoxes, Image]:
        first, stop = np.searchsorted(self._frames, [moment.frame, moment.frame + 1])
        boxes = self._boxes[first:stop]
        middles = np.zeros(image.shape[:2], np.uint8)
        for x, y, width, height in boxes.tolist():
            middles[box_slices(x, y, 0.5 * width, height)] = 1
        return BodyBoxes(boxes, np.ones(len(boxes), bool)), colour_codes(image, middles)
