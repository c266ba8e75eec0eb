"""The steps that commands have in common. Commands import this only when they run."""

import logging
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from gpuflow.cli.flags import given
from gpuflow.cli.input_flags import INPUT
from gpuflow.compute.backend import Backend, choose_backend
from gpuflow.errors import GpuflowError
from gpuflow.io import formats
from gpuflow.io.atomic import check_writable
from gpuflow.io.files import find_files
from gpuflow.io.reading import read
from gpuflow.model.grid import parse_grid_size
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

log = logging.getLogger("gpuflow")


def read_tracks(arguments: Namespace) -> Tracks:
    tracks = read(arguments.files, **given(arguments, INPUT))
    for line in filter(None, (" ".join(tracks.report.notes), tracks.report.one_line())):
        log.info("%s: %s", name_of(arguments.files), line)
    return tracks


def name_of(files: Sequence[str]) -> str:
    return (Path(files[0]).name or files[0]) + (f" and {len(files) - 1:,} more" if len(files) > 1 else "")


def check_summary_flags(arguments: Namespace) -> Backend:
    """Refuses what it can before a long read."""
    if arguments.grid is not None:
        parse_grid_size(arguments.grid)
    return choose_backend(arguments.backend or "auto")


def report_backend(backend: Backend) -> None:
    log.info("Back end: %s (%s).", backend.name, backend.reason)


def check_inputs(files: Sequence[str]) -> list[Path]:
    return find_files(files, formats.suffixes(), Report())


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path] = ()) -> None:
    taken = {path.resolve() for path in inputs}
    for path in outputs:
        check_writable(path)
        if path.resolve() in taken:
            raise GpuflowError(f"{path}: this is also an input or another output. Choose another name.")
        taken.add(path.resolve())
