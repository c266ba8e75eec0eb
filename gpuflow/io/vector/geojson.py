"""GeoJSON's features. GDAL is not used for these, as it follows links to coordinate systems."""

import re
from collections.abc import Iterator
from typing import Any

from gpuflow.errors import GpuflowError
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import JSON, head_text, sniff_kind
from gpuflow.io.text.json_stream import JsonStream
from gpuflow.model.crs import WGS84
from gpuflow.model.report import Report

_MEMBERS = {"type", "geometry", "properties", "bbox", "crs", "trs", "temporalGeometry", "temporalProperties"}
_CODE = re.compile(r"\b(EPSG|ESRI|IGNF)(?:[:/][\d.]*)?[:/](\w+)$", re.IGNORECASE)
_SIGNATURE = re.compile(
    r'"type"\s*:\s*"Feature(Collection)?"|"(features|temporalGeometry)"\s*:|"geometry"\s*:\s*\{'
    r'|\A\s*\{\s*("type"\s*:\s*"\w+"\s*,\s*"(coordinates|geometries)"|"coordinates"\s*:\s*\[\s*\[)'
)


def is_geojson(file: File) -> bool:
    return sniff_kind(file) == JSON and _SIGNATURE.search(head_text(file, 1 << 16)) is not None


def iter_features(text: JsonStream) -> Iterator[dict[str, Any]]:
    """Yields the features of a collection, a list, or JSON Lines. A bare geometry counts as a feature."""
    for item in text.items(("features",)):
        if not isinstance(item, dict):
            found = str(item)[:40]
            raise GpuflowError(f"The file holds {found!r} where a feature should be. Export it again.")
        if "crs" in item:
            text.head.setdefault("crs", item["crs"])
        if isinstance(item.get("features"), list):
            yield from (feature for feature in item["features"] if isinstance(feature, dict))
        else:
            yield {"geometry": item} if "coordinates" in item or "geometries" in item else item


def properties_of(feature: dict[str, Any]) -> dict[str, Any]:
    """Returns a feature's properties, with its own id unless a property has that name."""
    properties = feature.get("properties")
    if not isinstance(properties, dict):
        # Databases export records that have a geometry among their other members.
        properties = {name: value for name, value in feature.items() if name not in _MEMBERS}
    return {"id": feature["id"], **properties} if "id" in feature else properties


def stated_crs(text: JsonStream, report: Report) -> str | None:
    """Returns the code in the `crs` member of older files. A link is never followed."""
    if (crs := text.head.get("crs")) is None:
        return None
    details = crs.get("properties") if isinstance(crs, dict) else crs
    if isinstance(details, dict):
        details = details.get("name") or details.get("href") or f"EPSG:{details.get('code')}"
    name = str(details)
    if name.upper().endswith(("CRS84", "CRS84H", "CRS::84")):
        return WGS84
    if code := _CODE.search(name):
        return f"{code[1].upper()}:{code[2]}"
    report.notes.append(f"The coordinate system {name[:80]!r} is not a code, so it was not used.")
    return None
