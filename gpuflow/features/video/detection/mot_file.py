"""Boxes from an outside detector, in MOTChallenge text: frame, id, left, top, width, height, confidence."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.video.boxes import from_corner
from gpuflow.features.video.images import Size
from gpuflow.io.formats import delimited
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import prefix_errors
from gpuflow.io.plain_table import PlainTable
from gpuflow.io.sources.files import open_file
from gpuflow.io.sources.signatures import sniff_kind
from gpuflow.model.arrays import Floats
from gpuflow.model.report import Report

_LAYOUT = "Give MOTChallenge text: frame, id, left, top, width, height, confidence."


@dataclass(frozen=True, eq=False)
class Detections:
    frames: Floats
    """From 0, in order."""
    boxes: Floats

    def in_frame(self, frame: int) -> Floats:
        first, last = np.searchsorted(self.frames, [frame, frame + 1])
        return self.boxes[first:last]


def read_detections(
    path: str | os.PathLike[str], size: Size, least_confidence: float | None, notes: list[str]
) -> Detections:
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
    if least_confidence is not None:
        if len(table.names) < 7:
            raise GpuflowError(f"{path}: there is no seventh column, the confidence. Leave out --confidence.")
        is_box &= table.numbers("7") >= least_confidence
        if not is_box.any():
            raise GpuflowError(f"{path}: no detection reaches --confidence {least_confidence:g}. Lower it.")
    order = np.flatnonzero(is_box)[np.argsort(frames[is_box], kind="stable")]
    return Detections(frames[order], boxes[order])
