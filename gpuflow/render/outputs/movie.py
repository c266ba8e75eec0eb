"""The playback as an MP4 file, rendered frame by frame."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.writers.mp4 import write_mp4
from gpuflow.model.arrays import Ints
from gpuflow.queries.times import after_elapsed, duration, span_of
from gpuflow.render.outputs.picture import Easel
from gpuflow.render.preparation.content import Content
from gpuflow.render.scene import Scene

FRAMES_A_SECOND = 30
DEFAULT_SECONDS, MOST_SECONDS = 20.0, 3600.0
LARGEST_SIDE = 8192
FEWEST_TRAIL_FRAMES = 6
"""Where a long period is played quickly, shorter trails would only flicker."""


def check_movie(size: tuple[int, int], seconds: float) -> None:
    if not 2 / FRAMES_A_SECOND <= seconds <= MOST_SECONDS:
        raise GpuflowError(f"--duration must be from 0.1 to {MOST_SECONDS:,.0f} seconds, not {seconds:g}.")
    if max(size) > LARGEST_SIDE:
        raise GpuflowError(f"A video is limited to {LARGEST_SIDE:,} pixels a side. Use a smaller --size.")


def frame_times(scene: Scene, frames: int) -> Ints:
    """Evenly through the times that the filters keep."""
    edges = scene.question.clock.edges(*span_of(scene.tracks))
    if not len(edges):
        raise GpuflowError("No time of the tracks is left to play. Check --period, --hours and --weekdays.")
    total = duration(scene.question.clock, scene.tracks)
    return after_elapsed(edges, np.rint(np.linspace(0, total - 1, frames)).astype(np.int64))


def write_movie(easel: Easel, content: Content, path: Path, seconds: float) -> Iterator[float]:
    """Yields the share that is done after each frame."""
    scene = content.scene
    times = frame_times(scene, round(seconds * FRAMES_A_SECOND)).tolist()
    if scene.trail is None and content.player is not None:
        shortest = FEWEST_TRAIL_FRAMES * int(np.median(np.diff(times)))
        scene = replace(scene, trail=max(content.player.trail_across(scene.seen_side), shortest))
    with write_mp4(path, FRAMES_A_SECOND) as video:
        for number, now in enumerate(times):
            video.add(easel.picture(replace(scene, now=now)).pixels)
            yield (number + 1) / len(times)
