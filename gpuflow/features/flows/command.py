"""Write the bundles, and the links between them, as CSV, GeoJSON, GeoPackage or GeoParquet."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.options import SUMMARY, add_files, add_groups
from gpuflow.options.flags import given


def add_flags(parser: ArgumentParser) -> None:
    add_files(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="X.csv",
        help="for the bundles: .csv, .geojson, .gpkg or .parquet",
    )
    parser.add_argument("--links", type=Path, metavar="Y.csv", help="for the links, likewise")
    add_groups(parser, "input", "summary", "scale")


def run(arguments: Namespace) -> None:
    from gpuflow.commands import files
    from gpuflow.commands.progress import terminal_progress
    from gpuflow.features.flows.export import GEOJSON_SUFFIXES, check_summary_name
    from gpuflow.features.flows.summarize import summarize, summarize_parts
    from gpuflow.model.text import pluralize
    from gpuflow.model.tracks import Tracks

    outputs = list(filter(None, (arguments.output, arguments.links)))
    files.check_outputs(outputs)
    for path in outputs:
        check_summary_name(path)
    backend = files.check_summary_flags(arguments)
    tracks = files.read_or_scan(arguments, outputs)
    if isinstance(tracks, Tracks):
        summary, count = summarize(tracks, **given(arguments, SUMMARY)), len(tracks)
    else:
        with terminal_progress("Summarising") as bar:
            summary = summarize_parts(tracks, **given(arguments, SUMMARY), progress=bar)
        count = tracks.track_count
    summary.save(arguments.output, arguments.links)
    if summary.frame.crs is None and any(path.suffix.lower() in GEOJSON_SUFFIXES for path in outputs):
        files.log.info(
            "The positions are planar, but maps take GeoJSON for degrees. For a GIS, write a .gpkg."
        )
    if arguments.scheduler is None:
        files.report_backend(backend)
    else:
        files.log.info("Back end: %s, on the workers.", summary.backend)
    files.log.info(
        f"{pluralize(len(summary), 'bundle')} and {pluralize(len(summary.links['passes']), 'link')} on a "
        f"{summary.grid.columns}x{summary.grid.rows} grid. {summary.tracks_without_chord:,} of "
        f"{pluralize(count, 'track')} had no chord."
    )
