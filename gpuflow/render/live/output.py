"""The output of a live feed: one picture that is written again and again."""

import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from gpuflow.datasets.live.feed import Feed, FeedStatus
from gpuflow.errors import GpuflowError
from gpuflow.render.layout import pixel_ratio_for
from gpuflow.render.live.banners import draw_banners, feed_banners, feed_warnings
from gpuflow.render.live.preparer import LivePreparer
from gpuflow.render.outputs.picture import TiledRenderer, headless_renderer
from gpuflow.render.outputs.wall import Wall
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.view_file import SUFFIX, save_view


def check_live_output(path: Path) -> None:
    if path.suffix.lower() not in (".png", SUFFIX):
        raise GpuflowError(f"{path}: a live feed is written as .png, or as {SUFFIX} for a saved view.")


def rewrite(
    feed: Feed,
    request: Request,
    size: tuple[int, int],
    path: Path,
    wall: Wall | None,
    every: float,
    stale: float,
) -> Iterator[FeedStatus]:
    """Writes a picture `every` so many seconds, and yields after each, until the feed ends.

    A saved view is written once.
    """
    preparer, whole = LivePreparer(feed, request, wall is not None), (wall or Wall()).whole(size)
    part = (wall or Wall()).part(size)
    scene = preparer.first_scene(whole, lambda: None)
    if path.suffix.lower() == SUFFIX:
        _wait(feed, time.monotonic() + every)
        save_view(request.features, preparer.prepare(scene, size, 1.0).scene, request.source, size, path)
        yield feed.status()
        return
    with headless_renderer() as renderer:
        while True:
            due, status = time.monotonic() + every, feed.status()
            content = preparer.prepare(scene, whole, pixel_ratio_for(whole))
            is_complete = status.has_ended and not status.problem
            banners = feed_warnings(status) if is_complete else feed_banners(status, stale)
            annotate = partial(draw_banners, banners=banners)
            with closing(TiledRenderer(renderer, content, part, annotate)) as tiles:
                tiles.picture(scene := content.scene).save(path)
            yield status
            if status.has_ended:
                return
            _wait(feed, due)


def _wait(feed: Feed, due: float) -> None:
    while time.monotonic() < due and not feed.has_ended:
        time.sleep(0.02)
