"""Find the road that each fix was on, and write it as CSV."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.features.traffic.options import MATCHING, ROAD_FILE, ROADS
from gpuflow.options import add_files, add_groups
from gpuflow.options.flags import add_table, given


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="X.csv", help="for track, time and edge"
    )
    parser.add_argument("--routes", type=Path, metavar="Y.csv", help="for every edge driven, in order")
    required = {"roads": ROADS["roads"] | {"required": True}}
    add_table(parser.add_argument_group("roads"), required | ROAD_FILE | MATCHING)
    add_groups(parser, "input")


def run(arguments: Namespace) -> None:
    from gpuflow.commands import files
    from gpuflow.features.traffic.analysis import report_lines
    from gpuflow.features.traffic.matching.matcher import match
    from gpuflow.features.traffic.network.reader import read_roads
    from gpuflow.features.traffic.tables import fix_table, route_table
    from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
    from gpuflow.model.report import Report

    outputs = list(filter(None, (arguments.output, arguments.routes)))
    files.check_outputs(outputs, [*files.check_inputs(arguments.files), Path(arguments.roads)])
    for path in outputs:
        require_csv_name(path)
    tracks, report = files.read_tracks(arguments), Report()
    roads = read_roads(arguments.roads, tracks.frame, report, **given(arguments, ROAD_FILE))
    for line in report_lines({"Roads": report}):
        files.log.info("%s", line)
    matched = match(tracks, roads, **given(arguments, MATCHING))
    matched.require_any()
    for path, table in zip(outputs, (fix_table, route_table), strict=False):
        write_csv(table(matched), path)
    others = " The others are wild or off the map, and their `edge` is empty." if matched.unmatched else ""
    files.log.info(f"{tracks.points - matched.unmatched:,} of {tracks.points:,} fixes are on a road.{others}")
