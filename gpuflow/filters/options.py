"""The options that narrow down the fixes, for pictures and for the commands that compute."""

from collections.abc import Sequence

from gpuflow.options.declaration import OptionGroup, option


class SelectionOptions(OptionGroup):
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
        "a filter on a column: NAME=A,B, NAME!=A, NAME=LOW..HIGH or NAME>LOW",
        metavar="FILTER",
        repeated=True,
        control="Filters",
        steered=True,
    )
    select: str | Sequence[str] = option(
        (),
        "near:RADIUS:X,Y, inside:POLYGON, trip:POLYGON:POLYGON, like:TOLERANCE:LINE or ids:A,B",
        metavar="QUERY",
        repeated=True,
        steered=True,
    )
