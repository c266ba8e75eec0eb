"""A picture on a matplotlib axis, in the input's coordinates."""

import math
from typing import Any

import cv2
import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bytes
from gpuflow.model.box import Box
from gpuflow.model.crs import WGS84
from gpuflow.model.frame import Frame
from gpuflow.render.camera import Camera
from gpuflow.render.scene import Scene

MAX_RESAMPLED_SIDE = 8192
_EDGE_POINTS = 33


def size_for_axes(ax: Any) -> tuple[int, int]:
    """Returns a size with the shape of `ax`, and with room for the legend however small that is."""
    width, height = np.maximum(ax.get_window_extent().size, 1)
    factor = min(max(1.0, 960 / width, 600 / height), MAX_RESAMPLED_SIDE / max(width, height))
    return max(round(width * factor), 1), max(round(height * factor), 1)


def draw_on_axes(pixels: Bytes, scene: Scene, ax: Any) -> None:
    """Pictures of the Earth are in Web Mercator, so they are resampled for the axes of the input."""
    if scene.lenses or not scene.is_to_scale:
        raise GpuflowError(
            "This picture is not to scale, so it has no coordinates. Show its pixels with imshow instead."
        )
    frame, camera = scene.frame, scene.camera((pixels.shape[1], pixels.shape[0]))
    box, aspect = _bounds_of(camera.visible, frame), 1.0
    if frame.crs is not None:
        pixels = _resampled(pixels, camera, frame, box)
        aspect = 1 / math.cos(math.radians(box.centre[1])) if frame.crs == WGS84 else 1.0
    bottom, top = (box.y1, box.y0) if frame.mirrored else (box.y0, box.y1)
    ax.imshow(pixels, extent=(box.x0, box.x1, bottom, top), origin="upper", aspect=aspect, zorder=0)


def _bounds_of(visible: Box, frame: Frame) -> Box:
    x, y = np.meshgrid(*(np.linspace(visible[axis], visible[axis + 2], _EDGE_POINTS) for axis in range(2)))
    x, y = (frame.fixed_to_degrees if frame.crs == WGS84 else frame.from_fixed)(x.ravel(), y.ravel())
    is_known = np.isfinite(x + y)
    return Box.around(x[is_known], y[is_known])


def _resampled(pixels: Bytes, camera: Camera, frame: Frame, box: Box) -> Bytes:
    """Returns RGBA pixels that are evenly spaced over `box`, and clear where the picture does not reach."""
    if max(camera.width, camera.height) > MAX_RESAMPLED_SIDE:
        raise GpuflowError(f"A picture for an axis is limited to {MAX_RESAMPLED_SIDE:,} pixels a side.")
    columns, rows = ((np.arange(count) + 0.5) / count for count in (camera.width, camera.height))
    x, y = np.meshgrid(box.x0 + columns * box.width, box.y1 - rows * box.height)
    x, y = frame.to_fixed(x, y)
    at = camera.pixels_of(np.nan_to_num(x + 1j * y, nan=1e12, posinf=1e12, neginf=1e12))
    # Longitudes wrap where the map does not, and they are evenly spaced in the picture already.
    across = np.broadcast_to(columns * camera.width, at.shape) if frame.crs == WGS84 else at.real
    maps = ((each - 0.5).clip(-9, 2**14).astype(np.float32) for each in (across, camera.height - at.imag))
    return np.asarray(cv2.remap(cv2.cvtColor(pixels, cv2.COLOR_RGB2RGBA), *maps, cv2.INTER_LINEAR), np.uint8)
