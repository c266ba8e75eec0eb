"""The commands `traffic` and `match`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.features.traffic.options import DetectorOptions, DiagramOptions, RoadOptions
from gpuflow.io.options import ReadOptions
from gpuflow.options.flags import Command, add_files, add_options, add_output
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


def add_match_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_output(parser, "X.csv", "for track, time and edge")
    parser.add_argument("--routes", type=Path, metavar="Y.csv", help="for every edge driven, in order")
    add_options(parser, RoadOptions, roads={"required": True})
    add_options(parser, ReadOptions)


def run_match(arguments: Namespace) -> None:
    from gpuflow.commands.files import InputFiles, check_outputs, log
    from gpuflow.features.traffic.analysis import report_lines
    from gpuflow.features.traffic.matching.matcher import match
    from gpuflow.features.traffic.network.reader import read_roads
    from gpuflow.features.traffic.tables import fix_table, route_table
    from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
    from gpuflow.model.report import Report

    outputs = list(filter(None, (arguments.output, arguments.routes)))
    inputs, asked = InputFiles(arguments), RoadOptions.of(vars(arguments))
    check_outputs(outputs, [*inputs.listing.places, Path(arguments.roads)])
    for path in outputs:
        require_csv_name(path)
    tracks, report = inputs.read(), Report()
    road_options = asked.road_id, asked.road_table, asked.road_direction
    roads = read_roads(arguments.roads, tracks.frame, report, *road_options)
    for line in report_lines({"Roads": report}):
        log.info("%s", line)
    matched = match(tracks, roads, asked.gps_error)
    matched.require_any()
    for path, table in zip(outputs, (fix_table, route_table), strict=False):
        write_csv(table(matched), path)
    others = " The others are wild or off the map, and their `edge` is empty." if matched.unmatched else ""
    log.info(f"{tracks.points - matched.unmatched:,} of {tracks.points:,} fixes are on a road.{others}")


MATCH = Command(
    "match", "Find the road that each fix was on, and write it as CSV.", add_match_flags, run_match
)
