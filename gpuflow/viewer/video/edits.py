"""What the video's panels share."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.render.video.method import Video, with_edits
from gpuflow.viewer.exporting import input_paths
from gpuflow.viewer.session import Session


def video_of(session: Session) -> Video:
    video = session.scene.method(Video)
    assert video is not None
    return video


def apply(session: Session, **changes: Any) -> None:
    """Changes that give other tracks. They are one step to undo."""
    try:
        session.scene = with_edits(session.scene, replace(video_of(session), **changes), session.size)
    except GpuflowError as error:
        session.desk.fail(str(error))


def protected_paths(session: Session) -> list[Path]:
    footage = video_of(session).recording.footage
    return [*input_paths(session), footage.video, footage.picture]
