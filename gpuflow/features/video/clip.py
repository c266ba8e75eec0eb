"""A video file and its decoders, which give upright frames, each with its own time."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2

from gpuflow.errors import GpuflowError
from gpuflow.features.video.images import Image, limit_size, resized, size_of
from gpuflow.io.footage import open_video

MAX_SIDE = 8192
MIN_SIDE = 32
_DEFAULT_FPS = 25.0
_RETRIES = 50
"""The attempts to grab a frame. A damaged packet fails as the end does, but frames may follow it."""
_MAX_PLAYBACK_SIDE = 1920
_MIN_SEEK_SECONDS = 2.0
"""The distance in time up to which decoding on is quicker than seeking."""


class FrameTime(NamedTuple):
    """A frame's number, from 0, and its seconds since the first frame."""

    frame: int
    seconds: float


class Clip:
    """A video file. `fps` replaces the times that the file states."""

    def __init__(self, path: str | os.PathLike[str], fps: float | None = None) -> None:
        self.path, self.fps = Path(path), fps
        if fps is not None and not 0 < fps < math.inf:
            raise GpuflowError(f"--fps must be a number above 0, not {fps!r}.")
        if not self.path.is_file():
            cause = "this is a folder" if self.path.is_dir() else "there is no such file"
            raise GpuflowError(f"{path}: {cause}. Give the name of one video file.")
        capture = open_video(self.path)
        first, has_second = capture.read()[1], capture.grab()
        rate, count = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
        is_text = capture.get(cv2.CAP_PROP_FOURCC) == int.from_bytes(b"ansi", "little")
        capture.release()
        if first is None or is_text:
            raise GpuflowError(
                f"{path}: this cannot be read as a video. It is another kind of file, or it is damaged or "
                "cut off. Copy or export it again, for example as H.264 in MP4."
            )
        if not has_second:
            raise GpuflowError(f"{path}: this is a single picture, or is cut off after one. Give a video.")
        self.size = size_of(first)
        if max(self.size) > MAX_SIDE or min(self.size) < MIN_SIDE:
            raise GpuflowError(
                f"{path}: frames are {self.size[0]}x{self.size[1]}, and a side must be {MIN_SIDE} to "
                f"{MAX_SIDE:,} pixels. Export the video at another size."
            )
        self.stated_rate: float = rate if 0 < rate <= 1000 else _DEFAULT_FPS
        self.rate = fps or self.stated_rate
        self.stated_frames = int(count) if 0 < count < 2**31 else None

    def fraction_done(self, moment: FrameTime, span: tuple[float, float]) -> float:
        """Returns how far through `span` a moment is. With no stated length, it only nears 1."""
        last = self.stated_frames / self.rate if self.stated_frames else moment.seconds + 60
        return min(1.0, (moment.seconds - span[0]) / max(min(span[1], last) - span[0], 1e-9))


class VideoDecoder:
    """One pass over a clip. Frames whose picture is not asked for cost much less."""

    def __init__(self, clip: Clip) -> None:
        self.clip = clip
        self.moment: FrameTime | None = None
        self._capture = open_video(clip.path)
        self._origin = self._stated_seconds = 0.0
        self._has_ended = False

    def moments(self, start: float = 0, end: float = math.inf) -> Iterator[FrameTime]:
        while (moment := self.advance()) and moment.seconds <= end:
            if moment.seconds >= start:
                yield moment

    def advance(self) -> FrameTime | None:
        if not any(self._capture.grab() for _ in range(_RETRIES)):
            self._has_ended = True
            return None
        stated = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
        if self.moment is None:
            self._origin, self.moment = stated, FrameTime(0, 0.0)
            return self.moment
        # Raw streams state no times, and joined recordings start theirs again.
        if not stated - self._origin > self._stated_seconds:
            self._origin = stated - self._stated_seconds - 1 / self.clip.stated_rate
        self._stated_seconds = stated - self._origin
        frame = self.moment.frame + 1
        self.moment = FrameTime(frame, frame / self.clip.fps if self.clip.fps else self._stated_seconds)
        return self.moment

    def jump(self, seconds: float) -> bool:
        """Seeks to a frame at or before `seconds`, whose number is then an estimate. On False, start anew."""
        clip = self.clip
        if clip.stated_frames is None or (self.moment is None and self.advance() is None):
            return False
        wanted = seconds * clip.rate / clip.stated_rate
        for margin in 0, 1, 4, 16, 64:  # OpenCV seeks as if the rate were steady.
            if wanted <= margin:
                break
            self._capture.set(cv2.CAP_PROP_POS_MSEC, (wanted - margin) * 1000 - 500 / clip.stated_rate)
            stated = self._capture.grab() and self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            if 0 < (reached := stated - self._origin) <= wanted + 0.001:
                self._stated_seconds = reached
                frames = reached * clip.stated_rate
                self.moment = FrameTime(round(frames), frames / clip.rate)
                return True
        return False

    def image(self) -> Image:
        """The picture of the latest moment."""
        image: Image | None = self._capture.retrieve()[1]
        if image is None:
            raise GpuflowError(f"{self.clip.path}: a frame cannot be decoded. Export the video again.")
        return resized(image, self.clip.size)

    def truncation_warning(self) -> str | None:
        """A warning, if the frames ran out before the end that the file states."""
        stated, found = self.clip.stated_frames, self.moment.frame + 1 if self.moment else 0
        # At a variable rate the count is only an estimate, but the duration holds.
        reached = max(found, self._stated_seconds * self.clip.stated_rate + 1)
        if not self._has_ended or stated is None:
            return None
        if stated - reached <= max(2, min(0.05 * stated, self.clip.stated_rate)):
            return None
        return (
            f"The video is cut off or damaged: {found:,} of its {stated:,} frames could be read, and those "
            "were tracked. Copy it again for the rest."
        )


class Playhead:
    """Random access to a clip's frames, for a time slider. Use it from one thread."""

    def __init__(self, clip: Clip) -> None:
        self._clip, self._decoder = clip, VideoDecoder(clip)
        self._slack = 0.25 / clip.rate
        self._shown: Image | None = None
        self._shown_since = 0.0
        """The time from which `_shown` serves, up to the decoder's moment."""

    def frame_at(self, seconds: float) -> Image | None:
        """Returns the first frame from `seconds` on, or None past the end."""
        moment, earliest = self._decoder.moment, seconds - self._slack
        if self._shown is not None and moment is not None and self._shown_since <= earliest <= moment.seconds:
            return self._shown
        reached = 0 if moment is None else moment.seconds
        is_far = earliest > reached + _MIN_SEEK_SECONDS and self._clip.stated_frames is not None
        is_behind = moment is not None and (earliest < reached or self._shown is None)
        if (is_far or is_behind) and not self._decoder.jump(seconds):
            self._decoder = VideoDecoder(self._clip)
        moment = self._decoder.moment or self._decoder.advance()
        self._shown_since, self._shown = earliest, None
        while moment is not None and moment.seconds < earliest:
            moment = self._decoder.advance()
        if moment is not None:
            self._shown = resized(self._decoder.image(), limit_size(self._clip.size, _MAX_PLAYBACK_SIDE))
        return self._shown
