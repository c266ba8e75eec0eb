"""The flow summary of a set of tracks."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuflow.compute.backend import Backend, choose_backend
from gpuflow.compute.columns import bundle_columns, link_columns
from gpuflow.datasets.dataset import Scanned
from gpuflow.features.flows.grids import requested_grid
from gpuflow.model.frame import Frame
from gpuflow.model.grid import Grid, GridSize
from gpuflow.model.progress import Progress
from gpuflow.model.selection import Selection
from gpuflow.model.summary import SummaryTables, Sums
from gpuflow.model.tracks import Tracks, require_tracks


class Summary(SummaryTables):
    """The bundles and links that `summarize` finds."""

    def save(self, path: str | os.PathLike[str], links: str | os.PathLike[str] | None = None) -> None:
        """Write the bundles to `path`, and the links to `links`.

        The ending of each name picks the format: .csv, .geojson, .gpkg or .parquet (GeoParquet).
        """
        from gpuflow.features.flows.export import save_summary

        save_summary(self, path, links)

    def to_geodataframe(self, *, links: bool = False) -> Any:
        """The bundles, or else the links, as lines in the input's coordinates. Needs GeoPandas."""
        from gpuflow.features.flows.export import summary_frame

        return summary_frame(self, links)


def summarize(
    tracks: Tracks | Scanned,
    grid: GridSize | None = None,
    *,
    cell: float | None = None,
    bounds: str | Sequence[float] | None = None,
    directed: bool = False,
    backend: str = "auto",
) -> Summary:
    """Bundle the tracks, from `read` or from `scan`, on a grid.

    grid:      N square cells along the longer side of the bounds (64 if not given), or (N, M) rectangles
    cell:      instead of `grid`, a cell's side: planar units, or metres at the centre latitude
    bounds:    x0, y0, x1, y1 in the input's coordinates; by default the tracks', slightly padded
    directed:  keep the two directions of each bundle apart
    backend:   `auto`, `cpu` or `cuda`; the result is the same to the bit
    """
    if isinstance(tracks, Scanned):
        return summarize_parts(tracks, grid, cell=cell, bounds=bounds, directed=directed, backend=backend)
    require_tracks(tracks)
    return summarize_on(tracks, requested_grid(tracks, grid, cell, bounds), directed, choose_backend(backend))


def summarize_parts(
    tracks: Scanned,
    grid: GridSize | None = None,
    *,
    cell: float | None = None,
    bounds: str | Sequence[float] | None = None,
    directed: bool = False,
    backend: str = "auto",
    progress: Progress | None = None,
) -> Summary:
    """As `summarize`, to the bit."""
    frame, (x, y) = tracks.overview.frame, np.array(tracks.overview.extent, np.int32).reshape(2, 2).T
    corners = Tracks(x, y, np.array([0, 2]), np.zeros(1), frame)
    chosen = requested_grid(corners, grid, cell, bounds)
    sums, backends = tracks.sum_flows(chosen, bool(directed), backend, progress)
    return summary_of(sums, chosen, frame, bool(directed), tracks.track_count, backends)


def summarize_on(
    tracks: Tracks, grid: Grid, directed: bool, backend: Backend, selection: Selection | None = None
) -> Summary:
    sums = backend.sum_flows(tracks, grid, bool(directed), selection)
    return summary_of(
        sums,
        grid,
        tracks.frame,
        bool(directed),
        len(tracks if selection is None else selection),
        backend.name,
    )


def summary_of(sums: Sums, grid: Grid, frame: Frame, directed: bool, tracks: int, backend: str) -> Summary:
    """`sums` are those of so many tracks."""
    return Summary(
        sums=sums,
        bundles=bundle_columns(sums, frame),
        links=link_columns(sums, grid, directed),
        grid=grid,
        frame=frame,
        directed=directed,
        tracks_without_chord=tracks - sums.tracks_with_chord,
        backend=backend,
    )
