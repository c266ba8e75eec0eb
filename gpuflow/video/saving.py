"""Tracks as the table `track,frame,time,x,y`, with the scene's picture beside it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io.footage import Footage, picture_beside, write_footage
from gpuflow.io.homography import Homography
from gpuflow.io.writers.csv_writer import write_csv_batches
from gpuflow.video.following import Run

COLUMNS = ["track", "frame", "time", "x", "y"]
Rows = dict[str, NDArray[Any]]


def rows_of(run: Run, homography: Homography | None) -> Iterator[Rows]:
    """Track by track, numbered from 1 in the order in which they appear."""
    kept = beyond = 0
    for number, path in enumerate(run.paths, 1):
        feet = path.boxes[:, :2]
        x, y = (feet.round(2) if homography is None else homography.to_ground(feet).round(3)).T
        is_known = np.isfinite(x)
        kept, beyond = kept + is_known.sum(), beyond + (~is_known).sum()
        columns = np.full(len(x), number), path.frames, path.seconds.round(3), x, y
        yield {name: column[is_known] for name, column in zip(COLUMNS, columns, strict=True)}
    if not kept:
        raise GpuflowError(f"{run.clip.path}: the point pairs put every track above the horizon. Check them.")
    if beyond:
        run.notes.append(f"Points at or above the homography's horizon were dropped: {beyond:,}.")


def save_run(run: Run, homography: Homography | None, table: Path) -> None:
    footage = Footage(run.clip.path, picture_beside(table), run.clip.fps, homography)
    write_csv_batches(rows_of(run, homography), table)
    write_footage(footage, run.picture[..., ::-1])
