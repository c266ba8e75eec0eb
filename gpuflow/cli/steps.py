"""The steps that commands have in common. Commands import this only when they run."""

import logging
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gpuflow.cli.flags import given
from gpuflow.cli.input_flags import INPUT
from gpuflow.cli.progress import terminal_progress
from gpuflow.errors import GpuflowError
from gpuflow.io.atomic import check_writable
from gpuflow.io.reading import Listing, read
from gpuflow.model.grid import parse_grid_size
from gpuflow.model.tracks import Tracks

if TYPE_CHECKING:
    from gpuflow.compute.backend import Backend

log = logging.getLogger("gpuflow")


_checked: list[tuple[Sequence[str], Listing]] = []
"""What `check_inputs` last found, until it is read. A large folder takes long to list."""


def read_tracks(arguments: Namespace, progress: Callable[[float], object] | None = None) -> Tracks:
    """Tells what was assumed, dropped or repaired. `progress` stands in for the terminal's bar."""
    tracks = read_silently(arguments, progress)
    for line in filter(None, (" ".join(tracks.report.notes), tracks.report.one_line())):
        log.info("%s: %s", name_of(arguments.files), line)
    return tracks


def read_silently(arguments: Namespace, progress: Callable[[float], object] | None = None) -> Tracks:
    files, listing = _checked.pop() if _checked else (None, None)
    source = listing if files is arguments.files else arguments.files
    with terminal_progress(f"Reading {name_of(arguments.files)}") as bar:
        return read(source, **given(arguments, INPUT), progress=progress or bar)


def name_of(files: Sequence[str]) -> str:
    return (Path(files[0]).name or files[0]) + (f" and {len(files) - 1:,} more" if len(files) > 1 else "")


def check_summary_flags(arguments: Namespace) -> "Backend":
    """Refuses what it can before a long read."""
    from gpuflow.compute.backend import choose_backend  # It loads Numba, which reading does without.

    if arguments.grid is not None:
        parse_grid_size(arguments.grid)
    return choose_backend(arguments.backend or "auto")


def report_backend(backend: "Backend") -> None:
    log.info("Back end: %s (%s).", backend.name, backend.reason)


def check_inputs(files: Sequence[str]) -> list[Path]:
    listing = Listing.of(files)
    _checked[:] = [(files, listing)]
    return list(listing.paths)


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path] = ()) -> None:
    taken = {path.resolve() for path in inputs}
    for path in outputs:
        check_writable(path)
        if path.resolve() in taken:
            raise GpuflowError(f"{path}: this is also an input or another output. Choose another name.")
        taken.add(path.resolve())
