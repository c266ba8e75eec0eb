"""A quick first pass over a clip, for its clean background and the size of the bodies in it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.video.clip import Clip, FrameTime, VideoDecoder
from gpuflow.features.video.detection.background import BackgroundSubtractor, noise_of, normalise_lighting
from gpuflow.features.video.detection.bodies import BodySize, distinct_blobs, fit_body_size, whole_blobs
from gpuflow.features.video.detection.camera_motion import CameraMotionDetector
from gpuflow.features.video.images import Image, limit_size, median_of, resized
from gpuflow.model.arrays import Floats

_INTERVAL_SECONDS = 45
_INTERVAL_FRAMES = 200, 1500
_SAMPLES = 12, 40
_SAMPLE_BYTES = 300_000_000
_SIDE = 960
_ENOUGH_BODIES = 30
_MIN_STEADY_SECONDS = 10
_MAX_NOISE = 12
"""The most that the median pixel may stray from the background, in levels of 255."""


@dataclass(frozen=True)
class SceneCalibration:
    """The empty scene at the clip's size, its noise at a smaller size, and the usual body in it."""

    picture: Image
    noise: Image
    body: BodySize | None
    """The usual body in the clip's pixels, or None if nothing moved or sizes were not asked for."""


def calibrate_scene(
    clip: Clip,
    span: tuple[float, float],
    mask: Image | None,
    wants_sizes: bool,
    on_frame: Callable[[FrameTime], object],
) -> SceneCalibration:
    """Takes the background from the first interval, and reads on until enough bodies were seen."""
    size = limit_size(clip.size, _SIDE)
    mask = None if mask is None else resized(mask, size)
    first: tuple[Image, Image] | None = None
    blobs: Floats = np.empty((0, 5))
    body = None
    for samples in _sampled_intervals(clip, span, on_frame):
        picture = median_of(samples := normalise_lighting(samples))
        small, samples = resized(picture, size), [resized(sample, size) for sample in samples]
        noise = noise_of(samples, small)
        if first is None:
            if np.median(noise) > _MAX_NOISE:
                raise GpuflowError(
                    f"{clip.path}: most of the picture keeps changing, so the camera moves or the ground is "
                    "never seen. Tracking needs a fixed camera. Choose a steady part with gpuflow track "
                    "--start and --end, or cut one out with a video editor."
                )
            first = picture, noise
        if not wants_sizes:
            break
        background = BackgroundSubtractor(small, noise, max(size) / 2, mask)
        found = [whole_blobs(background.subtract(sample)[0]) for sample in samples]
        if len(blobs := distinct_blobs(np.concatenate([blobs, *found]))):
            body, agreeing = fit_body_size(blobs)
            if agreeing >= _ENOUGH_BODIES:
                break
    if first is None:
        raise GpuflowError(
            f"{clip.path}: there are no frames from {span[0]:g} s on. Give an earlier --start."
        )
    return SceneCalibration(*first, body and body.scaled(clip.size[0] / size[0]))


def _sampled_intervals(
    clip: Clip, span: tuple[float, float], on_frame: Callable[[FrameTime], object]
) -> Iterator[list[Image]]:
    """Yields evenly spaced frames of each interval of the clip, while the camera stays still."""
    decoder, camera = VideoDecoder(clip), CameraMotionDetector()
    moments = decoder.moments(*span)
    length = int(np.clip(_INTERVAL_SECONDS * clip.rate, *_INTERVAL_FRAMES))
    max_samples = int(np.clip(_SAMPLE_BYTES / (3 * clip.size[0] * clip.size[1]), *_SAMPLES))
    while True:
        samples: dict[float, Image] = {}
        stride = 1
        for count, moment in enumerate(islice(moments, length)):
            on_frame(moment)
            if count % stride:
                continue
            samples[moment.seconds] = image = decoder.image()
            if (moved_at := camera.moved_at(image, moment.seconds)) is not None:
                require_steady_start(clip, moved_at, span[0])
                if steady := [image for seconds, image in samples.items() if seconds < moved_at]:
                    yield steady
                return
            if len(samples) > max_samples:  # The stated length cannot be trusted, so thin them as they come.
                samples, stride = dict(list(samples.items())[::2]), stride * 2
        if not samples:
            return
        yield list(samples.values())


def require_steady_start(clip: Clip, moved_at: float, start: float) -> None:
    if moved_at - start < _MIN_STEADY_SECONDS:
        raise GpuflowError(
            f"{clip.path}: the camera moves, at {moved_at:.1f} s, and tracking needs a fixed one. Choose a "
            "steady part with gpuflow track --start and --end, or stabilise the video first."
        )
