"""The Entry for videos, and for tables that were tracked from one."""

from collections.abc import Callable, Mapping
from pathlib import Path

from gpuflow.errors import GpuflowError
from gpuflow.io.footage import is_video, read_footage
from gpuflow.model.progress import Progress
from gpuflow.model.tracks import Tracks
from gpuflow.render.layer import Layer, Settings

_OF_TRACKING = ("ignore", "detections", "confidence")
KEYWORDS = ("homography", *_OF_TRACKING)
PATH_KEYWORDS = ("homography", "detections", "masks")
DEMOS: Mapping[str, Callable[[], tuple[Tracks, Settings]]] = {}


def load(
    files: tuple[str, ...], reading: Settings, settings: Settings, progress: Progress | None
) -> tuple[Tracks, Settings] | None:
    videos, first = list(filter(is_video, files)), Path(files[0])
    if videos and len(files) > 1:
        raise GpuflowError(f"{videos[0]}: a video opens by itself. Track each with gpuflow track first.")
    if videos:
        from gpuflow.features.video.loader import load_video

        return load_video(first, reading, settings, progress)
    _refuse_tracking_flags(settings)
    if len(files) > 1 or (footage := read_footage(first)) is None:
        return None
    from gpuflow.features.video.loader import load_table

    return load_table(first, footage, reading, settings, progress)


def method_of(tracks: Tracks, settings: Settings) -> Layer | None:
    video: Layer | None = settings.get("opened_video")
    if video is None:
        _refuse_tracking_flags(settings)
    if video is None and "homography" in settings:
        raise GpuflowError(
            "--homography is for a video, or a file from gpuflow track. To place a picture under other "
            "tracks, use --background-homography."
        )
    return video


def _refuse_tracking_flags(settings: Settings) -> None:
    for name in filter(settings.get, _OF_TRACKING):
        raise GpuflowError(
            f"--{name} is for a video, and these are tracks. Give it when the video is tracked."
        )
