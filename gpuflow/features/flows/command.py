"""The commands `summarize` and `bench`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.datasets.options import ScaleOptions
from gpuflow.features.flows.options import GridOptions
from gpuflow.filters.options import SelectionOptions
from gpuflow.io.options import ReadOptions
from gpuflow.options.flags import Command, add_files, add_options, add_output
from gpuflow.render.options import AnalysisOptions


def _summarize_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    add_output(parser, "X.csv", "for the bundles: .csv, .geojson, .gpkg or .parquet")
    parser.add_argument("--links", type=Path, metavar="Y.csv", help="for the links, likewise")
    parser.add_argument("--streams", type=Path, metavar="Z.csv", help="for the streams, likewise")
    add_options(parser, ReadOptions, GridOptions, AnalysisOptions, SelectionOptions, ScaleOptions)


def _summarize(arguments: Namespace) -> None:
    from gpuflow.commands.files import (
        NOTHING_LEFT,
        InputFiles,
        analysis_options,
        check_outputs,
        log,
        log_backend,
        log_left_out,
    )
    from gpuflow.commands.progress import terminal_progress
    from gpuflow.compute.backend import choose_backend
    from gpuflow.features.flows.export import save_summary
    from gpuflow.features.flows.summarize import summarize_dataset
    from gpuflow.io.writers.table_writer import GEOJSON_SUFFIXES, check_table_name
    from gpuflow.model.text import pluralize
    from gpuflow.render.overlays.labels import cell_label

    outputs = list(filter(None, (arguments.output, arguments.links, arguments.streams)))
    check_outputs(outputs)
    for path in outputs:
        check_table_name(path, "summaries")
    options = analysis_options(arguments)
    GridOptions.of(options.given)  # A wrong grid is refused before a long read.
    backend = options[AnalysisOptions].backend
    if arguments.scheduler is None or backend != "cuda":  # With a cluster, only the workers need a GPU.
        choose_backend(backend)
    inputs = InputFiles(arguments)
    dataset = inputs.open(outputs)
    with terminal_progress("Summarising") as bar:
        summary = summarize_dataset(dataset, options, bar)
    log_left_out(dataset.left_out, inputs.name)
    summary.save(arguments.output, arguments.links)
    if summary.frame.crs is None and any(path.suffix.lower() in GEOJSON_SUFFIXES for path in outputs):
        log.info("The positions are planar, but maps take GeoJSON for degrees. For a GIS, write a .gpkg.")
    if arguments.scheduler is None:
        log_backend(backend)
    else:
        log.info("Back end: %s, on the workers.", summary.backend)
    tracks = summary.tracks_without_chord + summary.sums.tracks_with_chord
    if not tracks:
        log.warning(NOTHING_LEFT)
    log.info(
        f"{pluralize(len(summary), 'bundle')} and {pluralize(len(summary.links['passes']), 'link')} on a "
        f"{summary.grid.columns}x{summary.grid.rows} grid. {summary.tracks_without_chord:,} of "
        f"{pluralize(tracks, 'track')} had no chord."
    )
    if arguments.streams is not None:
        if options[GridOptions].is_automatic:
            with terminal_progress("Finding streams") as bar:
                summary = summarize_dataset(dataset, options, bar, for_streams=True)
        save_summary(summary, {"streams": arguments.streams})
        cells = cell_label(summary.grid, summary.frame, summary.grid.box.centre[1])
        log.info("%s, from cells of %s.", pluralize(len(summary.stream_lines), "stream"), cells)


def _bench_flags(parser: ArgumentParser) -> None:
    add_files(parser, "*", "tracks to use in place of simulated walks")
    parser.add_argument(
        "--walks", type=int, default=20_000, metavar="N", help="of 200 points (default 20000)"
    )
    add_options(parser, ReadOptions)
    parser.epilog = "The exit code is 1 if the GPU's bits differ from the CPU's."


def _bench(arguments: Namespace) -> int:
    from gpuflow.features.flows.benchmark import run_bench

    return run_bench(arguments)


SUMMARIZE = Command(
    "summarize",
    "Write the bundles, their links and their streams as CSV, GeoJSON, GeoPackage or GeoParquet.",
    _summarize_flags,
    _summarize,
)
BENCH = Command(
    "bench",
    "Time the summary at grids from 16 to 2048, on the CPU and on the GPU if there is one.",
    _bench_flags,
    _bench,
)
