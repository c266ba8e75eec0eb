"""From a video, or a table that was tracked from one, to tracks and the Video that goes with them."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image as Pillow

from gpuflow.errors import GpuflowError
from gpuflow.features.video.clip import Clip
from gpuflow.features.video.images import Image, size_of
from gpuflow.features.video.layer import DEFAULT_OPACITY, VideoLayer
from gpuflow.features.video.recording import TrackedVideo
from gpuflow.io.footage import Footage, read_footage
from gpuflow.io.homography import Homography, read_homography
from gpuflow.io.reader import read
from gpuflow.model.progress import Progress, no_progress
from gpuflow.model.tracks import Tracks
from gpuflow.render.layer import Settings

_TRAIL_SECONDS = 3
_FOR_A_VIDEO = {"fps", "max_gap", "max_speed", "tz"}
"""Of the input flags."""


def load_video(
    path: Path, reading: Settings, settings: Settings, progress: Progress | None
) -> tuple[Tracks, Settings]:
    from gpuflow.features.video import pipeline
    from gpuflow.features.video.cache import cached_tracks

    if unfit := reading.keys() - _FOR_A_VIDEO:
        raise GpuflowError(f"{path}: --{min(unfit).replace('_', '-')} is not for a video. Leave it out.")
    given = read_homography(settings["homography"]) if "homography" in settings else None
    areas = [*settings.get("ignore", ()), *settings.get("masks", ())]
    how = pipeline.TrackingConfig(areas, settings.get("detections"), settings.get("confidence"))
    table, notes = cached_tracks(Clip(path, reading.get("fps")), how, progress or no_progress)
    footage = read_footage(table)
    assert footage is not None
    tracks = read(table, **{name: value for name, value in reading.items() if name != "fps"})
    tracks = replace(tracks, report=replace(tracks.report, notes=notes), y_down=True)
    # A saved view keeps paths relative to itself, so masks are set apart from boxes.
    masks = [area for area in areas if os.path.isfile(area)]  # noqa: PTH113 (it never raises)
    tracking = {
        "ignore": tuple(area for area in areas if area not in masks),
        "masks": tuple(masks),
        "detections": how.detections,
        "confidence": how.confidence,
    }
    return _edited(TrackedVideo(footage, _picture(footage), tracks, tuple(notes)), tracking, given, settings)


def load_table(
    path: Path, footage: Footage, reading: Settings, settings: Settings, progress: Progress | None
) -> tuple[Tracks, Settings]:
    given = read_homography(settings["homography"]) if "homography" in settings else None
    tracks = read(path, **reading, progress=progress)
    if tracks.crs is not None or "frame" not in tracks.columns:  # It is no longer what was tracked.
        return tracks, {}
    recording = TrackedVideo(footage, _picture(footage), replace(tracks, y_down=footage.y_down))
    return _edited(recording, {}, given, settings)


def _edited(
    recording: TrackedVideo, tracking: Settings, given: Homography | None, settings: Settings
) -> tuple[Tracks, Settings]:
    saved, homography = settings.get("video", {}), given or recording.footage.homography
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
    return recording.edited(homography, video.removed), {"opened_video": video, "trail": _TRAIL_SECONDS}


def _picture(footage: Footage) -> Image:
    try:
        with Pillow.open(footage.picture) as image:
            return np.ascontiguousarray(np.asarray(image.convert("RGB"))[..., ::-1])
    except OSError:
        raise GpuflowError(f"{footage.picture}: this picture is damaged. Track the video again.") from None
