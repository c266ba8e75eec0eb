"""Export of a dataset's tracks, for gpuflow to reopen or for other programs."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gpuflow.datasets.dataset import Dataset, as_dataset
from gpuflow.errors import GpuflowError
from gpuflow.io.writers.csv_writer import write_csv_batches
from gpuflow.io.writers.parquet_writer import write_store
from gpuflow.io.writers.track_rows import RowSource, TrackRows
from gpuflow.model.column import Column
from gpuflow.model.overview import joined
from gpuflow.model.progress import Progress, no_progress
from gpuflow.model.selection import START, STOP, Selection
from gpuflow.model.tracks import Tracks, with_mirroring

if TYPE_CHECKING:
    from gpuflow.filters.filter_set import FilterSet

MAX_GATHERED_POINTS = 20_000_000
"""The limit on a selection that is gathered from partitions."""
_PARQUET_SUFFIXES = ".parquet", ".pq"
_ROWS_PER_BATCH = 1 << 20


def write_tracks(
    tracks: Tracks | Dataset,
    path: str | os.PathLike[str],
    *,
    progress: Progress | None = None,
) -> None:
    """Writes a row for each fix: its track, time, position in the input's coordinates, and other columns.

    `path` ends in `.parquet`, which `read` reopens quickly with nothing lost, or in `.csv`.
    `progress` is as in `read`. If it raises, any file that was there is left as it was.
    """
    dataset = as_dataset(tracks)
    require_tracks_name(Path(path))
    rows = RowSource(dataset.overview_as_read, dataset.ids_repeat(), dataset.map_as_read(_identity))
    if Path(path).suffix.lower() in _PARQUET_SUFFIXES:
        write_store(rows, path, progress or no_progress)
    else:
        write_csv_batches(_batches(rows, progress or no_progress), path)


def selected_tracks(dataset: Dataset, filters: "FilterSet") -> Tracks:
    """Returns a copy of all that `filters` leave, with the positions that the input had."""
    from gpuflow.compute.cpu.threads import check_cancelled

    copies, points = [], 0
    for copy in filter(None, dataset.map_as_read(partial(_copy_selected, filters))):
        check_cancelled()
        copies.append(copy)
        if (points := points + copy.points) > MAX_GATHERED_POINTS and not dataset.is_complete:
            raise GpuflowError(
                f"The selection is past the limit of {MAX_GATHERED_POINTS:,} points. Narrow it."
            )
    if not copies:
        raise GpuflowError("No track is selected.")
    return joined(copies)


def _copy_selected(filters: "FilterSet", tracks: Tracks) -> Tracks | None:
    from gpuflow.compute.observation.observe import observed

    runs = filters.apply(Selection.whole(observed(tracks))).runs
    if not len(runs):
        return None
    # The copy is of the fixes as read, so runs that only a gap parts are joined again.
    is_joined = (runs[1:, START] == runs[:-1, STOP]) & ~np.isin(runs[1:, START], tracks.line_offsets)
    firsts, lasts = runs[np.append(True, ~is_joined)], runs[np.append(~is_joined, True)]
    firsts[:, STOP] = lasts[:, STOP]
    return with_mirroring(Selection(tracks, firsts).copied(), False)


def _identity(tracks: Tracks) -> Tracks:
    return tracks


def require_tracks_name(path: Path) -> None:
    if path.suffix.lower() not in (*_PARQUET_SUFFIXES, ".csv"):
        raise GpuflowError(f"{path}: tracks are written as Parquet or CSV. End the name in .parquet or .csv.")


def _batches(every: RowSource, progress: Progress) -> Iterator[dict[str, Column]]:
    for rows, fixes in every.in_slices(_even_slices, [TrackRows.LABEL], progress):
        yield rows.with_distinct_ids(rows.columns(fixes), every.ids_repeat)


def _even_slices(tracks: Tracks, start: int) -> list[slice]:
    return [
        slice(at, min(at + _ROWS_PER_BATCH, tracks.points))
        for at in range(start, tracks.points, _ROWS_PER_BATCH)
    ]
