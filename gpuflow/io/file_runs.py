"""Runs of small files as one array, so that work on each file's fixes need not be done file by file."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gpuflow.model.arrays import Ints
from gpuflow.model.fixes import NO_TIME, Fixes
from gpuflow.model.parallel import in_parallel

Result = TypeVar("Result")

_ROWS_PER_RUN = 1 << 16


class FileRun(NamedTuple):
    """The fixes of neighbouring files, one after another. Each keeps its own numbers of tracks."""

    files: range
    fixes: Fixes
    edges: Ints
    """The row at which each file starts, and the end."""

    def file_of(self, rows: Ints) -> Ints:
        """Returns the file of each row, counted from the first of the run."""
        return np.searchsorted(self.edges, rows, "right") - 1


def map_runs(work: Callable[[FileRun], Result], files: Sequence[Fixes]) -> Iterator[Result]:
    """Calls `work` for runs of `files`, in parallel. A large file is a run by itself, and is not copied."""
    return in_parallel(lambda chosen: work(_joined(files, chosen)), _ranges(files))


def _ranges(files: Sequence[Fixes]) -> Iterator[range]:
    first = rows = 0
    for at, size in enumerate(map(len, files)):
        if at > first and rows + size > _ROWS_PER_RUN:
            yield range(first, at)
            first, rows = at, 0
        rows += size
    if files:
        yield range(first, len(files))


def _joined(files: Sequence[Fixes], chosen: range) -> FileRun:
    own = files[chosen.start : chosen.stop]
    edges = np.cumsum([0, *map(len, own)])
    if len(own) == 1:
        return FileRun(chosen, own[0], edges)
    x, y, track = (np.concatenate([getattr(each, name) for each in own]) for name in ("x", "y", "track"))
    time = np.concatenate([np.full(len(each), NO_TIME) if each.time is None else each.time for each in own])
    return FileRun(chosen, Fixes(x, y, track, np.empty(0), time, own[0].crs), edges)
