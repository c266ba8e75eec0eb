"""From flags to a picture or a window. Commands import this only when they run."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from gpuflow.cli.flags import STYLE, SUMMARY, given
from gpuflow.cli.steps import check_summary_flags, report_backend
from gpuflow.compute.backend import choose_backend
from gpuflow.model.tracks import Tracks
from gpuflow.render.layout import DEFAULT_SIZE
from gpuflow.render.picture import parse_size, render_picture, require_png_name
from gpuflow.render.scene import DEFAULT_LAYERS, Scene, Style

WINDOW_MAP_SIZE = (1250, 860)


def _scene(load: Callable[[], Tracks], name: str, arguments: Namespace, size: tuple[int, int]) -> Scene:
    """`load` is called only once the flags have been checked."""
    settings = given(arguments, STYLE)
    style = Style(tuple(settings.pop("layer", DEFAULT_LAYERS)), **settings)
    check_summary_flags(arguments)
    title = name if arguments.title is None else arguments.title
    return Scene.of(load(), style, size, title=title, view=arguments.view, **given(arguments, SUMMARY))


def save_picture(load: Callable[[], Tracks], name: str, arguments: Namespace, output: Path) -> None:
    require_png_name(output)
    size = parse_size(arguments.size or DEFAULT_SIZE)
    scene = _scene(load, name, arguments, size)
    render_picture(scene, size).save(output)
    report_backend(choose_backend(scene.backend))
    print(output)


def open_window(load: Callable[[], Tracks], name: str, arguments: Namespace) -> None:
    from gpuflow.viewer.window import require_display, show

    size = parse_size(arguments.size or WINDOW_MAP_SIZE)
    require_display()
    scene = _scene(load, name, arguments, size)
    report_backend(choose_backend(scene.backend))
    show(scene, size)
