"""The options that every picture has, whichever features draw it."""

import operator
from collections.abc import Sequence
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.filters.options import SelectionOptions
from gpuflow.io.units import parse_duration
from gpuflow.options.declaration import BOX, Numbers, OptionGroup, option
from gpuflow.render.themes import THEMES

DEFAULT_SIZE = (1600, 1000)
MAX_SIDE, MAX_PIXELS = 100_000, 1 << 30
MAX_WIDTH = 10.0
FRAMING_BOXES = ("area", "home", "view")
"""The boxes of a Scene that the option `framing` holds."""


def parse_size(size: str | Sequence[int], flag: str = "--size") -> tuple[int, int]:
    try:
        sides = map(int, size.lower().split("x")) if isinstance(size, str) else map(operator.index, size)
        width, height = sides
    except (TypeError, ValueError):
        raise GpuflowError(f"{flag} must be a width and a height, such as 1600x1000, not {size!r}.") from None
    if min(width, height) < 1 or max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise GpuflowError(
            f"{flag} {width}x{height} is outside the limits of 1 to {MAX_SIDE:,} pixels a side and "
            f"{MAX_PIXELS:,} in all."
        )
    return width, height


def _parse_width(width: float, flag: str) -> float:
    if not 0 < width <= MAX_WIDTH:
        raise GpuflowError(f"{flag} is a factor above 0 and up to {MAX_WIDTH:g}, not {width}.")
    return width


class AnalysisOptions(OptionGroup):
    TITLE = "summary"

    bounds: Numbers | None = option(None, "the area to analyse, in the input's coordinates", metavar=BOX)
    backend: str = option("auto", "auto, cpu or cuda; the result is the same")


class ViewOptions(OptionGroup):
    TITLE = "picture"

    size: tuple[int, int] = option(
        DEFAULT_SIZE,
        "the size of the map in pixels",
        type=str | Sequence[int],
        unit="pixels",
        metavar="WxH",
        parse=parse_size,
        control="Pixels",
    )
    view: Numbers | None = option(None, "what to show, in the input's coordinates", metavar=BOX)
    y_down: bool = option(False, "whether planar y grows downward", saved_only=True)
    framing: dict[str, Any] | None = option(
        None,
        "the exact area and views, and what layers fit to them",
        type=dict,
        saved_only=True,
        steered=True,
    )


class StyleOptions(OptionGroup):
    TITLE = "picture"

    title: str = option(
        "", "the title, in place of the file's name", metavar="TEXT", parse=lambda text, _: str(text)
    )
    width: float = option(
        1.0,
        "a factor on the widths of lines",
        metavar="FACTOR",
        parse=_parse_width,
        control="Width",
        steered=True,
    )
    arrows: bool = option(True, "arrowheads on lines that have a direction", control="Arrows", steered=True)
    theme: str = option("dark", "the colours of the page", choices=THEMES, control="Theme", steered=True)
    bare: bool = option(False, "no legend and no text")


class FilterOptions(SelectionOptions):
    """The filters, and the comparison and the playback that only a picture has."""

    versus: str | None = option(
        None,
        "compare with another period, other hours or other weekdays; for traffic, with any period",
        metavar="TIMES",
        control="Compare",
        steered=True,
    )
    at: object = option(None, "show where everyone is at this time", metavar="TIME", steered=True)
    trail: float | None = option(
        None,
        "how far back their trails reach, such as 5m",
        type=str | float | None,
        unit="seconds",
        metavar="DURATION",
        parse=parse_duration,
        steered=True,
    )


class WallOptions(OptionGroup):
    TITLE = "wall"

    wall: str | None = option(
        None, "draw one tile, of --size, of a picture on so many displays", metavar="COLSxROWS"
    )
    tile: str | None = option(None, "which tile; 0,0 is the top left", metavar="COL,ROW")
    bezel: str | None = option(
        None, "what is hidden between two tiles: 24, or 24x30 across and down", unit="pixels"
    )
