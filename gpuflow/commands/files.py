"""The steps that commands have in common. Commands import this only when they run."""

import logging
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gpuflow.commands.progress import terminal_progress
from gpuflow.errors import GpuflowError
from gpuflow.io.atomic import check_writable, file_identity
from gpuflow.io.reader import FileList, read
from gpuflow.model.grid import parse_grid_size
from gpuflow.model.report import Report
from gpuflow.model.text import files_label
from gpuflow.model.tracks import Tracks
from gpuflow.options import GROUPS
from gpuflow.options.flags import given
from gpuflow.options.reading import INPUT

if TYPE_CHECKING:
    from gpuflow.compute.backend import Backend
    from gpuflow.datasets.partitioned.dataset import Scan

log = logging.getLogger("gpuflow")


_checked: list[tuple[Sequence[str], FileList]] = []
"""What `check_inputs` last found, until it is read. A large folder takes long to list."""


def read_tracks(arguments: Namespace) -> Tracks:
    """Tells what was assumed, dropped or repaired."""
    tracks = read_silently(arguments)
    tell(tracks.report, files_label(arguments.files))
    return tracks


def read_or_scan(arguments: Namespace, outputs: Sequence[Path]) -> "Tracks | Scan":
    """In parts with --memory or --scheduler, or if the input is too large. `outputs` are checked first."""
    from gpuflow.datasets.partitioned.inputs import local_paths
    from gpuflow.datasets.partitioned.scan import is_too_large, scan

    scale = given(arguments, GROUPS["scale"])
    check_outputs(
        outputs, local_paths(arguments.files) if "scheduler" in scale else check_inputs(arguments.files)
    )
    if not scale and not is_too_large(_checked[0][1]):
        return read_tracks(arguments)
    source = arguments.files if "scheduler" in scale else _checked.pop()[1]
    with terminal_progress(f"Reading {files_label(arguments.files)}") as bar:
        scanned = scan(source, **scale, **given(arguments, INPUT), progress=bar)
    tell(scanned.overview.report, files_label(arguments.files))
    return scanned


def tell(report: Report, name: str) -> None:
    for line in report.lines():
        log.info("%s: %s", name, line)


def read_silently(arguments: Namespace) -> Tracks:
    files, listing = _checked.pop() if _checked else (None, None)
    source = listing if files is arguments.files else arguments.files
    with terminal_progress(f"Reading {files_label(arguments.files)}") as bar:
        return read(source, **given(arguments, INPUT), progress=bar)


def check_summary_flags(arguments: Namespace) -> "Backend":
    """Refuses what it can before a long read."""
    from gpuflow.compute.backend import choose_backend  # It loads Numba, which reading does without.

    if arguments.grid is not None:
        parse_grid_size(arguments.grid)
    is_for_workers = arguments.backend == "cuda" and getattr(arguments, "scheduler", None) is not None
    return choose_backend("auto" if is_for_workers else arguments.backend or "auto")


def report_backend(backend: "Backend") -> None:
    log.info("Back end: %s (%s).", backend.name, backend.reason)


def check_inputs(files: Sequence[str]) -> list[Path]:
    listing = FileList.of(files)
    _checked[:] = [(files, listing)]
    return list(listing.paths)


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path] = ()) -> None:
    taken = set(map(file_identity, inputs))
    for path in outputs:
        check_writable(path)
        if file_identity(path) in taken:
            raise GpuflowError(f"{path}: this is also an input or another output. Choose another name.")
        taken.add(file_identity(path))
