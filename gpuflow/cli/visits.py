"""Write who was in which region, and when, as CSV."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.cli.flags import add_files, add_groups
from gpuflow.cli.flags.tables import add_table, given
from gpuflow.cli.flags.topology import PLAN, STAYS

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
    from gpuflow.cli import steps
    from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
    from gpuflow.model.words import counted, name_of
    from gpuflow.topology.finding import checked_min_stay, survey
    from gpuflow.topology.log_choice import is_log
    from gpuflow.topology.logs import read_log
    from gpuflow.topology.plans.options import PlanOptions

    outputs = {"table": arguments.output} | given(arguments, _MORE_TABLES)
    options = PlanOptions(**{name: getattr(arguments, name) for name in PLAN})
    steps.check_outputs(
        list(outputs.values()), [*steps.check_inputs(arguments.files), *options.checked_paths()]
    )
    for path in outputs.values():
        require_csv_name(path)
    min_stay = checked_min_stay(arguments.min_stay or 0)
    files, room = arguments.files, arguments.room
    reads_log = is_log(files, room is not None or options.regions is None, arguments.x is not None)
    source = read_log(files[0], room, vars(arguments)) if reads_log else steps.read_tracks(arguments)
    found = survey(source, options, all_levels=True)
    found.tell(name_of(arguments.files), Path(options.source).name)
    visits = found.visits(min_stay)
    tables = {path: getattr(visits, name) for name, path in outputs.items()}
    for path, columns in tables.items():
        write_csv(columns, path)
    steps.log.info(
        f"{counted(len(visits), 'visit')} by {counted(len(found.tracks), 'track')}, among "
        f"{counted(len(visits.regions), 'region')}."
        + (" There are no times, so enter and leave count fixes from 0." if found.tracks.time is None else "")
    )
