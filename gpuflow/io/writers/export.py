"""Writing tracks, for gpuflow to reopen or for other programs."""

import os
from collections.abc import Iterator
from pathlib import Path

from gpuflow.datasets.dataset import Scanned
from gpuflow.errors import GpuflowError
from gpuflow.io.writers.csv_writer import write_csv_batches
from gpuflow.io.writers.parquet_writer import write_store
from gpuflow.io.writers.track_rows import RowSource
from gpuflow.model.column import Column
from gpuflow.model.progress import Progress, no_progress
from gpuflow.model.tracks import Tracks, require_tracks

_PARQUET_SUFFIXES = ".parquet", ".pq"
_ROWS_PER_BATCH = 1 << 20


def write_tracks(
    tracks: Tracks | Scanned,
    path: str | os.PathLike[str],
    *,
    progress: Progress | None = None,
) -> None:
    """Write a row for each fix: its track, time, position in the input's coordinates, and other columns.

    `path` ends in `.parquet`, which `read` reopens quickly with nothing lost, or in `.csv`.
    `progress` is as in `read`. If it raises, any file that was there is left as it was.
    """
    if not isinstance(tracks, Scanned):
        require_tracks(tracks)
    require_tracks_name(Path(path))
    progress = progress or no_progress
    if Path(path).suffix.lower() in _PARQUET_SUFFIXES:
        write_store(RowSource.of(tracks), path, progress)
    else:
        write_csv_batches(_batches(RowSource.of(tracks), progress), path)


def require_tracks_name(path: Path) -> None:
    if path.suffix.lower() not in (*_PARQUET_SUFFIXES, ".csv"):
        raise GpuflowError(f"{path}: tracks are written as Parquet or CSV. End the name in .parquet or .csv.")


def _batches(every: RowSource, progress: Progress) -> Iterator[dict[str, Column]]:
    for rows, fixes in every.in_slices(_even_slices, ["track_label"], progress):
        columns = rows.columns(fixes)
        if every.ids_repeat:  # Such tracks must not run together when the file is read.
            ids = columns[rows.roles["id"]]
            columns |= {rows.roles["id"]: Column(ids.values + rows.first_number + 1), "track_label": ids}
        yield columns


def _even_slices(tracks: Tracks, start: int) -> list[slice]:
    return [
        slice(at, min(at + _ROWS_PER_BATCH, tracks.points))
        for at in range(start, tracks.points, _ROWS_PER_BATCH)
    ]
