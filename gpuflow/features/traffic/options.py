"""The options of roads, detectors and periods."""

from collections.abc import Sequence
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.options.declaration import OptionGroup, map_paths, option

CITY, ROAD, ZONE = LEVELS = ("city", "road", "zone")
DEFAULT_NEIGHBOURS, MAX_NEIGHBOURS = 3, 7
_SECTION = "Traffic"


def _file(help: str, control: str) -> Any:
    return option(None, help, metavar="FILE", paths=map_paths, control=control, section=_SECTION)


def _parse_neighbours(count: int, flag: str) -> int:
    if count not in range(1, MAX_NEIGHBOURS + 1):
        raise GpuflowError(f"{flag} must be from 1 to {MAX_NEIGHBOURS}, not {count!r}.")
    return count


def _parse_band(share: float, flag: str) -> float:
    if not 0 < share <= 1:
        raise GpuflowError(f"{flag} must be a share above 0 and up to 1, such as 0.9, not {share!r}.")
    return share


class RoadOptions(OptionGroup):
    TITLE = "traffic"

    roads: Any = _file("the road network: GeoJSON, GeoPackage, Shapefile, .osm or .osm.pbf", "Roads")
    road_id: str | None = option(
        None,
        "the field that names each road (default id)",
        metavar="FIELD",
        control="Road id field",
        section=_SECTION,
    )
    road_table: str | None = option(
        None, "the roads' layer in a GeoPackage", control="Road layer", section=_SECTION
    )
    road_direction: str = option(
        "auto",
        "auto, drawn (each line one-way) or both",
        metavar="RULE",
        control="Road direction",
        section=_SECTION,
    )
    gps_error: float = option(
        10.0, "a fix's usual error on each axis", unit="metres", control="GPS error", section=_SECTION
    )


class DetectorOptions(OptionGroup):
    TITLE = "traffic"

    detectors: Any = _file("a table of each detector's position; perhaps bearing and lanes", "Detectors")
    counts: Any = _file("a table of detector, time, and count or flow; perhaps speed or occupancy", "Counts")
    conditions: Any = _file("a table of times and outside conditions, such as rain_mm", "Conditions")
    interval: float | str | None = option(
        None,
        "such as 5 or 1h (default 15, or that of longer counts)",
        unit="minutes",
        control="Count interval",
        section=_SECTION,
    )
    column: str | Sequence[str] = option(
        (),
        "such as count=Total",
        metavar="ROLE=NAME",
        repeated=True,
        control="Count columns",
        section=_SECTION,
    )
    raw_counts: bool = option(
        False, "leave out the Hampel and Tukey filters", control="Raw counts", section=_SECTION
    )
    vehicle_length: float = option(
        6.5,
        "a vehicle's length with the loop's, for occupancy",
        unit="metres",
        control="Vehicle length",
        section=_SECTION,
    )


class DiagramOptions(OptionGroup):
    TITLE = "traffic"

    when: str | None = option(
        None, "such as peak, rain, mon-fri,7-10h or 'temperature_c<0'", metavar="PERIOD", control="Periods"
    )
    against: str | None = option(
        None, "a second period that `versus` cannot hold, such as dry", saved_only=True
    )
    map_versus: bool = option(False, "the map shows the second period")
    road: str | None = option(
        None, "whose diagrams to show: a detector, a road's id or a street", control="Road"
    )
    focus: str | None = option(None, "the window's first view", choices=LEVELS)
    neighbours: int | None = option(
        None, "add the N nearest counted roads", metavar="N", parse=_parse_neighbours, control="Nearby"
    )
    band: float = option(
        0.8,
        "how many of the points on each side of a curve its band holds",
        unit="share",
        parse=_parse_band,
        control="Band",
    )
