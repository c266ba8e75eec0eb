"""Reads the roads for motor vehicles in an OpenStreetMap file."""

from array import array
from pathlib import Path
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError, needs_extra
from gpuflow.features.traffic.network.junctions import RoadAttributes, RoadLines
from gpuflow.features.traffic.network.vector import directions_from, lanes_from
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

SUFFIXES = (".osm", ".pbf", ".osm.gz", ".osm.bz2")
_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
_HIGHWAYS = (
    *_CLASSES,
    *(f"{name}_link" for name in _CLASSES),
    *("unclassified", "residential", "living_street", "service", "busway", "road"),
)
_NOT_STREETS = ("parking_aisle", "driveway", "drive-through", "emergency_access")


def read_osm(path: Path, frame: Frame, report: Report) -> tuple[RoadLines, RoadAttributes]:
    if frame.crs is None:
        raise GpuflowError(
            "OpenStreetMap is in degrees, but the other positions are planar. Give their --crs."
        )
    with needs_extra("osm", "Reading OpenStreetMap"):
        import osmium

    nodes, degrees, offsets, road = array("q"), array("d"), [0], []
    rows: list[tuple[int, str, str, str]] = []

    def end_line() -> None:
        if len(nodes) - offsets[-1] > 1:
            offsets.append(len(nodes))
            road.append(len(rows))
        del nodes[offsets[-1] :], degrees[2 * offsets[-1] :]

    try:
        ways = osmium.FileProcessor(path, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        ways = ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        for way in ways.with_filter(osmium.filter.TagFilter(*(("highway", kind) for kind in _HIGHWAYS))):
            tags = way.tags
            if tags.get("area") == "yes" or tags.get("service") in _NOT_STREETS:
                continue
            for node in way.nodes:
                if node.location.valid():
                    nodes.append(node.ref)
                    degrees.extend((node.lon, node.lat))
                else:  # An extract cuts ways at its border.
                    report.drop("nodes of ways that are not in the file", 1)
                    end_line()
            end_line()
            name = tags.get("name") or tags.get("ref", "")
            rows.append((way.id, _oneway(tags), name, tags.get("lanes", "")))
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise GpuflowError(f"This cannot be read as OpenStreetMap ({error}). Export it again.") from None
    if not road:
        raise GpuflowError(
            "There are no roads for motor vehicles. Export the ways tagged `highway`, with their nodes."
        )

    x, y = frame.degrees_to_fixed(degrees[::2], degrees[1::2])
    lines = RoadLines(x + 1j * y, np.array(offsets), np.unique(nodes, return_inverse=True)[1], np.array(road))
    ids, oneway, names, lanes = (np.array(column, object) for column in zip(*rows, strict=True))
    return lines, RoadAttributes(ids.astype(np.int64), *directions_from(oneway), names, lanes_from(lanes))


def _oneway(tags: Any) -> str:
    is_implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return str(tags.get("oneway", "yes" if is_implied else "no"))
