"""From flags to a picture or a window. Commands import this only when they run."""

from argparse import Namespace
from pathlib import Path

from gpuflow.commands.files import check_outputs, report_backend, tell
from gpuflow.commands.progress import terminal_progress
from gpuflow.compute.backend import choose_backend
from gpuflow.io.units import parse_duration
from gpuflow.options import SCENE_GROUPS
from gpuflow.options.flags import given
from gpuflow.options.reading import INPUT
from gpuflow.render.layer import Settings
from gpuflow.render.layout import DEFAULT_SIZE
from gpuflow.render.outputs.export import check_output, save
from gpuflow.render.outputs.movie import DEFAULT_SECONDS
from gpuflow.render.outputs.wall import Wall
from gpuflow.render.requests.request import Request
from gpuflow.viewer.live.display import DisplayConfig


def scene_settings(arguments: Namespace) -> Settings:
    return {name: value for flags in SCENE_GROUPS.values() for name, value in given(arguments, flags).items()}


def request_of(arguments: Namespace) -> Request:
    reading = given(arguments, INPUT)
    feed = given(arguments, ("follow", "window", "keep"))
    return Request.of_files(arguments.files, reading, scene_settings(arguments), arguments.online, feed)


def wall_of(arguments: Namespace) -> Wall | None:
    return Wall.parse(arguments.tiles, arguments.tile, arguments.bezel)


def save_picture(request: Request, output: Path, duration: str | None, wall: Wall | None = None) -> None:
    size = request.size(DEFAULT_SIZE)
    seconds = DEFAULT_SECONDS if duration is None else parse_duration(duration, "--duration")
    check_output(output, size, seconds, wall)
    whole = (wall or Wall()).whole(size)
    check_outputs([output], request.source.all_paths(request.settings))
    with terminal_progress(f"Reading {request.source.name}") as progress:
        scene = request.scene(lambda _: whole, progress)
    tell(scene.tracks.report, request.source.name)
    with terminal_progress(f"Writing {output.name}") as progress:
        save(scene, request.source, size, output, seconds, progress, wall)
    report_backend(choose_backend(scene.backend))
    print(output)


def open_window(what: Request | DisplayConfig) -> None:
    from gpuflow.viewer.window import require_display, show

    room = what if isinstance(what, DisplayConfig) else DisplayConfig(views=(what,))
    for request in room.views:
        request.source.all_paths(request.settings)  # a file that is not there is an error on the terminal
    require_display()
    report_backend(choose_backend(room.views[0].settings.get("backend", "auto") if room.views else "auto"))
    show(room)
