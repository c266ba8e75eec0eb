"""The flags of the road network and of map matching."""

from argparse import ArgumentParser
from typing import Any

ROAD_FILE: dict[str, dict[str, Any]] = {
    "road_id": {"metavar": "FIELD", "help": "the field that names each road (default id)"},
    "road_layer": {"metavar": "NAME", "help": "the layer of a GeoPackage"},
    "road_direction": {"metavar": "RULE", "help": "auto (default), drawn (each line one-way) or both"},
}
MATCHING: dict[str, dict[str, Any]] = {
    "gps_error": {
        "metavar": "METRES",
        "type": float,
        "help": "a fix's usual error on each axis (default 10)",
    },
}


def add_road_flags(parser: ArgumentParser, required: bool) -> None:
    group = parser.add_argument_group("roads")
    formats = "GeoJSON, GeoPackage, Shapefile, .osm or .osm.pbf"
    group.add_argument("--roads", metavar="FILE", required=required, help=f"the road network: {formats}")
    for name, settings in (ROAD_FILE | MATCHING).items():
        group.add_argument("--" + name.replace("_", "-"), **settings)
