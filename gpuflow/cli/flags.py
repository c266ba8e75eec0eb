"""Flags that several commands share. Nothing heavy is imported here, so that --help is quick."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any

BOX = "X0,Y0,X1,Y1"

# Each flag is the keyword of the same name in gpuflow.read, gpuflow.summarize or gpuflow.plot.
INPUT: dict[str, dict[str, Any]] = {
    "id": {"metavar": "COLUMN", "help": "the track's column, by name or number"},
    "time": {
        "metavar": "COLUMN",
        "help": "the time's column; COLUMN:dmy, :mdy, :s or :ms says how to read it",
    },
    "x": {"metavar": "COLUMN", "help": "the column of x or longitude"},
    "y": {"metavar": "COLUMN", "help": "the column of y or latitude"},
    "crs": {"metavar": "CODE", "help": "the coordinate system, such as EPSG:27700"},
    "planar": {"action": "store_true", "help": "positions are on a plane, not on the Earth"},
    "tz": {"metavar": "ZONE", "help": "the zone of times that state none (default UTC)"},
    "fps": {"metavar": "RATE", "type": float, "help": "times are frame numbers, at this rate"},
}
SUMMARY: dict[str, dict[str, Any]] = {
    "grid": {"metavar": "N", "help": "N square cells along the longer side, or NxM rectangles"},
    "cell": {"metavar": "SIZE", "type": float, "help": "a cell's side, in metres or planar units"},
    "bounds": {"metavar": BOX, "help": "the grid's area, in the input's coordinates"},
    "directed": {"action": "store_true", "help": "keep the two directions apart"},
    "backend": {"metavar": "NAME", "help": "auto (default), cpu or cuda"},
}
STYLE: dict[str, dict[str, Any]] = {
    "layer": {
        "metavar": "NAME",
        "action": "append",
        "help": "raw, quantized, bundles or curves; may be repeated (default raw and curves)",
    },
    "weight": {"metavar": "NAME", "help": "what width and colour show: tracks (default) or passes"},
    "width": {"metavar": "FACTOR", "type": float, "help": "a factor on the widths of flows"},
    "arrows": {
        "action": BooleanOptionalAction,
        "help": "arrowheads on flows that have a direction (default on)",
    },
    "palette": {"metavar": "NAME", "help": "ember (default), lagoon, ice or grey"},
    "theme": {"metavar": "NAME", "help": "dark (default) or light"},
    "bare": {"action": "store_true", "help": "no legend and no text"},
}
FRAMING: dict[str, dict[str, Any]] = {
    "size": {"metavar": "WxH", "help": "of the map, in pixels"},
    "view": {"metavar": BOX, "help": "what to show, in the input's coordinates"},
    "title": {"metavar": "TEXT", "help": "in place of the file's name"},
}
GROUPS = {"input": INPUT, "summary": SUMMARY, "picture": FRAMING | STYLE}


def add_files(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILES", help="files, folders or globs of tracks")


def add_groups(parser: ArgumentParser, *titles: str) -> None:
    for title in titles:
        group = parser.add_argument_group(title)
        for name, settings in GROUPS[title].items():
            group.add_argument(f"--{name}", **settings)


def given(arguments: Namespace, flags: dict[str, Any]) -> dict[str, Any]:
    """Those of `flags` that the user gave, so that each default is kept in one place: the Python API."""
    return {name: value for name in flags if (value := getattr(arguments, name)) is not None}
