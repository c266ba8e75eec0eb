"""The options that narrow down the fixes, for pictures and for the commands that compute."""

import math
from collections.abc import Sequence
from numbers import Real

from gpuflow.errors import GpuflowError
from gpuflow.io.units import parse_duration
from gpuflow.options.declaration import OptionGroup, option

TRIPS, TRACKS = "trips", "tracks"


def _parse_min_stop(value: object, flag: str) -> float:
    return math.inf if str(value).strip().lower() == "none" else parse_duration(value, flag, "none or ")


def _parse_radius(radius: object, flag: str) -> float:
    if not isinstance(radius, Real) or not 0 < float(radius) < math.inf:
        raise GpuflowError(f"{flag} must be a length above 0, in metres or planar units, not {radius!r}.")
    return float(radius)


class TripOptions(OptionGroup):
    """What a trip is, for the command `trips` and for whatever selects trips."""

    TITLE = "filters"

    split: str | None = option(
        None, "a trip ends wherever this column changes", metavar="COLUMN", control="Split by", steered=True
    )
    min_stop: float | None = option(
        None,
        "the shortest stop that ends a trip, or none (default 5m)",
        type=str | float | None,
        unit="seconds",
        metavar="DURATION",
        parse=_parse_min_stop,
        control="Min stop",
        steered=True,
    )
    stop_radius: float | None = option(
        None,
        "how far an object at a stop may move, in metres or planar units (default: to suit each track)",
        metavar="LENGTH",
        parse=_parse_radius,
        steered=True,
    )


class SelectionOptions(TripOptions):
    TITLE = "filters"

    period: str | Sequence[object] | None = option(
        None, "such as 2026-03-01T08:00/2026-03-01T10:00", metavar="FROM/TO", control="Timeline", steered=True
    )
    hours: str | None = option(
        None, "hours of the day, such as 7-10,16-19", metavar="HOURS", control="Time: hours", steered=True
    )
    weekdays: str | None = option(
        None, "such as mon-fri", metavar="DAYS", control="Time: weekdays", steered=True
    )
    zone: str | None = option(
        None,
        "the zone in which times are given and shown (default that of the input, or UTC)",
        metavar="ZONE",
        control="Zone",
        steered=True,
    )
    where: str | Sequence[str] = option(
        (),
        "a filter on a column or the id: NAME=A,B*, NAME!=A, NAME=LOW..HIGH or NAME>LOW",
        metavar="FILTER",
        repeated=True,
        control="Filters",
        steered=True,
    )
    select: str | Sequence[str] = option(
        (),
        "near:RADIUS:X,Y, inside:POLYGON, trip:POLYGON:POLYGON, like:TOLERANCE:LINE, "
        "ids:A,B or passes:ID@SECONDS",
        metavar="QUERY",
        repeated=True,
        steered=True,
    )
    select_by: str = option(
        TRIPS, "what a query picks, whole", choices=(TRIPS, TRACKS), control="Select", steered=True
    )
