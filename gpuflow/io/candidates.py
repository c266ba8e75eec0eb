"""The values to pick from for the reading options, each with its text."""

from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from gpuflow.model.crs import WGS84


@cache
def zones() -> dict[str, str]:
    """Returns the zones of places, and then whole hours from UTC."""
    names = sorted(each for each in available_timezones() if "/" in each and not each.startswith("Etc/"))
    now = datetime.now()
    places = {name: f"{name.replace('_', ' ')}  ({_offset(now, name)})" for name in names}
    return places | {f"{hours:+03}:00": f"UTC{hours:+03}:00, all year" for hours in range(-12, 15)}


def _offset(now: datetime, zone: str) -> str:
    digits = now.replace(tzinfo=ZoneInfo(zone)).strftime("%z")
    return f"now {digits[:3]}:{digits[3:]}"


@cache
def coordinate_systems() -> dict[str, str]:
    """Returns the current EPSG systems that have two axes, by name."""
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    found = query_crs_info("EPSG", [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS])
    named = {f"EPSG:{each.code}": each.name for each in sorted(found, key=lambda each: each.name.casefold())}
    return {code: f"{name}  ({code})" for code, name in named.items() if code != WGS84}
