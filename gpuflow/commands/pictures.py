"""From flags to a picture or a window."""

from argparse import Namespace
from pathlib import Path

from gpuflow.commands.files import check_outputs, log_backend, log_left_out, log_report
from gpuflow.commands.progress import terminal_progress
from gpuflow.datasets.options import FeedOptions
from gpuflow.io.options import ReadOptions
from gpuflow.io.units import parse_duration
from gpuflow.options.declaration import OptionSet
from gpuflow.render.feature import FeatureSet
from gpuflow.render.options import AnalysisOptions
from gpuflow.render.outputs.export import DEFAULT_SECONDS, check_output, save
from gpuflow.render.outputs.wall import Wall
from gpuflow.render.requests.request import Request
from gpuflow.viewer.live.display import DisplayConfig


def picture_options(arguments: Namespace) -> OptionSet:
    """Returns those of a command's flags that are options of a picture."""
    flags = (name for name, option in arguments.features.declarations.items() if not option.saved_only)
    return OptionSet({name: getattr(arguments, name, None) for name in flags})


def request_of(arguments: Namespace, files: list[str]) -> Request:
    reading, feed = ReadOptions.of(vars(arguments)), FeedOptions.of(vars(arguments))
    options = picture_options(arguments)
    return Request.of_files(arguments.features, files, reading, options, arguments.online, feed)


def save_picture(request: Request, output: Path, duration: str | None, wall: Wall | None = None) -> None:
    size = request.size()
    seconds = DEFAULT_SECONDS if duration is None else parse_duration(duration, "--duration")
    check_output(output, size, seconds, wall)
    whole = (wall or Wall()).whole(size)
    check_outputs([output], request.input_paths())
    with terminal_progress(f"Reading {request.source.name}") as progress:
        scene = request.scene(lambda _: whole, progress)
    log_report(scene.records.report, request.source.name)
    log_left_out(scene.dataset.left_out, request.source.name)
    with terminal_progress(f"Writing {output.name}") as progress:
        save(scene, request, size, output, seconds, progress, wall)
    log_backend(scene.backend)
    print(output)


def open_window(features: FeatureSet, what: Request | DisplayConfig) -> None:
    from gpuflow.viewer.window import require_display, show

    display = what if isinstance(what, DisplayConfig) else DisplayConfig(views=(what,))
    for request in display.views:
        request.input_paths()  # A file that is not there is then an error on the terminal.
    require_display()
    log_backend((display.views[0].options if display.views else OptionSet())[AnalysisOptions].backend)
    show(features, display)
