"""The flow summary of tracks that come in parts."""

from collections.abc import Callable, Sequence

import numpy as np

from gpuflow.flows.gridding import requested_grid
from gpuflow.flows.summarize import summary_of
from gpuflow.model.grid import GridSize
from gpuflow.model.parts import Scanned
from gpuflow.model.summary import Summary
from gpuflow.model.tracks import Tracks


def summarize_parts(
    tracks: Scanned,
    grid: GridSize | None = None,
    *,
    cell: float | None = None,
    bounds: str | Sequence[float] | None = None,
    directed: bool = False,
    backend: str = "auto",
    progress: Callable[[float], object] | None = None,
) -> Summary:
    """As `summarize`, to the bit."""
    frame, (x, y) = tracks.overview.frame, np.array(tracks.overview.extent, np.int32).reshape(2, 2).T
    corners = Tracks(x, y, np.array([0, 2]), np.zeros(1), frame)
    chosen = requested_grid(corners, grid, cell, bounds)
    sums, backends = tracks.sum_flows(chosen, bool(directed), backend, progress)
    return summary_of(sums, chosen, frame, bool(directed), tracks.track_count, backends)
