"""A command's input files and outputs."""

import logging
from argparse import Namespace
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from gpuflow.commands.progress import terminal_progress
from gpuflow.datasets.options import ScaleOptions
from gpuflow.errors import GpuflowError
from gpuflow.io.atomic import check_writable, file_identity
from gpuflow.io.input_folders import InputFolders
from gpuflow.io.options import ReadOptions
from gpuflow.io.reader import FileList, read
from gpuflow.model.limits import LeftOut
from gpuflow.model.report import Report
from gpuflow.model.text import files_label
from gpuflow.model.tracks import Tracks
from gpuflow.options.declaration import OptionSet

if TYPE_CHECKING:
    from gpuflow.datasets.dataset import Dataset

log = logging.getLogger("gpuflow")
NOTHING_LEFT = "The filters leave no track."


class InputFiles:
    """The FILES of a command, with the flags that say how to read them. Folders are listed only once."""

    def __init__(self, arguments: Namespace) -> None:
        self._names, self.name = arguments.files, files_label(arguments.files)
        self.reading, self._scale = ReadOptions.of(vars(arguments)), ScaleOptions.of(vars(arguments))

    @cached_property
    def listing(self) -> FileList:
        return FileList.of(self._names)

    def read(self, quietly: bool = False) -> Tracks:
        """Reads the tracks, and tells what was assumed, dropped or repaired."""
        with terminal_progress(f"Reading {self.name}") as bar:
            tracks = read(self.listing, **self.reading.given, progress=bar)
        if not quietly:
            log_report(tracks.report, self.name)
        return tracks

    def open(self, outputs: Sequence[Path]) -> "Dataset":
        """Checks `outputs` and reads the tracks, in partitions if that is asked for or they are too many."""
        from gpuflow.datasets.dataset import MemoryDataset
        from gpuflow.datasets.partitioned.inputs import local_paths
        from gpuflow.datasets.partitioned.scan import is_too_large, scan

        is_local = self._scale.scheduler is None
        check_outputs(outputs, self.listing.places if is_local else local_paths(self._names))
        if not self._scale.given and not is_too_large(self.listing):
            return MemoryDataset(self.read())
        with terminal_progress(f"Reading {self.name}") as bar:
            source = self.listing if is_local else self._names
            scanned = scan(source, **self._scale.given, **self.reading.given, progress=bar)
        log_report(scanned.overview_as_read.report, self.name)
        return scanned


def analysis_options(arguments: Namespace) -> OptionSet:
    """Returns the flags of a command that has the filters. Wrong times are refused before a long read."""
    from gpuflow.filters.parsing import time_filter_of

    options = OptionSet(vars(arguments)).with_defaults(zone=arguments.tz)
    time_filter_of(options)
    return options


def log_report(report: Report, name: str) -> None:
    for line in report.lines():
        log.info("%s: %s", name, line)


def log_left_out(left_out: LeftOut, name: str) -> None:
    if line := left_out.one_line():
        log.info("%s: %s.", name, line)


def log_backend(name: str) -> None:
    from gpuflow.compute.backend import choose_backend  # It loads Numba, which reading does without.

    backend = choose_backend(name)
    log.info("Back end: %s (%s).", backend.name, backend.reason)


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path] = ()) -> None:
    """Refuses an output that is unwritable, an input or another output. Warns of one among inputs."""
    taken, folders = set(map(file_identity, inputs)), InputFolders(inputs)
    for path in outputs:
        check_writable(path)
        if file_identity(path) in taken:
            raise GpuflowError(f"{path}: this is also an input or another output. Choose another name.")
        taken.add(file_identity(path))
        if (warning := folders.warning(path)) and not folders.is_working_folder(path.parent):
            log.warning("Warning: %s", warning)
