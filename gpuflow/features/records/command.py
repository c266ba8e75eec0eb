"""The command `records`."""

from argparse import ArgumentParser, Namespace

from gpuflow.datasets.options import ScaleOptions
from gpuflow.features.records.options import RecordOptions
from gpuflow.filters.options import SelectionOptions
from gpuflow.io.options import ReadOptions
from gpuflow.options.flags import Command, add_files, add_options, add_output


def _add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_output(
        parser, "X.csv", "for the table: id, start, end, duration, length, points and the input's columns"
    )
    add_options(parser, RecordOptions, ReadOptions, SelectionOptions, ScaleOptions)


def _run(arguments: Namespace) -> None:
    from gpuflow.commands.files import NOTHING_LEFT, InputFiles, analysis_options, log, log_left_out
    from gpuflow.features.records.table import records_of
    from gpuflow.io.writers.csv_writer import require_csv_name, write_csv
    from gpuflow.model.text import short_list

    require_csv_name(arguments.output)
    options, inputs = analysis_options(arguments), InputFiles(arguments)
    RecordOptions.of(options.given)  # A wrong choice is refused before a long read.
    dataset = inputs.open([arguments.output])
    table, result = records_of(dataset, options)
    log_left_out(dataset.left_out, inputs.name)
    write_csv(result, arguments.output)
    if not len(table) and not table.tracks_without_row:
        log.warning(NOTHING_LEFT)
    log.info("%s.", table.count_label())
    if varying := [repr(each.name) for each in table.fields if each.spread]:
        log.info("Summarised, as they vary within a row: %s.", short_list(varying))


RECORDS_COMMAND = Command("records", "Write a row for each track or trip, as CSV.", _add_flags, _run)
