"""The decoding of pictures and tiles, within limits on their size."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
from PIL import Image, ImageFile, ImageOps

from gpuflow.errors import GpuflowError
from gpuflow.io.footage import is_video, open_video
from gpuflow.model.arrays import Bytes

MAX_PICTURE_PIXELS = 400_000_000
MAX_TILE_SIDE, MAX_TILE_BYTES = 2048, 8 << 20
PAPER_LIGHTNESS, WHITE_FRACTION = 0.7, 0.4
FORMATS = ("PNG", "JPEG", "WEBP", "TIFF", "BMP", "GIF", "AVIF")
_DAMAGE_ERRORS = (OSError, SyntaxError, ValueError, EOFError, IndexError, TypeError, struct.error)


def is_picture(head: bytes) -> bool:
    return _format_of(head) is not None


def _format_of(head: bytes) -> str | None:
    Image.init()
    accepts = ((name, Image.OPEN[name][1]) for name in FORMATS if name in Image.OPEN)
    return next((name for name, accept in accepts if accept and accept(head) is True), None)


@contextmanager
def _opened(file: IO[bytes], what: str) -> Iterator[ImageFile.ImageFile]:
    """Opens an image without Image.open, whose limit on size is lower and can only be changed globally."""
    name = _format_of(file.read(32))
    if name is None:
        raise GpuflowError(f"{what} is not a PNG, JPEG, WebP or TIFF picture. Vector tiles are not drawn.")
    file.seek(0)
    try:
        yield Image.OPEN[name][0](file, "")
    except GpuflowError:
        raise
    except Image.DecompressionBombError:
        raise GpuflowError(f"{what} is too large as a {name}. Save it as a PNG or JPEG.") from None
    except _DAMAGE_ERRORS:
        raise GpuflowError(f"{what} is damaged, or a kind of {name} that cannot be read.") from None


@contextmanager
def open_picture(path: Path) -> Iterator[ImageFile.ImageFile]:
    """Opens a picture, with its header read and its pixels not yet."""
    with path.open("rb") as file, _opened(file, "The file") as image:
        if image.width * image.height > MAX_PICTURE_PIXELS:
            raise GpuflowError(
                f"The picture is {image.width:,} x {image.height:,}, and the limit is "
                f"{MAX_PICTURE_PIXELS:,} pixels. Make it smaller, or cut it into tiles."
            )
        yield image


def read_picture(path: Path) -> Image.Image:
    """Returns a picture, or a video's first frame, upright and in mode L, RGB or premultiplied RGBa."""
    if is_video(path):
        return _first_frame(path)
    with open_picture(path) as image:
        image.load()
        ImageOps.exif_transpose(image, in_place=True)
        return _normalise_mode(image)


def _first_frame(path: Path) -> Image.Image:
    video = open_video(path)
    was_read, frame = video.read()
    video.release()
    if not was_read:
        raise GpuflowError("No frame of this video can be read. Save one as a picture.")
    return Image.fromarray(frame[..., ::-1])


def _normalise_mode(image: Image.Image) -> Image.Image:
    if image.mode.startswith(("I", "F")):  # Pillow would clip more than 8 bits to white.
        values = np.nan_to_num(np.asarray(image, np.float32))
        values -= values.min()
        return Image.fromarray(np.rint(values * (255 / (values.max() or 1))).astype(np.uint8))
    if image.has_transparency_data:
        return image.convert("RGBA").convert("RGBa")
    return image if image.mode in ("L", "RGB") else image.convert("L" if image.mode == "1" else "RGB")


def as_rgba(image: Image.Image) -> Bytes:
    return np.asarray(image if image.mode == "RGBa" else image.convert("RGBA"))


def resized(pixels: Bytes, side: int) -> Bytes:
    if pixels.shape[:2] == (side, side):
        return pixels
    image = Image.frombytes("RGBa", (pixels.shape[1], pixels.shape[0]), pixels.tobytes())
    return np.asarray(image.resize((side, side), Image.Resampling.BILINEAR))


def is_paper(pixels: Bytes) -> bool:
    """Whether an image is made for a light ground: it is near white, or is dark ink on nothing."""
    lightness, alpha = pixels[..., :3].mean(axis=2) / 255, pixels[..., 3] / 255
    is_ink = alpha.mean() < 0.5 and lightness.sum() < 0.25 * alpha.sum()
    has_white_floor = alpha[lightness > 0.9].sum() > WHITE_FRACTION * alpha.sum()
    return bool(is_ink or has_white_floor or lightness.sum() > PAPER_LIGHTNESS * alpha.sum())


def decode_tile(content: bytes) -> Bytes:
    """Returns a tile as premultiplied RGBA, with row 0 at the top."""
    if len(content) > MAX_TILE_BYTES:
        raise GpuflowError(f"A tile is larger than the limit of {MAX_TILE_BYTES >> 20} MB.")
    with _opened(io.BytesIO(content), "A tile") as image:
        if (side := max(image.size)) > MAX_TILE_SIDE:
            raise GpuflowError(f"A tile is {side:,} pixels wide, and the limit is {MAX_TILE_SIDE:,}.")
        return as_rgba(_normalise_mode(image))
