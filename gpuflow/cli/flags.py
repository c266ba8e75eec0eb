"""Flags that several commands share. Nothing heavy is imported here, so that --help is quick."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any

from typer import Argument, Option

BOX = "X0,Y0,X1,Y1"
Files = Annotated[list[str], Argument(help="Files, folders or globs of tracks.", metavar="FILES")]


@dataclass(frozen=True)
class InputFlags:
    id: Annotated[str | None, Option(help="The track's column, by name or number.", metavar="COLUMN")] = None
    time: Annotated[
        str | None,
        Option(help="The time's column; COLUMN:dmy, :mdy, :s or :ms says how to read it.", metavar="COLUMN"),
    ] = None
    x: Annotated[str | None, Option("--x", help="The column of x or longitude.", metavar="COLUMN")] = None
    y: Annotated[str | None, Option("--y", help="The column of y or latitude.", metavar="COLUMN")] = None
    crs: Annotated[str | None, Option(help="The coordinate system, such as EPSG:27700.", metavar="CODE")] = (
        None
    )
    planar: Annotated[bool, Option("--planar", help="Positions are on a plane, not on the Earth.")] = False
    tz: Annotated[
        str | None, Option(help="The zone of times that state none (else UTC).", metavar="ZONE")
    ] = None
    fps: Annotated[float | None, Option(help="Times are frame numbers, at this rate.", metavar="RATE")] = None


@dataclass(frozen=True)
class SummaryFlags:
    grid: Annotated[str | None, Option(help="N square cells on the longer side, or NxM.", metavar="N")] = None
    cell: Annotated[
        float | None, Option(help="A cell's side, in metres or planar units.", metavar="SIZE")
    ] = None
    bounds: Annotated[
        str | None, Option(help="The grid's area, in the input's coordinates.", metavar=BOX)
    ] = None
    directed: Annotated[bool, Option("--directed", help="Keep the two directions apart.")] = False
    backend: Annotated[str, Option(help="auto, cpu or cuda.", metavar="NAME")] = "auto"


@dataclass(frozen=True)
class PictureFlags:
    size: Annotated[str | None, Option(help="Of the map, in pixels.", metavar="WxH")] = None
    view: Annotated[str | None, Option(help="What to show, in the input's coordinates.", metavar=BOX)] = None
    layer: Annotated[
        list[str] | None,
        Option(
            help="raw, quantized, bundles or curves; may be repeated (else raw and curves).", metavar="NAME"
        ),
    ] = None
    weight: Annotated[str, Option(help="What width and colour show: tracks or passes.", metavar="NAME")] = (
        "tracks"
    )
    width: Annotated[float, Option(help="A factor on the widths of flows.", metavar="FACTOR")] = 1.0
    arrows: Annotated[bool, Option(help="Arrowheads on flows that have a direction.")] = True
    palette: Annotated[str, Option(help="ember, lagoon, ice or grey.", metavar="NAME")] = "ember"
    theme: Annotated[str, Option(help="dark or light.", metavar="NAME")] = "dark"
    title: Annotated[str | None, Option(help="In place of the file's name.", metavar="TEXT")] = None
    bare: Annotated[bool, Option("--bare", help="No legend and no text.")] = False


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of each dataclass parameter as flags, and hands `command` the dataclass."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in parameters.items() if is_dataclass(each.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        grouped = {
            name: group(**{field: values.pop(field) for field in fields[name]})
            for name, group in groups.items()
        }
        command(**values, **grouped)

    own = [each for name, each in parameters.items() if name not in groups]
    shared = [each for group in fields.values() for each in group.values()]
    flags = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in own + shared]
    flat.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    flat.__annotations__ = {each.name: each.annotation for each in flags}
    return flat
