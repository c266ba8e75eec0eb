from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from gpuflow.cli.flags import Files, InputFlags, SummaryFlags


def summarize(
    files: Files,
    output: Annotated[Path, Option("--output", "-o", help="The CSV file of bundles to write.")],
    links: Annotated[Path | None, Option(help="Also write the links, to this CSV file.")] = None,
    *,
    reading: InputFlags,
    flags: SummaryFlags,
) -> None:
    """Write the bundles, and the links between them, as CSV."""
    from gpuflow.cli.steps import check_outputs, check_summary_flags, log, read_tracks, report_backend
    from gpuflow.flows import summarize as flows
    from gpuflow.io.summary_csv import require_csv_name, write_columns
    from gpuflow.render.labels import counted

    outputs = [output] if links is None else [output, links]
    check_outputs(outputs, files)
    for path in outputs:
        require_csv_name(path)
    check_summary_flags(flags)
    tracks = read_tracks(files, reading)
    summary = flows.summarize(tracks, **asdict(flags))
    for path, columns in zip(outputs, (summary.bundles, summary.links), strict=False):
        write_columns(columns, summary.frame, path)
    report_backend(flags)
    log.info(
        f"{counted(len(summary), 'bundle')} and {counted(len(summary.links['passes']), 'link')} on a "
        f"{summary.grid.columns}x{summary.grid.rows} grid. {summary.tracks_without_chord:,} of "
        f"{counted(len(tracks), 'track')} had no chord."
    )
