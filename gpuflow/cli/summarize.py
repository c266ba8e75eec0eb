"""Write the bundles, and the links between them, as CSV, GeoJSON, GeoPackage or GeoParquet."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gpuflow.cli.flags import SUMMARY, add_files, add_groups, given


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
    add_groups(parser, "input", "summary")


def run(arguments: Namespace) -> None:
    from gpuflow.cli import steps
    from gpuflow.flows.summarize import summarize
    from gpuflow.io.summary_export import GEOJSON_SUFFIXES, check_summary_name
    from gpuflow.render.labels import counted

    outputs = list(filter(None, (arguments.output, arguments.links)))
    steps.check_outputs(outputs, steps.check_inputs(arguments.files))
    for path in outputs:
        check_summary_name(path)
    backend = steps.check_summary_flags(arguments)
    tracks = steps.read_tracks(arguments)
    summary = summarize(tracks, **given(arguments, SUMMARY))
    summary.save(arguments.output, arguments.links)
    if tracks.crs is None and any(path.suffix.lower() in GEOJSON_SUFFIXES for path in outputs):
        steps.log.info(
            "The positions are planar, but maps take GeoJSON for degrees. For a GIS, write a .gpkg."
        )
    steps.report_backend(backend)
    steps.log.info(
        f"{counted(len(summary), 'bundle')} and {counted(len(summary.links['passes']), 'link')} on a "
        f"{summary.grid.columns}x{summary.grid.rows} grid. {summary.tracks_without_chord:,} of "
        f"{counted(len(tracks), 'track')} had no chord."
    )
