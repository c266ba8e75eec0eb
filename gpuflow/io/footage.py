"""Video files, and the background picture that `gpuflow track` writes beside its CSV.

The picture's metadata names the video. So the CSV stays a plain table, and still reopens upright,
over its scene and with its video.
"""

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.atomic import atomic_write
from gpuflow.io.homography import Homography
from gpuflow.model.arrays import Bytes

VERSION = 1
_KEY = "gpuflow footage"
_VIDEO_SUFFIXES = (
    ".mp4 .m4v .mov .avi .mkv .webm .mpg .mpeg .mts .m2ts .ts .wmv .asf .flv .3gp .ogv .h264 .mjpeg"
)


@dataclass(frozen=True)
class Footage:
    """The video that a table was tracked in, and how it was tracked."""

    video: Path
    picture: Path
    """The clean background, at the video's size."""
    fps: float | None = None
    """The frame rate, if it replaced the video's own times."""
    homography: Homography | None = None
    """The mapping to the ground, if the tracks are in metres."""

    @property
    def y_down(self) -> bool:
        return self.homography is None or self.homography.y_down


def is_video(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in _VIDEO_SUFFIXES.split()


def open_video(path: Path) -> Any:
    """Returns an OpenCV capture that gives upright frames and prints nothing. Open every video through it."""
    import cv2

    # Left on, FFmpeg and OpenCV print a line for each damaged block. Only FFmpeg's first use reads this.
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    level = cv2.utils.logging.getLogLevel()
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    try:
        # An absolute path cannot be taken for one of FFmpeg's protocols.
        capture = cv2.VideoCapture(os.fsencode(path.resolve()).decode(errors="replace"), cv2.CAP_FFMPEG)
    finally:
        cv2.utils.logging.setLogLevel(level)
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)  # The default differs between releases.
    return capture


def background_path(table: Path) -> Path:
    return table.with_name(f"{table.stem}.background.png")


def write_footage(footage: Footage, rgb: Bytes) -> None:
    from PIL import Image, PngImagePlugin

    try:
        video = os.path.relpath(footage.video.resolve(), footage.picture.parent.resolve())
    except ValueError:  # on another drive
        video = str(footage.video.resolve())
    pairs = footage.homography and footage.homography.pairs.tolist()
    note = {"version": VERSION, "video": Path(video).as_posix(), "fps": footage.fps, "pairs": pairs}
    chunks = PngImagePlugin.PngInfo()
    chunks.add_text(_KEY, json.dumps(note))
    with atomic_write(footage.picture) as stream:
        Image.fromarray(rgb).save(stream, "PNG", pnginfo=chunks, compress_level=1)


def read_footage(table: Path) -> Footage | None:
    """Returns the footage that the picture beside a table describes, or None if there is no such picture."""
    if table.suffix.lower() != ".csv" or not os.path.isfile(picture := background_path(table)):  # noqa: PTH113
        return None
    from PIL import Image

    try:
        with Image.open(picture) as image:
            if _KEY not in image.info:
                return None
            note = json.loads(image.info[_KEY])
        if note["version"] <= VERSION:
            fps = None if note["fps"] is None else float(note["fps"])
            if fps is not None and not 0 < fps < math.inf:
                raise ValueError
            homography = None if note["pairs"] is None else Homography.fit(np.array(note["pairs"], float))
            return Footage((picture.parent.resolve() / note["video"]).resolve(), picture, fps, homography)
    except (OSError, ValueError, KeyError, TypeError, RecursionError, Image.DecompressionBombError):
        raise GpuflowError(
            f"{picture}: this picture is damaged. Track the video again, or remove it."
        ) from None
    raise GpuflowError(f"{picture}: a newer gpuflow wrote this. Upgrade gpuflow, or remove the picture.")


def companion_files(table: Path) -> list[Path]:
    """Returns the video and the picture that open with a table, and so must not be written over."""
    footage = read_footage(table)
    return [] if footage is None else [footage.video, footage.picture]


def has_y_down(table: Path) -> bool:
    """Whether the table was tracked in pixels, or on ground whose y also grows downward."""
    footage = read_footage(table)
    return footage is not None and footage.y_down
