"""The options of visits, and of the maps of regions."""

from collections.abc import Sequence
from typing import Any

from gpuflow.io.plans.region_options import ZONES_SECTION
from gpuflow.options.declaration import OptionGroup, option


class VisitOptions(OptionGroup):
    TITLE = "regions"

    room: str | None = option(
        None,
        "the input is a log with room names in this column",
        metavar="COLUMN",
        control="Room column",
        section=ZONES_SECTION,
    )
    min_stay: float | str = option(
        0.0, "shorter visits go to the one before: 10 (seconds), 2m", metavar="DURATION", control="Min stay"
    )


class GeoTopoOptions(OptionGroup):
    TITLE = "regions"

    map: str | None = option(
        None,
        "the map of the regions: topology (default), plan or hybrid",
        control="Kind of map",
        section=ZONES_SECTION,
        candidates=lambda _: {kind: kind for kind in ("topology", "plan", "hybrid")},
    )
    open: tuple[Any, ...] | None = option(
        None,
        "a floor plan in the hybrid map",
        type=str | Sequence[str] | None,
        metavar="REGION",
        repeated=True,
    )
    group: tuple[Any, ...] = option(
        (),
        "regions that make one node",
        type=str | Sequence[str | Sequence[str]],
        metavar="A,B",
        repeated=True,
    )
    pick: tuple[Any, ...] = option(
        (), "a track that stands out", type=str | int | Sequence[str | int], metavar="ID", repeated=True
    )
    mark_meetings: bool | None = option(None, "mark meetings; by default, for up to 8 tracks")
    arrangement: dict[str, Any] | None = option(
        None, "the map as it was arranged in the window", saved_only=True
    )
