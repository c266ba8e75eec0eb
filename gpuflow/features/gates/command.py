"""The command `count`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.datasets.options import ScaleOptions
from gpuflow.features.gates.options import GateOptions, names_file
from gpuflow.filters.options import SelectionOptions
from gpuflow.io.options import ReadOptions
from gpuflow.options.flags import Command, add_files, add_options, add_output

_MAX_LISTED = 20


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_output(parser, "X.csv", "for the counts; without it, only the totals are shown", required=False)
    add_options(parser, GateOptions, only={"gate"}, gate={"required": True})
    parser.add_argument(
        "--interval", metavar="DURATION", help="such as 15m, 1h or 1d (default one row for each gate)"
    )
    parser.add_argument(
        "--crossings", type=Path, metavar="Y.csv", help="for each crossing: .csv, .geojson, .gpkg or .parquet"
    )
    add_options(parser, ReadOptions, SelectionOptions, ScaleOptions)


def run(arguments: Namespace) -> None:
    from gpuflow.commands.files import InputFiles, analysis_options, check_outputs, log, log_left_out
    from gpuflow.errors import GpuflowError
    from gpuflow.features.gates.counts import count_dataset
    from gpuflow.features.gates.labels import direction_names
    from gpuflow.features.gates.reader import check_gates
    from gpuflow.io.units import duration_text, parse_duration
    from gpuflow.io.writers.csv_writer import require_csv_name
    from gpuflow.io.writers.table_writer import check_table_name
    from gpuflow.model.text import pluralize

    outputs = list(filter(None, (arguments.output, arguments.crossings)))
    check_outputs(outputs, [Path(each) for each in arguments.gate if names_file(each)])
    if arguments.output is not None:
        require_csv_name(arguments.output)
    elif outputs or arguments.interval is not None:
        raise GpuflowError("Name the file for the counts with -o X.csv.")
    if arguments.crossings is not None:
        check_table_name(arguments.crossings, "crossings")
    interval = None if arguments.interval is None else parse_duration(arguments.interval, "--interval")
    options, inputs = analysis_options(arguments), InputFiles(arguments)
    check_gates(arguments.gate)
    dataset = inputs.open(outputs)
    counts = count_dataset(dataset, arguments.gate, interval, options)
    log_left_out(dataset.left_out, inputs.name)
    if outputs:
        counts.save(arguments.output, arguments.crossings)
    found = counts.found
    listed = found.gates[: _MAX_LISTED if outputs else None]
    for gate, (one, other), tracks in zip(listed, found.totals, found.tracks, strict=False):
        there, back = direction_names(gate, counts.frame)
        print(
            f"Gate {gate.name!r}: {one:,} left to right ({there}) and {other:,} right to left ({back}), "
            f"by {pluralize(tracks, 'track')}."
        )
    if len(listed) < len(found.gates):
        print(f"{arguments.output} has all {len(found.gates):,} gates.")
    if interval is not None:
        each = pluralize(len(counts.starts), "interval")
        log.info("%s of %s, in %s.", each, duration_text(interval), found.clock.zone)
    for note in counts.notes:
        log.warning("%s", note)


COUNT = Command("count", "Count the tracks that cross lines, by direction and interval.", add_flags, run)
