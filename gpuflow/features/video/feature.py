"""Tracks from a fixed camera's video, shown over its picture."""

from pathlib import Path
from typing import TYPE_CHECKING

from gpuflow.errors import GpuflowError
from gpuflow.features.video.command import TRACK
from gpuflow.features.video.options import VideoOptions
from gpuflow.io.options import ReadOptions
from gpuflow.model.progress import Progress
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import Feature, Loaded

if TYPE_CHECKING:
    from gpuflow.render.scene import Scene
    from gpuflow.viewer.panel import FeaturePanel


class VideoFeature(Feature):
    order = 10
    options = (VideoOptions,)
    commands = (TRACK,)
    needs_memory = needs_files = True

    def load(
        self, files: tuple[str, ...], reading: ReadOptions, options: OptionSet, progress: Progress | None
    ) -> Loaded | None:
        from gpuflow.io.footage import is_video, read_footage

        videos, first, asked = list(filter(is_video, files)), Path(files[0]), options[VideoOptions]
        if videos and len(files) > 1:
            raise GpuflowError(
                f"{videos[0]}: a video opens by itself. Track each with gpuflow track first, or open one."
            )
        if not videos:
            _refuse_tracking(asked)
        footage = None if videos or len(files) > 1 else read_footage(first)
        if not videos and footage is None:
            return None
        from gpuflow.features.video.loader import load_table, load_video

        return (
            load_table(first, footage, reading, asked, progress)
            if footage
            else load_video(first, reading, asked, progress)
        )

    def add_layer(self, scene: "Scene", options: OptionSet) -> "Scene":
        from gpuflow.features.video.dataset import VideoDataset

        if isinstance(scene.dataset, VideoDataset):
            return scene.with_layers(scene.dataset.layer)
        _refuse_tracking(asked := options[VideoOptions])
        if asked.homography is not None:
            raise GpuflowError(
                "--homography is for a video, or for tracks that came from one. To place a picture under "
                "other tracks, use --background-homography."
            )
        return scene

    def panel(self, scene: "Scene") -> "FeaturePanel":
        from gpuflow.features.video.panel import VideoPanel

        return VideoPanel()


def _refuse_tracking(asked: VideoOptions) -> None:
    for name in ("ignore", "detections", "confidence"):
        if getattr(asked, name):
            raise GpuflowError(
                f"--{name} is for a video, and these are tracks. Give it when the video is tracked."
            )


VIDEO = VideoFeature()
