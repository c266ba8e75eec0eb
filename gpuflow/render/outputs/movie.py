"""The playback as an MP4 file, rendered frame by frame."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.filters.times import duration, elapsed_to_times, time_span
from gpuflow.io.writers.mp4 import write_mp4
from gpuflow.model.arrays import Ints
from gpuflow.render.content import Content
from gpuflow.render.outputs.picture import TiledRenderer
from gpuflow.render.scene import Scene

FPS = 30
DEFAULT_SECONDS, MAX_SECONDS = 20.0, 3600.0
MAX_SIDE = 8192
MIN_TRAIL_FRAMES = 6
"""Where a long period is played quickly, shorter trails would only flicker."""


def check_movie(size: tuple[int, int], seconds: float) -> None:
    if not 2 / FPS <= seconds <= MAX_SECONDS:
        raise GpuflowError(f"--duration must be from 0.1 to {MAX_SECONDS:,.0f} seconds, not {seconds:g}.")
    if max(size) > MAX_SIDE:
        raise GpuflowError(f"A video is limited to {MAX_SIDE:,} pixels a side. Use a smaller --size.")


def frame_times(scene: Scene, frames: int) -> Ints:
    """Returns the times of the frames, evenly through those that the filters keep."""
    edges = scene.filters.clock.edges(*time_span(scene.records))
    if not len(edges):
        raise GpuflowError("No time of the tracks is left to play. Check --period, --hours and --weekdays.")
    total = duration(scene.filters.clock, scene.records)
    return elapsed_to_times(edges, np.rint(np.linspace(0, total - 1, frames)).astype(np.int64))


def write_movie(tiles: TiledRenderer, content: Content, path: Path, seconds: float) -> Iterator[float]:
    """Writes the playback, and yields the share that is done after each frame."""
    scene = content.scene
    times = frame_times(scene, round(seconds * FPS)).tolist()
    if scene.trail is None and content.player is not None:
        shortest = MIN_TRAIL_FRAMES * int(np.median(np.diff(times)))
        scene = replace(scene, trail=max(content.player.default_trail(scene.seen_side), shortest))
    with write_mp4(path, FPS) as video:
        for number, now in enumerate(times):
            video.add(tiles.picture(replace(scene, now=now)).pixels)
            yield (number + 1) / len(times)
