"""The command `summarize`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.datasets.options import ScaleOptions
from gpuflow.features.flows.options import GridOptions
from gpuflow.io.options import ReadOptions
from gpuflow.options.declaration import OptionSet
from gpuflow.options.flags import Command, add_files, add_options, add_output
from gpuflow.render.options import AnalysisOptions


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_output(parser, "X.csv", "for the bundles: .csv, .geojson, .gpkg or .parquet")
    parser.add_argument("--links", type=Path, metavar="Y.csv", help="for the links, likewise")
    add_options(parser, ReadOptions, GridOptions, AnalysisOptions, ScaleOptions)


def run(arguments: Namespace) -> None:
    from gpuflow.commands.files import InputFiles, check_outputs, log, log_backend
    from gpuflow.commands.progress import terminal_progress
    from gpuflow.compute.backend import choose_backend
    from gpuflow.features.flows.export import GEOJSON_SUFFIXES, check_summary_name
    from gpuflow.features.flows.summarize import summarize_dataset
    from gpuflow.model.text import pluralize

    outputs = list(filter(None, (arguments.output, arguments.links)))
    check_outputs(outputs)
    for path in outputs:
        check_summary_name(path)
    options = OptionSet(vars(arguments))
    GridOptions.of(options.given)  # A wrong grid is refused before a long read.
    backend = options[AnalysisOptions].backend
    if arguments.scheduler is None or backend != "cuda":  # With a cluster, only the workers need a GPU.
        choose_backend(backend)
    dataset = InputFiles(arguments).open(outputs)
    with terminal_progress("Summarising") as bar:
        summary = summarize_dataset(dataset, options, bar)
    summary.save(arguments.output, arguments.links)
    if summary.frame.crs is None and any(path.suffix.lower() in GEOJSON_SUFFIXES for path in outputs):
        log.info("The positions are planar, but maps take GeoJSON for degrees. For a GIS, write a .gpkg.")
    if arguments.scheduler is None:
        log_backend(backend)
    else:
        log.info("Back end: %s, on the workers.", summary.backend)
    log.info(
        f"{pluralize(len(summary), 'bundle')} and {pluralize(len(summary.links['passes']), 'link')} on a "
        f"{summary.grid.columns}x{summary.grid.rows} grid. {summary.tracks_without_chord:,} of "
        f"{pluralize(dataset.counts[0], 'track')} had no chord."
    )


SUMMARIZE = Command(
    "summarize",
    "Write the bundles, and the links between them, as CSV, GeoJSON, GeoPackage or GeoParquet.",
    add_flags,
    run,
)
