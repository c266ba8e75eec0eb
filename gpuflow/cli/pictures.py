"""The commands that show a picture: `view`, `render` and `demo`."""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from gpuflow.datasets.options import FeedOptions, ScaleOptions
from gpuflow.errors import GpuflowError, NoDisplay
from gpuflow.io.options import ReadOptions
from gpuflow.io.units import parse_duration
from gpuflow.options.flags import Command, add_files, add_options, add_output
from gpuflow.render.options import AnalysisOptions, ViewOptions, WallOptions
from gpuflow.viewer.options import KioskOptions, StalenessOptions

if TYPE_CHECKING:
    from gpuflow.render.outputs.wall import Wall
    from gpuflow.render.requests.request import Request

EVERY_SECONDS = 5.0
DEFAULT_DEMO = "city"


def _add_scene_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--online", action="store_true", help="let a saved view fetch its map tiles and its feed"
    )
    groups = parser.get_default("features").groups
    add_options(parser, ReadOptions, *groups, FeedOptions, StalenessOptions, WallOptions)


def _add_duration(parser: ArgumentParser) -> None:
    parser.add_argument("--duration", metavar="DURATION", help="of an MP4 file (default 20s)")


def _view_flags(parser: ArgumentParser) -> None:
    add_files(parser, "*", "files, folders or globs of tracks, a feed, or a saved view")
    _add_scene_flags(parser)
    add_options(parser, KioskOptions)


def _view(arguments: Namespace) -> None:
    from gpuflow.commands.pictures import open_window
    from gpuflow.datasets.live.mqtt.address import MqttAddress
    from gpuflow.render.outputs.wall import Wall
    from gpuflow.viewer.live.display import DisplayConfig

    flags = vars(arguments)
    wall, views = Wall.of(WallOptions.of(flags)), _views_of(arguments)
    if arguments.steer is not None:
        MqttAddress.parse(arguments.steer).to_publish()
    for request in views if wall is not None and arguments.steer is None else ():
        _require_one_framing(request)
    options = KioskOptions.of(flags).values() | StalenessOptions.of(flags).values()
    open_window(arguments.features, DisplayConfig(**options, wall=wall, views=views))


def _views_of(arguments: Namespace) -> tuple["Request", ...]:
    from gpuflow.commands.pictures import request_of
    from gpuflow.render.requests.source import STDIN
    from gpuflow.render.requests.view_file import is_view_file

    if arguments.rotate is None:
        return (request_of(arguments, arguments.files),) if arguments.files else ()
    saved = [name for name in arguments.files if is_view_file(name)]
    others = [name for name in arguments.files if name not in saved]
    if len(saved) < 2:
        raise GpuflowError("--rotate turns through saved views. Give two or more.")
    views = tuple(request_of(arguments, [name, *others]) for name in saved)
    if (STDIN in others or arguments.keep) and any(each.source != views[0].source for each in views):
        raise GpuflowError("With - or --keep, the views must share one feed: its window, and how it is read.")
    return views


def _require_one_framing(request: "Request") -> None:
    """Refuses a live tile whose view would be fitted to the fixes, since tiles see them at other moments."""
    from gpuflow.render.requests.source import LiveSource

    options, asked = request.options, request.options[ViewOptions]
    is_placed = any(each is not None for each in (asked.framing, asked.view, options[AnalysisOptions].bounds))
    is_fitted = not is_placed or any(feature.frames_by_data(options) for feature in request.features)
    if isinstance(request.source, LiveSource) and is_fitted:
        raise GpuflowError(
            "The tiles of a live wall must agree on the view. Give a saved view, --steer, or --view "
            "without --fisheye."
        )


def _render_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_output(parser, "X.png", "or X.svg, X.html, X.mp4 or X.gpuflow")
    _add_duration(parser)
    parser.add_argument("--every", metavar="DURATION", help="how often a live feed is drawn (default 5s)")
    _add_scene_flags(parser)


def _render(arguments: Namespace) -> None:
    from gpuflow.commands.pictures import request_of, save_picture
    from gpuflow.render.outputs.wall import Wall
    from gpuflow.render.requests.source import LiveSource

    request, wall = request_of(arguments, arguments.files), Wall.of(WallOptions.of(vars(arguments)))
    if isinstance(request.source, LiveSource):
        _render_feed(request, wall, arguments)
    else:
        save_picture(request, arguments.output, arguments.duration, wall)


def _render_feed(request: "Request", wall: "Wall | None", arguments: Namespace) -> None:
    from gpuflow.commands.files import check_outputs, log
    from gpuflow.render.live.output import check_live_output, rewrite
    from gpuflow.render.outputs.export import check_output
    from gpuflow.render.requests.source import LiveSource

    assert isinstance(request.source, LiveSource)
    output, size, stale = arguments.output, request.size(), StalenessOptions.of(vars(arguments)).stale
    every = EVERY_SECONDS if arguments.every is None else parse_duration(arguments.every, "--every")
    check_live_output(output)
    check_output(output, size, wall=wall)
    check_outputs([output], request.input_paths())
    if wall is not None:
        _require_one_framing(request)
    with closing(request.source.start(request.options)) as feed:
        log.info("Following %s. Ctrl+C ends it.", request.source.name)
        try:
            for number, _ in enumerate(rewrite(feed, request, size, output, wall, every, stale)):
                if number == 0:
                    print(output, flush=True)
        finally:
            status = feed.status()
            log.info("Fixes taken: %s.", "; ".join(filter(None, (f"{status.accepted:,}", status.cleaning))))


def _demo_flags(parser: ArgumentParser) -> None:
    features = parser.get_default("features")
    names = f"{', '.join(features.demos)} (default {DEFAULT_DEMO})"
    parser.add_argument("name", nargs="?", default=DEFAULT_DEMO, metavar="NAME", help=names)
    add_output(parser, "X.png", "write this file; open no window", required=False)
    _add_duration(parser)
    for_files = [ScaleOptions, *(group for each in features if each.needs_files for group in each.options)]
    add_options(parser, *(group for group in features.groups if group not in for_files))


def _demo(arguments: Namespace) -> None:
    from gpuflow.commands.files import log
    from gpuflow.commands.pictures import open_window, picture_options, save_picture
    from gpuflow.render.requests.request import Request
    from gpuflow.render.requests.source import Source

    request = Request(arguments.features, Source(demo=arguments.name), picture_options(arguments)).checked()
    output = arguments.output
    if output is None:
        try:
            open_window(arguments.features, request)
            return
        except NoDisplay:
            log.info("There is no display, so the picture goes to a file.")
            output = Path(f"gpuflow-{arguments.name}.png").absolute()
    save_picture(request, output, arguments.duration)


VIEW = Command("view", "Explore the flow map in a window. `gpuflow FILES` does the same.", _view_flags, _view)
RENDER = Command(
    "render",
    "Write the map as PNG, SVG or an interactive page, its playback as MP4, or a saved view.",
    _render_flags,
    _render,
)
DEMO = Command("demo", "Show a simulated scene. With no display, write it to a PNG file.", _demo_flags, _demo)
