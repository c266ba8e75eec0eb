"""From flags to a control room's window, or to a picture that is kept up to date."""

from argparse import Namespace
from contextlib import closing
from pathlib import Path

from gpuflow.commands.files import check_outputs, log
from gpuflow.commands.pictures import request_of, wall_of
from gpuflow.datasets.live.mqtt.address import MqttAddress
from gpuflow.errors import GpuflowError
from gpuflow.io.units import parse_duration
from gpuflow.render.layout import DEFAULT_SIZE
from gpuflow.render.live.source import STDIN, LiveSource
from gpuflow.render.outputs.export import check_output
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.view_file import is_view_file
from gpuflow.viewer.live.display import DisplayConfig


def room_of(arguments: Namespace) -> DisplayConfig:
    wall, views = wall_of(arguments), _views_of(arguments)
    if wall is not None and arguments.steer is None:
        for request in views:
            _require_one_framing(request)
    return DisplayConfig(
        arguments.kiosk,
        arguments.monitor,
        arguments.distance,
        arguments.magnify,
        wall,
        None if arguments.steer is None else MqttAddress.parse(arguments.steer).to_publish(),
        _seconds(arguments, "stale"),
        views,
        _seconds(arguments, "rotate"),
    )


def keep_writing(request: Request, arguments: Namespace) -> None:
    from gpuflow.render.live.banners import STALE_SECONDS
    from gpuflow.render.live.output import EVERY_SECONDS, check_live_output, rewrite

    assert isinstance(request.source, LiveSource)
    output: Path = arguments.output
    size, wall = request.size(DEFAULT_SIZE), wall_of(arguments)
    times = _seconds(arguments, "every") or EVERY_SECONDS, _seconds(arguments, "stale") or STALE_SECONDS
    check_live_output(output)
    check_output(output, size, wall=wall)
    check_outputs([output], request.source.all_paths(request.settings))
    if wall is not None:
        _require_one_framing(request)
    with closing(request.source.start(request.settings)) as feed:
        log.info("Following %s. Ctrl+C ends it.", request.source.name)
        try:
            for number, _ in enumerate(rewrite(feed, request, size, output, wall, *times)):
                if number == 0:
                    print(output, flush=True)
        finally:
            status = feed.status()
            log.info("Fixes taken: %s.", "; ".join(filter(None, (f"{status.accepted:,}", status.cleaning))))


def _seconds(arguments: Namespace, name: str) -> float | None:
    value = getattr(arguments, name)
    return None if value is None else parse_duration(value, f"--{name}")


def _views_of(arguments: Namespace) -> tuple[Request, ...]:
    if arguments.rotate is None:
        return (request_of(arguments),) if arguments.files else ()
    saved = [name for name in arguments.files if is_view_file(name)]
    others = [name for name in arguments.files if name not in saved]
    if len(saved) < 2:
        raise GpuflowError("--rotate turns through saved views. Give two or more.")
    views = tuple(request_of(Namespace(**vars(arguments) | {"files": [name, *others]})) for name in saved)
    if (STDIN in others or arguments.keep) and any(each.source != views[0].source for each in views):
        raise GpuflowError("With - or --keep, the views must share one feed: its window, and how it is read.")
    return views


def _require_one_framing(request: Request) -> None:
    """Tiles see a feed at different moments, so nothing may be fitted to its fixes."""
    settings = request.settings
    if isinstance(request.source, LiveSource) and (
        settings.get("fisheye") == "auto" or not settings.keys() & {"framing", "view", "bounds"}
    ):
        raise GpuflowError(
            "The tiles of a live wall must agree on the view. Give a saved view, --steer, or --view "
            "without --fisheye."
        )
