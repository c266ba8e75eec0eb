"""The writer of H.264 video, through the extra `mp4`. OpenCV's wheels cannot encode it."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError, needs_extra
from gpuflow.io.atomic import atomic_write, check_writable

MAX_FPS = 1000
_TICK = Fraction(1, 90_000)
_BT601 = 6
"""FFmpeg's number for the colour matrix that it converts with. Untagged, players guess by the size."""


def check_mp4(path: Path) -> None:
    """Raises if no video can be written to `path`, so that a command can refuse before it does its work."""
    if path.suffix.lower() != ".mp4":
        raise GpuflowError(f"{path}: video is written as MP4. End the name in .mp4.")
    check_writable(path)
    with needs_extra("mp4", f"{path}: writing video"):
        import av  # noqa: F401


class Mp4Writer:
    """Encodes frames into an open container."""

    def __init__(self, container: Any, rate: float) -> None:
        self.frames = 0
        self._container, self._rate, self._last_tick = container, rate, -1
        options = {"crf": "20", "preset": "veryfast"}
        self._stream = container.add_stream("libx264", Fraction(rate).limit_denominator(1001), options)
        self._stream.pix_fmt = "yuv420p"
        self._stream.codec_context.time_base = _TICK
        self._stream.codec_context.colorspace = _BT601

    def add(self, rgb: NDArray[np.uint8], seconds: float | None = None) -> None:
        """Encodes one frame of rows, columns and 3 channels. By default it comes at the steady rate.

        H.264 needs even sides, so an odd side gets its last row or column twice.
        """
        import av

        height, width = rgb.shape[:2]
        if height % 2 or width % 2:
            rgb = np.pad(rgb, ((0, height % 2), (0, width % 2), (0, 0)), "edge")
        if not self.frames:
            self._stream.height, self._stream.width = rgb.shape[:2]
        frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb[..., :3]), "rgb24")
        seconds = self.frames / self._rate if seconds is None else seconds
        self._last_tick = max(round(seconds / _TICK), self._last_tick + 1)
        frame.pts, frame.time_base = self._last_tick, _TICK
        self._container.mux(self._stream.encode(frame))
        self.frames += 1

    def flush(self) -> None:
        self._container.mux(self._stream.encode(None))


@contextmanager
def write_mp4(path: str | os.PathLike[str], rate: float) -> Iterator[Mp4Writer]:
    """Opens a video for writing. The file appears when the block ends, and not at all if it raises."""
    path = Path(path)
    check_mp4(path)
    if not (math.isfinite(rate) and 0.001 <= rate <= MAX_FPS):
        raise GpuflowError(f"{path}: the frame rate must be 0.001 to {MAX_FPS}, not {rate:g}.")
    import av

    try:
        with atomic_write(path) as stream, av.open(stream, "w", format="mp4") as container:
            writer = Mp4Writer(container, rate)
            yield writer
            if not writer.frames:
                raise GpuflowError(f"{path}: there are no frames to write.")
            writer.flush()
    except av.FFmpegError as error:
        raise GpuflowError(f"{path}: cannot be encoded ({error.strerror}). Try a smaller size.") from None
