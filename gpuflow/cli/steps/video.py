"""Tracking a video for a command. Commands import this only when they run."""

from argparse import Namespace
from pathlib import Path

from gpuflow.cli.flags.tables import given
from gpuflow.cli.flags.video import SPAN, VIDEO
from gpuflow.cli.steps import log
from gpuflow.cli.steps.progress import terminal_progress
from gpuflow.io.homography import read_homography
from gpuflow.model.words import counted
from gpuflow.video.clip import Clip
from gpuflow.video.following import Run, Settings, follow
from gpuflow.video.saving import save_run


def files_in_flags(arguments: Namespace) -> list[Path]:
    names = [arguments.homography, arguments.detections, *(arguments.ignore or ())]
    return [Path(name) for name in names if name]


def track_to(table: Path, video: Path, arguments: Namespace) -> Run:
    """Writes the table and its picture, and tells what happened."""
    flags = given(arguments, VIDEO | SPAN)
    homography = read_homography(flags.pop("homography")) if "homography" in flags else None
    clip = Clip(video, arguments.fps)
    if homography is not None:
        homography.require_within(clip.size)
        if len(homography.pairs) > 4:
            log.info(homography.verdict)
    with terminal_progress(f"Tracking {video.name}") as bar:
        run = follow(clip, Settings(**flags), bar)
    save_run(run, homography, table)
    for note in run.notes:
        log.warning("%s: %s", video.name, note)
    unit = "pixels" if homography is None else "metres"
    log.info(
        "%s: %s in %s, in %s.",
        video.name,
        counted(len(run.paths), "track"),
        counted(len(run.frames), "frame"),
        unit,
    )
    return run
