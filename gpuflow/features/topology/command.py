"""Write who was in which region, and when, as CSV."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.features.topology.options import PLAN, STAYS
from gpuflow.options import add_files, add_groups
from gpuflow.options.flags import add_table, given

_MORE_TABLES = {
    "transitions": "for the passes from region to region",
    "stays": "for each region's totals",
    "meetings": "for each time that two tracks share a region",
}


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="X.csv", help="for the visits")
    for name, purpose in _MORE_TABLES.items():
        parser.add_argument(f"--{name}", type=Path, metavar="Y.csv", help=purpose)
    add_table(parser.add_argument_group("regions"), PLAN | STAYS)
    add_groups(parser, "input")


def run(arguments: Namespace) -> None:
    from gpuflow.commands import files as steps
    from gpuflow.features.topology.analysis import analyze_visits, parse_min_stay
    from gpuflow.features.topology.log_detection import is_room_log
    from gpuflow.features.topology.plans.options import PlanOptions
    from gpuflow.features.topology.room_log import read_room_log
    from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
    from gpuflow.model.text import files_label, pluralize

    outputs = {"table": arguments.output} | given(arguments, _MORE_TABLES)
    options = PlanOptions(**{name: getattr(arguments, name) for name in PLAN})
    steps.check_outputs(
        list(outputs.values()), [*steps.check_inputs(arguments.files), *options.checked_paths()]
    )
    for path in outputs.values():
        require_csv_name(path)
    min_stay = parse_min_stay(arguments.min_stay or 0)
    files, room = arguments.files, arguments.room
    reads_log = is_room_log(files, room is not None or options.regions is None, arguments.x is not None)
    source = read_room_log(files[0], room, vars(arguments)) if reads_log else steps.read_tracks(arguments)
    found = analyze_visits(source, options, all_levels=True)
    found.log_notes(files_label(arguments.files), Path(options.source).name)
    visits = found.visits(min_stay)
    tables = {path: getattr(visits, name) for name, path in outputs.items()}
    for path, columns in tables.items():
        write_csv(columns, path)
    steps.log.info(
        f"{pluralize(len(visits), 'visit')} by {pluralize(len(found.tracks), 'track')}, among "
        f"{pluralize(len(visits.regions), 'region')}."
        + (" There are no times, so enter and leave count fixes from 0." if found.tracks.time is None else "")
    )
