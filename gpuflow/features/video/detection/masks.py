"""The areas to ignore: boxes, polygons, or a picture in which they are painted."""

import os
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from PIL import Image as Pillow

from gpuflow.errors import GpuflowError
from gpuflow.features.video.images import Image, Size

Area = str | os.PathLike[str] | Sequence[float]


def tracking_mask(ignore: Sequence[Area], size: Size) -> Image | None:
    """Returns 1 where tracks are wanted and 0 in the areas, or None if there are no areas."""
    if not ignore:
        return None
    mask = np.ones(size[::-1], np.uint8)
    for area in ignore:
        is_file = isinstance(area, os.PathLike) or (isinstance(area, str) and Path(area).is_file())
        ignored = _picture_mask(Path(str(area)), size) if is_file else _shape_mask(area, size)
        if not ignored.any():
            raise GpuflowError(
                f"--ignore {area} covers none of the video's {size[0]}x{size[1]} pixels. Correct it, or "
                "leave it out."
            )
        mask[ignored > 0] = 0
    if not mask.any():
        raise GpuflowError(
            "--ignore covers the whole picture. In a mask, white is ignored and black is kept."
        )
    return mask


def _shape_mask(area: Area, size: Size) -> Image:
    try:
        corners = np.array(area.split(",") if isinstance(area, str) else area, float).reshape(-1, 2)
    except (TypeError, ValueError):
        corners = np.empty((0, 2))
    if len(corners) < 2 or not (np.abs(corners) < 1e6).all():
        raise GpuflowError(
            f"--ignore {area} is no file, box (X0,Y0,X1,Y1) or polygon (three or more X,Y). Correct it."
        )
    ignored = np.zeros(size[::-1], np.uint8)
    if len(corners) == 2:
        (left, top), (right, bottom) = np.sort(np.maximum(np.rint(corners), 0).astype(int), axis=0)
        ignored[top:bottom, left:right] = 1
    else:
        cv2.fillPoly(ignored, [np.rint(corners).astype(np.int32)], 1)
    return ignored


def _picture_mask(path: Path, size: Size) -> Image:
    """Returns what is opaque in a picture with transparency, or else what is bright."""
    try:
        with Pillow.open(path) as picture:
            if abs(picture.width * size[1] / (picture.height * size[0]) - 1) > 0.02:
                raise GpuflowError(
                    f"{path}: the mask is {picture.width}x{picture.height} and the video "
                    f"{size[0]}x{size[1]}. Give it the video's shape."
                )
            pixels = np.asarray(picture.convert("RGBA").resize(size, Pillow.Resampling.NEAREST))
    except (OSError, Pillow.DecompressionBombError):
        raise GpuflowError(f"{path}: the mask cannot be read as a picture. Save it as PNG.") from None
    paint = pixels[..., 3] if pixels[..., 3].min() < 128 else pixels[..., :3].max(axis=2)
    return (paint >= 128).astype(np.uint8)
