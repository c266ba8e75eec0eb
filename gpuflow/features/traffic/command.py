"""The command `traffic`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.features.traffic.options import DetectorOptions, DiagramOptions, RoadOptions
from gpuflow.io.options import ReadOptions
from gpuflow.options.flags import Command, add_files, add_options
from gpuflow.render.options import FilterOptions, StyleOptions, ViewOptions


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser, "*", "files, folders or globs of probe tracks")
    outputs = parser.add_argument_group("outputs", "With none of these, a window opens.")
    outputs.add_argument("-o", "--output", type=Path, metavar="X.csv", help="each edge in each interval")
    outputs.add_argument("--diagrams", type=Path, metavar="X.png", help="the fundamental diagrams")
    outputs.add_argument("--series", action="store_true", help="add the time series to them")
    outputs.add_argument("--curves", type=Path, metavar="X.csv", help="their curves and bands")
    values = "free-flow speed, capacity, critical density"
    outputs.add_argument("--values", type=Path, metavar="X.csv", help=values)
    outputs.add_argument("--speed-map", type=Path, metavar="X.png", help="the roads, coloured by speed")
    whose = "whose diagrams to show: a detector, a road's id or a street; may be repeated"
    road = {"action": "append", "help": whose}
    add_options(parser, RoadOptions, DetectorOptions, DiagramOptions, road=road)
    versus = {"help": "a second period to overlay, such as off-peak, dry or 16-19"}
    add_options(parser, FilterOptions, only=["period", "hours", "weekdays", "zone", "versus"], versus=versus)
    theme = {"help": "dark (default for the map) or light (default for diagrams)"}
    of_pictures = ["size", "view", "title", "width", "theme", "bare"]
    add_options(parser, ViewOptions, StyleOptions, only=of_pictures, theme=theme)
    underlays = (group for each in parser.get_default("features") if each.order < 0 for group in each.options)
    add_options(parser, ReadOptions, *underlays)


def run(arguments: Namespace) -> None:
    from gpuflow.features.traffic.outputs import run_traffic

    run_traffic(arguments)


TRAFFIC_COMMAND = Command(
    "traffic", "Find speed, flow and density on each road, and draw its fundamental diagrams.", add_flags, run
)
