"""The pixels of a level, as WebP tiles. Empty tiles are left out, and smooth ones are stored small."""

import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import cv2
import moderngl
import numpy as np
from PIL import Image

from gpuflow.model.arrays import Bytes
from gpuflow.render.drawing import PREMULTIPLIED, Drawing
from gpuflow.render.gl.context import collect_garbage
from gpuflow.render.outputs.page.packing import to_base64
from gpuflow.render.outputs.wall import PixelBox

TILE, GUTTER = 1008, 8
"""A tile is stored with a rim of its neighbours' pixels, so that no seam shows when it is enlarged."""
POSTER_SIDE, POSTER_QUALITY = 1600, 75
TOLERANCE = 6
"""The change in a channel, of 255, that storing a tile at half its size may make."""
OPACITY_STEP, COLOUR_STEP = 12, 2
"""The steps to which a tile of lines is rounded. The rest is stored without loss."""
QUALITY = 85
_LOSSLESS: dict[str, Any] = {"lossless": True, "quality": 20, "method": 1}
_NO_CHANGE, _MOST_CHANGE = np.zeros(4), np.full(4, float(TOLERANCE))


def drawn_tiles(
    drawing: Drawing, draw: Callable[[Drawing], None], density: float
) -> Iterator[tuple[int, int, Bytes]]:
    """Yields the left, the top and the premultiplied RGBA of each tile, at `density` times the size."""
    gl, content = drawing.target.ctx, drawing.content
    width, height = (max(round(side * density), 1) for side in content.size)
    content = replace(content, size=(width, height), pixel_ratio=density)
    whole = replace(drawing.camera, scale=drawing.camera.scale * density, width=width, height=height)
    for top, left in product(range(0, height, TILE), range(0, width, TILE)):
        size = min(TILE, width - left) + 2 * GUTTER, min(TILE, height - top) + 2 * GUTTER
        collect_garbage(gl)
        target = gl.framebuffer(gl.texture(size, 4))
        tile = Drawing(drawing.scene, content, PixelBox(left - GUTTER, top - GUTTER, *size).of(whole), target)
        target.use()
        target.clear()
        gl.enable_only(moderngl.BLEND)
        gl.blend_equation, gl.blend_func = moderngl.FUNC_ADD, PREMULTIPLIED
        draw(tile)
        yield left, top, np.frombuffer(target.read(components=4), np.uint8).reshape(*size[::-1], 4)[::-1]


class Tile(NamedTuple):
    stored: list[Any]
    """Its left, top, width and height without the gutter, and its image."""
    drawn: int
    """The pixels that are not clear."""
    sharp: int
    """The pixels that half the size would change."""


def packed_tile(left: int, top: int, pixels: Bytes, is_backdrop: bool) -> Tile | None:
    """Returns a tile, unless it is empty. Its image is the smallest that looks the same when enlarged."""
    if not pixels.any():
        return None
    smallest = pixels = pixels.copy()
    (height, width), changed = pixels.shape[:2], []
    for shrink in (2, 4, 8):
        small = cv2.resize(pixels, (-(-width // shrink), -(-height // shrink)), interpolation=cv2.INTER_AREA)
        is_alike = cv2.inRange(
            cv2.absdiff(cv2.resize(small, (width, height)), pixels), _NO_CHANGE, _MOST_CHANGE
        )
        changed.append(width * height - cv2.countNonZero(is_alike))
        if changed[-1]:
            break
        smallest = np.asarray(small)
    stored = [left, top, width - 2 * GUTTER, height - 2 * GUTTER, to_base64(_webp(smallest, is_backdrop))]
    return Tile(stored, int(np.count_nonzero(pixels[..., 3])), changed[0])


def _webp(pixels: Bytes, is_backdrop: bool) -> bytes:
    """Only a backdrop is stored as a photo is, since that washes out the colours of fine lines."""
    image, stream = Image.frombytes("RGBa", pixels.shape[1::-1], pixels.tobytes()), io.BytesIO()
    if (tint := _only_colour(pixels)) is not None:
        tinted = Image.new("RGB", image.size, tint)
        tinted.putalpha(image.getchannel(3).point(_rounding(OPACITY_STEP)))
        tinted.save(stream, "WEBP", **_LOSSLESS, exact=True)
    elif is_backdrop:
        image.convert("RGBA").save(stream, "WEBP", quality=QUALITY, method=2)
    else:
        steps = 3 * _rounding(COLOUR_STEP) + _rounding(OPACITY_STEP)
        image.convert("RGBA").point(steps).save(stream, "WEBP", **_LOSSLESS)
    return stream.getvalue()


def _rounding(step: int) -> list[int]:
    """Returns a table that rounds a channel, and keeps its ends."""
    return [*(min(round(value / step) * step, 255) for value in range(255)), 255]


def _only_colour(pixels: Bytes) -> tuple[int, int, int] | None:
    """Returns the colour of a tile in which only the opacity varies, as with the raw tracks under flows."""
    *totals, opacity = cv2.sumElems(pixels)
    shares = np.minimum(np.array([*totals, opacity]) / max(opacity, 1), 1)
    expected = cv2.transform(np.ascontiguousarray(pixels[..., 3]), shares[:, None])
    if cv2.absdiff(expected, pixels).max() > TOLERANCE / 2:
        return None
    red, green, blue = np.rint(255 * shares[:3]).astype(int).tolist()
    return red, green, blue


def poster_of(pixels: Bytes, most_bytes: float) -> bytes:
    """Returns a picture as WebP at the size of a screen, or nothing if that takes too much room."""
    image, stream = Image.fromarray(pixels), io.BytesIO()
    image.thumbnail((POSTER_SIDE, POSTER_SIDE))
    image.save(stream, "WEBP", quality=POSTER_QUALITY)
    return stream.getvalue() if stream.tell() <= most_bytes else b""
