"""What a user can say about an input file. Anything left out is detected."""

import math
from collections.abc import Callable
from datetime import timedelta
from numbers import Real
from typing import TYPE_CHECKING, Any

from gpuflow.errors import GpuflowError
from gpuflow.io.units import parse_max_gap, parse_max_speed
from gpuflow.model.limits import Limit, Limits
from gpuflow.model.progress import Progress, no_progress, sub_progress
from gpuflow.options.declaration import OptionGroup, option

if TYPE_CHECKING:
    from gpuflow.io.tables.table import Table


def _column(help: str) -> Any:
    return option(None, help, type=str | int | None, metavar="COLUMN", parse=lambda value, _: str(value))


def _parse_crs(value: str | int, _: str) -> str:
    from gpuflow.model.crs import crs_name

    return crs_name(value)


def _parse_rate(value: float, flag: str) -> float:
    if not (isinstance(value, Real) and 0 < value < math.inf):
        raise GpuflowError(f"{flag} must be a number above 0, not {value!r}.")
    return value


class ReadOptions(OptionGroup):
    TITLE = "input"

    id: str | None = _column("the track's column, by header or by number from 1")
    time: str | None = _column("the time's column; COLUMN:dmy, :mdy, :s or :ms says how to read it")
    x: str | None = _column("the column of x or longitude")
    y: str | None = _column("the column of y or latitude")
    crs: str | None = option(
        None,
        "the coordinate system, such as EPSG:27700",
        type=str | int | None,
        metavar="CODE",
        parse=_parse_crs,
    )
    planar: bool = option(False, "positions are on a plane, not on the Earth")
    tz: str | None = option(None, "the zone of times that state none (default UTC)", metavar="ZONE")
    fps: float | None = option(
        None,
        "times are frame numbers, at this rate",
        unit="frames a second",
        metavar="RATE",
        parse=_parse_rate,
    )
    y_down: bool = option(False, "planar y grows downward, as pixels do")
    max_gap: Limit | None = option(
        None,
        "break lines at gaps: auto (the default), none, or pauses longer than 90 (seconds), 5m, 2h",
        type=float | str | timedelta | None,
        metavar="auto|none|TIME",
        parse=parse_max_gap,
    )
    max_speed: Limit | None = option(
        None,
        "leave out wild fixes and jumps: auto (the default), none, or steps faster than 40 (metres or planar "
        "units a second), 150km/h, 90mph, 30kn",
        type=float | str | None,
        metavar="auto|none|SPEED",
        parse=parse_max_speed,
    )
    encoding: str | None = option(
        None, "the encoding of text that is not Unicode, such as cp1251 or shift_jis"
    )
    table: str | None = option(None, "the sheet of a workbook, or the layer of a GeoPackage")

    progress: Progress = staticmethod(no_progress)
    """Readers call it now and then with the share of the file that is done. It may raise, to cancel."""
    among_others: bool = False
    """Whether the file is one of several."""
    on_table: "Callable[[Table], Table]" = staticmethod(lambda table: table)
    """Each table passes through it before its columns are chosen, so that a preview can show its cells."""

    def check(self) -> None:
        from gpuflow.io.text_encoding import check_encoding
        from gpuflow.io.times.zones import find_zone

        if self.planar and self.crs is not None:
            raise GpuflowError("--crs and --planar contradict each other. Give one of them.")
        if self.tz is not None:
            find_zone(self.tz)
        if self.encoding is not None:
            check_encoding(self.encoding)

    def limits(self, stored: Limits | None = None) -> Limits:
        """Returns the limits that were given, and for any other that of a converted file, or else `auto`."""
        max_gap, max_speed = stored or Limits()
        return Limits(self.max_gap or max_gap, self.max_speed or max_speed)

    def check_y_down(self, crs: str | None) -> None:
        """Refuses `y_down` once the input has turned out to be geographic."""
        if self.y_down and crs is not None:
            raise GpuflowError(
                f"--y-down is for planar data, but this is in {crs}. Add --planar, or omit it."
            )


def part_of(options: ReadOptions, start: float, end: float) -> ReadOptions:
    """Returns the options for a piece of work that takes progress from `start` to `end`."""
    return options.replace(progress=sub_progress(options.progress, start, end))
