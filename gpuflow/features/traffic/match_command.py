"""The command `match`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.features.traffic.options import RoadOptions
from gpuflow.io.options import ReadOptions
from gpuflow.options.flags import Command, add_files, add_options, add_output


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
    check_outputs(outputs, [*inputs.listing.paths, Path(arguments.roads)])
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
