"""Find the road that each fix was on, and write it as CSV."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.cli.flags import add_files, add_groups
from gpuflow.cli.flags.tables import add_table, given
from gpuflow.cli.flags.traffic import MATCHING, ROAD_FILE, ROADS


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
    from gpuflow.cli import steps
    from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
    from gpuflow.model.report import Report
    from gpuflow.traffic.analysis import lines_of_reports
    from gpuflow.traffic.matching.match import match
    from gpuflow.traffic.network.road_files import read_roads
    from gpuflow.traffic.tables import fix_table, route_table

    outputs = list(filter(None, (arguments.output, arguments.routes)))
    steps.check_outputs(outputs, [*steps.check_inputs(arguments.files), Path(arguments.roads)])
    for path in outputs:
        require_csv_name(path)
    tracks, report = steps.read_tracks(arguments), Report()
    roads = read_roads(arguments.roads, tracks.frame, report, **given(arguments, ROAD_FILE))
    for line in lines_of_reports({"Roads": report}):
        steps.log.info("%s", line)
    matched = match(tracks, roads, **given(arguments, MATCHING))
    matched.require_any()
    for path, table in zip(outputs, (fix_table, route_table), strict=False):
        write_csv(table(matched), path)
    others = " The others are wild or off the map, and their `edge` is empty." if matched.unmatched else ""
    steps.log.info(f"{tracks.points - matched.unmatched:,} of {tracks.points:,} fixes are on a road.{others}")
