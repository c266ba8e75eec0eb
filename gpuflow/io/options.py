"""What a user can say about an input file. Anything left out is detected."""

import math
from collections.abc import Callable, Mapping
from datetime import timedelta
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

from gpuflow.errors import GpuflowError
from gpuflow.io.units import parse_max_gap, parse_max_speed
from gpuflow.model.limits import Limit, Limits
from gpuflow.model.progress import Progress, no_progress, sub_progress
from gpuflow.options.declaration import OptionGroup, option

if TYPE_CHECKING:
    from gpuflow.io.tables.table import Table


MAIN_SECTION, MORE_SECTION = "Reading", "More"
_main, _more = (partial(option, section=name) for name in (MAIN_SECTION, MORE_SECTION))
_RATES = "1 2.5 5 7 10 12.5 15 20 24 25 29.97 30 50 60"
_ENCODINGS = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp874": "Thai",
    "gbk": "Simplified Chinese",
    "big5": "Traditional Chinese",
    "shift_jis": "Japanese",
    "cp949": "Korean",
}


def _column(help: str, control: str) -> Any:
    return _main(
        None,
        help,
        type=str | int | None,
        metavar="COLUMN",
        parse=lambda value, _: str(value),
        control=control,
    )


def _zones(_: Mapping[str, Any]) -> Mapping[str, str]:
    from gpuflow.io.candidates import zones

    return zones()


def _systems(_: Mapping[str, Any]) -> Mapping[str, str]:
    from gpuflow.io.candidates import coordinate_systems

    return coordinate_systems()


def _parse_crs(value: str | int, _: str) -> str:
    from gpuflow.model.crs import crs_name

    return crs_name(value)


def _parse_rate(value: float, flag: str) -> float:
    if not (isinstance(value, Real) and 0 < value < math.inf):
        raise GpuflowError(f"{flag} must be a number above 0, not {value!r}.")
    return value


class ReadOptions(OptionGroup):
    TITLE = "input"

    id: str | None = _column("the track's column, by header or by number from 1", "Id column")
    time: str | None = _column(
        "the time's column; COLUMN:dmy, :mdy, :s or :ms says how to read it", "Time column"
    )
    x: str | None = _column("the column of x or longitude", "X or longitude")
    y: str | None = _column("the column of y or latitude", "Y or latitude")
    crs: str | None = _main(
        None,
        "the coordinate system, such as EPSG:27700",
        type=str | int | None,
        metavar="CODE",
        parse=_parse_crs,
        control="Coordinates",
        candidates=_systems,
    )
    planar: bool = _main(False, "positions are on a plane, not on the Earth", control="Planar")
    tz: str | None = _main(
        None,
        "the zone of times that state none (default UTC)",
        metavar="ZONE",
        control="Time zone",
        candidates=_zones,
    )
    fps: float | None = _main(
        None,
        "times are frame numbers, at this rate",
        unit="frames a second",
        metavar="RATE",
        parse=_parse_rate,
        control="Frame rate",
        candidates=lambda _: {rate: rate for rate in _RATES.split()},
    )
    y_down: bool = _main(False, "planar y grows downward, as pixels do", control="Y points down")
    max_gap: Limit | None = _more(
        None,
        "break lines at gaps: auto (the default), none, or pauses longer than 90 (seconds), 5m, 2h",
        type=float | str | timedelta | None,
        metavar="auto|none|TIME",
        parse=parse_max_gap,
        control="Gaps",
        candidates=lambda _: {each: each for each in ("none", "1m", "5m", "30m", "1h", "1d")},
    )
    max_speed: Limit | None = _more(
        None,
        "leave out wild fixes and jumps: auto (the default), none, or steps faster than 40 (metres or planar "
        "units a second), 150km/h, 90mph, 30kn",
        type=float | str | None,
        metavar="auto|none|SPEED",
        parse=parse_max_speed,
        control="Speed",
        candidates=lambda _: {each: each for each in ("none", "20km/h", "150km/h", "1200km/h")},
    )
    encoding: str | None = _more(
        None,
        "the encoding of text that is not Unicode, such as cp1251 or shift_jis",
        control="Encoding",
        candidates=lambda _: {code: f"{name}  ({code})" for code, name in _ENCODINGS.items()},
    )
    table: str | None = _more(
        None,
        "the sheet of a workbook, or the layer of a GeoPackage",
        control="Sheet or layer",
    )

    progress: Progress = staticmethod(no_progress)
    """Readers call it now and then with the share of the file that is done. It may raise, to cancel."""
    among_others: bool = False
    """Whether the file is one of several."""
    is_partial: bool = False
    """Whether these are only the first rows of a feed, in which ids need not repeat yet."""
    verdicts: dict[Any, Any] | None = None
    """What the values showed about each header so far. Tables that share it are judged only once."""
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
