"""Flags that several commands share. Nothing heavy is imported here, so that --help is quick."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any

from gpuflow.cli.input_flags import INPUT

BOX = "X0,Y0,X1,Y1"

# Each flag is the keyword of the same name in gpuflow.summarize or gpuflow.plot.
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
            group.add_argument("--" + name.replace("_", "-"), **settings)


def given(arguments: Namespace, flags: dict[str, Any]) -> dict[str, Any]:
    """Those of `flags` that the user gave, so that each default is kept in one place: the Python API."""
    return {name: value for name in flags if (value := getattr(arguments, name)) is not None}
