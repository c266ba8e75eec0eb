"""From flags to a picture or a window. Commands import this only when they run."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from gpuflow.cli.flags import PictureFlags, SummaryFlags
from gpuflow.cli.steps import check_summary_flags, report_backend
from gpuflow.model.tracks import Tracks
from gpuflow.render.layout import DEFAULT_SIZE
from gpuflow.render.picture import parse_size, render_picture, require_png_name
from gpuflow.render.scene import DEFAULT_LAYERS, Scene, Style

WINDOW_MAP_SIZE = (1250, 860)


def make_scene(
    load: Callable[[], Tracks], name: str, summary: SummaryFlags, picture: PictureFlags, size: tuple[int, int]
) -> Scene:
    """`load` is called only once the flags have been checked."""
    layers = tuple(picture.layer or DEFAULT_LAYERS)
    style = Style(
        layers, picture.weight, picture.width, picture.arrows, picture.palette, picture.theme, picture.bare
    )
    check_summary_flags(summary)
    title = name if picture.title is None else picture.title
    return Scene.of(load(), style, size, title=title, view=picture.view, **asdict(summary))


def save_picture(
    load: Callable[[], Tracks], name: str, summary: SummaryFlags, picture: PictureFlags, output: Path
) -> None:
    require_png_name(output)
    size = parse_size(picture.size or DEFAULT_SIZE)
    render_picture(make_scene(load, name, summary, picture, size), size).save(output)
    report_backend(summary)
    print(output)


def open_window(load: Callable[[], Tracks], name: str, summary: SummaryFlags, picture: PictureFlags) -> None:
    from gpuflow.viewer.window import show

    size = parse_size(picture.size or WINDOW_MAP_SIZE)
    scene = make_scene(load, name, summary, picture, size)
    show(scene, size, on_open=lambda: report_backend(summary))
