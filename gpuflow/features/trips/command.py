"""The command `trips`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.datasets.options import ScaleOptions
from gpuflow.filters.options import SelectionOptions
from gpuflow.io.options import ReadOptions
from gpuflow.io.plans.region_options import RegionOptions
from gpuflow.options.declaration import declared
from gpuflow.options.flags import Command, add_files, add_options, add_output


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_output(parser, "X.csv", "for the trips; also .geojson, .gpkg or .parquet")
    parser.add_argument("--stops", type=Path, metavar="Y.csv", help="for the stops, in the same formats")
    parser.add_argument("--matrix", type=Path, metavar="Z.csv", help="for the trips between the --regions")
    add_options(parser, RegionOptions, only=declared(RegionOptions).keys() - {"doors", "furniture"})
    add_options(parser, SelectionOptions, ReadOptions, ScaleOptions)


def run(arguments: Namespace) -> None:
    from gpuflow.commands.files import InputFiles, analysis_options, check_outputs, log, log_left_out
    from gpuflow.errors import GpuflowError
    from gpuflow.features.trips.result import analyze_trips, output_paths
    from gpuflow.io.plans.options import PlanOptions
    from gpuflow.model.text import pluralize

    regions = RegionOptions.of(vars(arguments))
    zones, files = PlanOptions(**regions.values()), (arguments.output, arguments.stops, arguments.matrix)
    if regions.given and arguments.matrix is None:
        raise GpuflowError("Zones are for the matrix. Name its file with --matrix Z.csv.")
    check_outputs(outputs := list(filter(None, files)), zones.checked_paths())
    output_paths(*files, zones.regions is not None)
    options, inputs = analysis_options(arguments), InputFiles(arguments)
    dataset = inputs.open(outputs)
    found = analyze_trips(dataset, options, zones)
    log_left_out(dataset.left_out, inputs.name)
    found.save(*files)
    for note in found.notes:
        log.info("%s", note)
    pairs = (
        "" if zones.regions is None else f" The matrix has {pluralize(len(found.matrix['trips']), 'row')}."
    )
    log.info("%s and %s.%s", pluralize(len(found), "trip"), pluralize(len(found.stops["x"]), "stop"), pairs)


TRIPS = Command(
    "trips", "Write the trips between stops, the stops, and the matrix between zones.", add_flags, run
)
