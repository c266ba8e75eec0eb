"""The options of stops and of flows between zones in pictures."""

from functools import partial
from typing import Any

from gpuflow.io.plans.region_options import ZONES_SECTION, fields_of
from gpuflow.options.declaration import OptionGroup, map_paths, option


class TripMapOptions(OptionGroup):
    TITLE = "trips"

    stops: bool = option(False, "show the stops, by the time spent there", control="Stops", steered=True)
    od: Any = option(
        None,
        "show the trips between these polygons as flows from origin to destination",
        metavar="ZONES",
        paths=map_paths,
        control="Flows between zones",
        section=ZONES_SECTION,
    )
    od_field: str | None = option(
        None,
        "the field that names those zones",
        metavar="FIELD",
        control="Zone names",
        section=ZONES_SECTION,
        candidates=partial(fields_of, "od"),
    )
