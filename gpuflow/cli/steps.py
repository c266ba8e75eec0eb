"""The steps that commands have in common. Commands import this only when they run."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from gpuflow.cli.flags import InputFlags, SummaryFlags
from gpuflow.errors import GpuflowError
from gpuflow.io import formats
from gpuflow.io.atomic import check_writable
from gpuflow.io.files import find_files
from gpuflow.io.reading import read
from gpuflow.model.grid import parse_grid_size
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

log = logging.getLogger("gpuflow")


def read_tracks(files: Sequence[str], flags: InputFlags) -> Tracks:
    tracks = read(list(files), **asdict(flags))
    if tracks.report.notes:
        log.info("%s: %s", name_of(files), " ".join(tracks.report.notes))
    if cleaning := tracks.report.one_line():
        log.warning("%s: %s", name_of(files), cleaning)
    return tracks


def name_of(files: Sequence[str]) -> str:
    return (Path(files[0]).name or files[0]) + (f" and {len(files) - 1:,} more" if len(files) > 1 else "")


def check_summary_flags(flags: SummaryFlags) -> None:
    """Refuses what it can before a long read."""
    from gpuflow.compute.backend import choose_backend

    if flags.grid is not None:
        parse_grid_size(flags.grid)
    choose_backend(flags.backend)


def report_backend(flags: SummaryFlags) -> None:
    from gpuflow.compute.backend import choose_backend

    backend = choose_backend(flags.backend)
    log.info("Back end: %s (%s).", backend.name, backend.reason)


def check_outputs(outputs: Sequence[Path], files: Sequence[str]) -> None:
    taken = {path.resolve() for path in find_files(files, formats.suffixes(), Report())} if files else set()
    for path in outputs:
        check_writable(path)
        if path.resolve() in taken:
            raise GpuflowError(f"{path}: this is also an input or another output. Choose another name.")
        taken.add(path.resolve())
