"""The export of a Scene as the file that the name asks for: PNG, SVG, HTML, MP4 or a saved view."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.filters.times import time_span
from gpuflow.io.atomic import atomic_write, check_writable
from gpuflow.io.writers.mp4 import check_mp4, write_mp4
from gpuflow.model.progress import Progress
from gpuflow.render.content import Content
from gpuflow.render.layer import drawn_layers
from gpuflow.render.layout import pixel_ratio_for
from gpuflow.render.outputs.picture import TiledRenderer, headless_renderer
from gpuflow.render.outputs.wall import PixelBox, Wall
from gpuflow.render.playback import playback_of
from gpuflow.render.renderer import Renderer
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.view_file import SUFFIX, save_view
from gpuflow.render.scene import Scene

SUFFIXES = (".png", ".svg", ".html", ".mp4", SUFFIX)
FPS = 30
DEFAULT_SECONDS, MAX_SECONDS = 20.0, 3600.0
MAX_VIDEO_SIDE = 8192
MIN_TRAIL_FRAMES = 6
"""The fewest frames that a trail lasts. Where a long period is played quickly, less would only flicker."""


def check_output(
    path: Path, size: tuple[int, int], seconds: float = DEFAULT_SECONDS, wall: Wall | None = None
) -> None:
    """Refuses an output that cannot be written, before the work is done."""
    check_writable(path)
    if path.suffix.lower() not in SUFFIXES:
        raise GpuflowError(
            f"{path}: give a name that ends in .png, .svg, .html, .mp4, or {SUFFIX} for a saved view."
        )
    if wall is not None and path.suffix.lower() not in (".png", ".mp4"):
        raise GpuflowError(
            f"{path}: a tile is written as PNG or MP4. Leave out --wall for the whole picture."
        )
    if path.suffix.lower() == ".mp4":
        check_mp4(path)
        if not 2 / FPS <= seconds <= MAX_SECONDS:
            raise GpuflowError(f"--duration must be from 0.1 to {MAX_SECONDS:,.0f} seconds, not {seconds:g}.")
        if max(size) > MAX_VIDEO_SIDE:
            raise GpuflowError(
                f"A video is limited to {MAX_VIDEO_SIDE:,} pixels a side. Use a smaller --size."
            )


def save(
    scene: Scene,
    request: Request,
    size: tuple[int, int],
    path: Path,
    seconds: float,
    progress: Progress,
    wall: Wall | None = None,
) -> None:
    """Writes a Scene without a window. With a `wall`, `size` is that of its tile."""
    check_output(path, size, seconds, wall)
    if path.suffix.lower() == SUFFIX:
        save_view(request.features, scene, request.source, size, path)
        return
    wall = wall or Wall()
    with headless_renderer() as renderer:
        whole = wall.whole(size)
        content = renderer.prepare(scene_to_write(scene, path), whole, pixel_ratio_for(whole))
        with closing(write_in_steps(renderer, content, path, seconds, wall.part(size))) as steps:
            for share in steps:
                progress(share)


def scene_to_write(scene: Scene, path: Path) -> Scene:
    if path.suffix.lower() == ".mp4":
        return replace(scene, now=time_span(scene.records)[0])
    if path.suffix.lower() == ".svg":
        layers = tuple(filter(None, (layer.as_vector() for layer in drawn_layers(scene))))
        if not any(layer.is_map for layer in layers):
            raise GpuflowError(
                f"{path}: an SVG file holds flows and routes, and this picture has none. Use PNG."
            )
        return replace(scene, layers=layers, now=None)
    if path.suffix.lower() == ".html" and scene.dataset.window is not None:
        return _at_one_moment(scene)
    return scene


def _at_one_moment(scene: Scene) -> Scene:
    """Returns a feed's Scene with a copy of its fixes. Running totals would change between levels."""
    from gpuflow.datasets.live.dataset import LiveDataset

    assert isinstance(scene.dataset, LiveDataset)
    copy = LiveDataset.of(scene.dataset.feed)
    if copy.tracks.frame != scene.frame:
        raise GpuflowError("The feed has just outgrown its map. Export it again.")
    return replace(scene, dataset=copy)


def write_in_steps(
    renderer: Renderer, content: Content, path: Path, seconds: float, part: PixelBox | None = None
) -> Generator[float, None, None]:
    """Writes a file bit by bit, and yields the share that is done. Closing it early leaves no file."""
    if path.suffix.lower() == ".svg":
        from gpuflow.render.outputs.svg import write_svg

        write_svg(renderer, content, path)
        return
    if path.suffix.lower() == ".html":
        from gpuflow.render.outputs.page.builder import page_steps

        with closing(TiledRenderer(renderer, content)) as tiles:
            pixels = tiles.picture(content.scene).pixels
        page = yield from page_steps(renderer, content.scene, pixels)
        with atomic_write(path) as stream:
            stream.write(page.encode())
        return
    with closing(TiledRenderer(renderer, content, part)) as tiles:
        if path.suffix.lower() == ".mp4":
            yield from write_movie(tiles, content, path, seconds)
        else:
            tiles.picture(content.scene).save(path)


def write_movie(tiles: TiledRenderer, content: Content, path: Path, seconds: float) -> Iterator[float]:
    """Writes the playback, and yields the share that is done after each frame."""
    scene = content.scene
    times = playback_of(content).frame_times(round(seconds * FPS)).tolist()
    if scene.trail is None and content.player is not None:
        shortest = MIN_TRAIL_FRAMES * int(np.median(np.diff(times)))
        scene = replace(scene, trail=max(content.player.default_trail(scene.seen_side), shortest))
    with write_mp4(path, FPS) as video:
        for number, now in enumerate(times):
            video.add(tiles.picture(replace(scene, now=now)).pixels)
            yield (number + 1) / len(times)
