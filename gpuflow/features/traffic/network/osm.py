"""Reads the roads for motor vehicles in an OpenStreetMap file."""

from array import array
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError, needs_extra
from gpuflow.features.traffic.network.junctions import RoadAttributes, RoadLines
from gpuflow.features.traffic.network.vector import directions_from, lanes_from
from gpuflow.io.sources.files import open_file
from gpuflow.io.text.xml_stream import escape_ampersands
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

SUFFIXES = (".osm", ".pbf", ".osm.gz", ".osm.bz2", ".xml")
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
        for way in _located_ways(path, report):
            tags = way.tags
            if tags.get("area") == "yes" or tags.get("service") in _NOT_STREETS:
                continue
            for node in way.nodes:
                if node.location.valid():
                    # Overpass can leave the ids out, and then ways meet where they share a position.
                    nodes.append(node.ref or node.x << 32 | node.y & 0xFFFFFFFF)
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


def _located_ways(path: Path, report: Report) -> Iterable[Any]:
    """Returns the highways with the positions of their nodes, wherever in the file those are."""
    import osmium

    source: Any = path
    if path.suffix.lower() in (".osm", ".xml"):
        content = open_file(path).content
        escaped = escape_ampersands(content, report)
        source = osmium.io.File(str(path), "osm")
        if escaped is not content:
            source = osmium.io.FileBuffer(bytes(escaped), "osm")

    def highways() -> Any:
        tags = osmium.filter.TagFilter(*(("highway", kind) for kind in _HIGHWAYS))
        return osmium.FileProcessor(source, osmium.osm.WAY).with_filter(tags)

    # Overpass's `out geom` writes the positions in the ways.
    if any(node.location.valid() for way in islice(highways(), 1) for node in way.nodes):
        yield from highways()
        return
    # Its usual output has the ways before their nodes, so the nodes take a pass of their own.
    locations = osmium.NodeLocationsForWays(index := osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with osmium.io.Reader(source, osmium.osm.NODE) as nodes:
        osmium.apply(nodes, locations)
    yield from highways().with_filter(locations)
    index.clear()


def _oneway(tags: Any) -> str:
    is_implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return str(tags.get("oneway", "yes" if is_implied else "no"))
