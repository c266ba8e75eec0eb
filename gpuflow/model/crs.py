"""Coordinate reference systems, through pyproj, which is loaded only for those other than WGS 84."""

from functools import cache
from typing import TYPE_CHECKING

from gpuflow.errors import GpuflowError

if TYPE_CHECKING:
    from pyproj import Transformer

WGS84 = "EPSG:4326"


def crs_name(crs: object) -> str:
    """Returns the authority code of anything that pyproj accepts, or its WKT if it has none."""
    if str(crs).upper() in (WGS84, "4326", "WGS84", "OGC:CRS84"):
        return WGS84
    import pyproj

    try:
        parsed = pyproj.CRS.from_user_input(crs)
        name = parsed.to_string()
        to_wgs84(name)
    except pyproj.exceptions.ProjError:
        raise GpuflowError(
            f"{crs!r} is not a known coordinate system on Earth. Give --crs a code such as EPSG:27700, "
            "or use --planar."
        ) from None
    return WGS84 if parsed.equals(WGS84, ignore_axis_order=True) else name


def is_projected(crs: str) -> bool:
    source = None if crs == WGS84 else to_wgs84(crs).source_crs
    return source is not None and source.is_projected


@cache
def to_wgs84(crs: str) -> "Transformer":
    import pyproj

    return pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
