"""Finds the column that plays each role in a table of counts or detectors."""

import re
from collections.abc import Mapping

from gpuflow.errors import GpuflowError
from gpuflow.io import column_names
from gpuflow.io.plain_table import PlainTable

_DETECTORS = ("detector", "sensor", "station", "site", "loop", "counter", "det")
_LIKELY_NAMES = {
    "detector": (*(f"{name}_id" for name in _DETECTORS), *_DETECTORS, "id"),
    "edge": ("edge_id", "edge", "road_id", "link_id"),
    "time": (),
    "flow": ("flow_veh_h", "flow", "flow_rate", "vph", "veh_h", "q"),
    "count": ("count", "counts", "volume", "vehicles", "vehicle_count"),
    "speed": ("speed_kmh", "speed", "v"),
    "occupancy": ("occupancy_pct", "occupancy", "occ"),
    "bearing": ("bearing", "heading", "azimuth", "direction", "dir", "richtung"),
    "lanes": ("lanes", "lane_count", "num_lanes"),
    "lane": ("lane", "lane_id", "lane_no"),
    "name": ("street", "name", "street_name", "road", "description"),
    "x": (),
    "y": (),
}
_LOOSE_PATTERNS = {
    "flow": re.compile(r"flow"),
    "count": re.compile(r"\bcounts?\b|volume"),
    "speed": re.compile(r"^(?!.*(wind|gust|limit|max)).*speed"),
    "occupancy": re.compile(r"occupancy"),
}
ROLES = tuple(_LIKELY_NAMES)


def check_roles(named: Mapping[str, str]) -> None:
    if unknown := [role for role in named if role not in ROLES]:
        raise GpuflowError(f"--column has no role {unknown[0]!r}. Choose from: {', '.join(ROLES)}.")


def column_for(role: str, table: PlainTable, named: Mapping[str, str]) -> str | None:
    """Returns the user's column for a role if this table has it, or else a likely one with no other role."""
    if role in named and ((found := table.find(named[role])) or named[role].lower() == "none"):
        return found
    taken = {table.find(name) for name in named.values()}
    if (found := table.find(*_LIKELY_NAMES[role])) and found not in taken:
        return found
    pattern = _LOOSE_PATTERNS.get(role)
    free = (name for name in table.names if name not in taken)
    loose = [name for name in free if pattern and pattern.search(column_names.words(name))]
    if len(loose) > 1:
        raise GpuflowError(
            f"{table.source}: Several columns could hold the {role}: {', '.join(map(repr, loose))}. "
            f"Choose one with --column {role}=NAME."
        )
    return loose[0] if loose else None


def check_names(named: Mapping[str, str], tables: list[PlainTable]) -> None:
    for role, name in named.items():
        if role != "time" and name.lower() != "none" and not any(table.find(name) for table in tables):
            known = ", ".join(repr(each) for table in tables for each in table.names) or "none"
            raise GpuflowError(f"--column {role}={name}: There is no such column. The columns are: {known}.")
