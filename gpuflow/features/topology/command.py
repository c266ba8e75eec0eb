"""The command `visits`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.features.topology.options import VisitOptions
from gpuflow.io.options import ReadOptions
from gpuflow.io.plans.region_options import RegionOptions
from gpuflow.options.declaration import declared
from gpuflow.options.flags import Command, add_files, add_options, add_output

_MORE_TABLES = {
    "transitions": "for the passes from region to region",
    "stays": "for each region's totals",
    "meetings": "for each time that two tracks share a region",
}


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_output(parser, "X.csv", "for the visits")
    for name, purpose in _MORE_TABLES.items():
        parser.add_argument(f"--{name}", type=Path, metavar="Y.csv", help=purpose)
    without_furniture = declared(RegionOptions, VisitOptions).keys() - {"furniture"}
    add_options(parser, RegionOptions, VisitOptions, only=without_furniture)
    add_options(parser, ReadOptions)


def run(arguments: Namespace) -> None:
    from gpuflow.commands.files import InputFiles, check_outputs, log, log_left_out
    from gpuflow.compute.observation.observe import observe
    from gpuflow.features.topology.analysis import analyze_visits, parse_min_stay
    from gpuflow.features.topology.log_detection import is_room_log
    from gpuflow.features.topology.room_log import read_room_log
    from gpuflow.io.plans.options import PlanOptions
    from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
    from gpuflow.model.text import pluralize
    from gpuflow.model.tracks import Tracks

    outputs = {"table": arguments.output}
    outputs |= {name: path for name in _MORE_TABLES if (path := getattr(arguments, name))}
    options = PlanOptions(**RegionOptions.of(vars(arguments)).values())
    asked = VisitOptions.of(vars(arguments))
    inputs = InputFiles(arguments)
    check_outputs(list(outputs.values()), [*inputs.listing.places, *options.checked_paths()])
    for path in outputs.values():
        require_csv_name(path)
    min_stay = parse_min_stay(asked.min_stay or 0)
    files, room = arguments.files, asked.room
    reads_log = is_room_log(files, room is not None or options.regions is None, arguments.x is not None)
    source = read_room_log(files[0], room, inputs.reading.given) if reads_log else inputs.read()
    found = analyze_visits(source, options, all_levels=True)
    found.log_notes(inputs.name, Path(options.source).name)
    if isinstance(source, Tracks):
        log_left_out(observe(source).left_out, inputs.name)
    visits = found.visits(min_stay)
    tables = {path: getattr(visits, name) for name, path in outputs.items()}
    for path, columns in tables.items():
        write_csv(columns, path)
    log.info(
        f"{pluralize(len(visits), 'visit')} by {pluralize(len(found.tracks), 'track')}, among "
        f"{pluralize(len(visits.regions), 'region')}."
        + (" There are no times, so enter and leave count fixes from 0." if found.tracks.time is None else "")
    )


VISITS = Command("visits", "Write who was in which region, and when, as CSV.", add_flags, run)
