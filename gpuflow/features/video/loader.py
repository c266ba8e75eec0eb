"""From a video, or a table that was tracked from one, to a VideoDataset."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image as Pillow

from gpuflow.errors import GpuflowError
from gpuflow.features.video.clip import Clip
from gpuflow.features.video.dataset import VideoDataset
from gpuflow.features.video.images import Image, size_of
from gpuflow.features.video.layer import DEFAULT_OPACITY, VideoLayer
from gpuflow.features.video.options import VideoOptions
from gpuflow.features.video.recording import TrackedVideo
from gpuflow.io.footage import Footage, read_footage
from gpuflow.io.homography import Homography, read_homography
from gpuflow.io.options import ReadOptions
from gpuflow.io.reader import read
from gpuflow.model.progress import Progress, no_progress
from gpuflow.render.feature import Loaded

_TRAIL_SECONDS = 3
_READ_OPTIONS = {"fps", "max_gap", "max_speed", "tz"}
"""The options of `read` that also apply to a video."""


def load_video(path: Path, reading: ReadOptions, asked: VideoOptions, progress: Progress | None) -> Loaded:
    from gpuflow.features.video import pipeline
    from gpuflow.features.video.cache import cached_tracks

    if unfit := reading.given.keys() - _READ_OPTIONS:
        raise GpuflowError(f"{path}: --{min(unfit).replace('_', '-')} is not for a video. Leave it out.")
    given = None if asked.homography is None else read_homography(asked.homography)
    areas = [*asked.ignore, *asked.masks]
    how = pipeline.TrackingConfig(areas, asked.detections, asked.confidence)
    table, notes = cached_tracks(Clip(path, reading.fps), how, progress or no_progress)
    footage = read_footage(table)
    assert footage is not None
    tracks = read(table, **{name: value for name, value in reading.given.items() if name != "fps"})
    tracks = replace(tracks, report=replace(tracks.report, notes=notes), y_down=True)
    # A saved view keeps paths relative to itself, so masks are set apart from boxes.
    masks = [area for area in areas if os.path.isfile(area)]  # noqa: PTH113 (it never raises)
    tracking = {
        "ignore": tuple(area for area in areas if area not in masks),
        "masks": tuple(masks),
        "detections": how.detections,
        "confidence": how.confidence,
    }
    return _edited(TrackedVideo(footage, _picture(footage), tracks, tuple(notes)), tracking, given, asked)


def load_table(
    path: Path, footage: Footage, reading: ReadOptions, asked: VideoOptions, progress: Progress | None
) -> Loaded:
    given = None if asked.homography is None else read_homography(asked.homography)
    tracks = read(path, **reading.given, progress=progress)
    if tracks.crs is not None or "frame" not in tracks.columns:  # It is no longer what was tracked.
        return Loaded.of(tracks)
    recording = TrackedVideo(footage, _picture(footage), replace(tracks, y_down=footage.y_down))
    return _edited(recording, {}, given, asked)


def _edited(
    recording: TrackedVideo, tracking: dict[str, Any], given: Homography | None, asked: VideoOptions
) -> Loaded:
    saved, homography = asked.video or {}, given or recording.footage.homography
    if given is not None:
        given.require_within(size_of(recording.picture))
    elif saved:
        in_use = saved["pairs_in_use"]
        if in_use != (homography and homography.pairs.tolist()):
            homography = None if in_use is None else read_homography(in_use)
    pairs = saved["pairs"] if saved and given is None else [] if homography is None else homography.pairs
    video = VideoLayer(
        recording,
        tuple(tracking.items()),
        homography,
        frozenset(map(str, saved.get("removed", ()))),
        tuple(map(tuple, np.array(pairs, float).reshape(-1, 4).tolist())),
        min(max(float(saved.get("opacity", DEFAULT_OPACITY)), 0), 1),
    )
    return Loaded(VideoDataset(recording.edited(homography, video.removed), video), trail=_TRAIL_SECONDS)


def _picture(footage: Footage) -> Image:
    try:
        with Pillow.open(footage.picture) as image:
            return np.ascontiguousarray(np.asarray(image.convert("RGB"))[..., ::-1])
    except OSError:
        raise GpuflowError(f"{footage.picture}: this picture is damaged. Track the video again.") from None
