"""The flow summary of a set of tracks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gpuflow.compute.backend import Backend, choose_backend
from gpuflow.compute.columns import bundle_columns, link_columns
from gpuflow.datasets.dataset import Dataset, as_dataset
from gpuflow.errors import GpuflowError
from gpuflow.features.flows.grids import requested_grid, stream_grid
from gpuflow.features.flows.options import GridOptions
from gpuflow.features.flows.streams.builder import Streams, find_streams
from gpuflow.filters.options import SelectionOptions
from gpuflow.model.frame import Frame
from gpuflow.model.grid import Grid, GridSize, padded
from gpuflow.model.progress import Progress
from gpuflow.model.selection import Selection
from gpuflow.model.summary import Sums
from gpuflow.model.table import ResultTable
from gpuflow.model.tracks import Tracks
from gpuflow.options.declaration import File, Numbers, OptionSet
from gpuflow.options.keywords import takes_options
from gpuflow.render.layout import main_area
from gpuflow.render.options import AnalysisOptions

STREAM_DECIMALS = 2


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """The bundles, links and streams of a flow summary, as sums and as the columns that users read."""

    sums: Sums
    bundles: ResultTable
    """i0, j0, i1, j1, x0, y0, x1, y1, passes, forward, tracks: a row for each bundle, ordered by its
    vertices. Positions are in the input's coordinates."""
    links: ResultTable
    """a, b, passes: a row for each pair of linked bundles. `a` < `b` are rows of `bundles`."""
    grid: Grid
    frame: Frame
    directed: bool
    tracks_without_chord: int
    backend: str
    """`cpu` or `cuda`."""

    def __len__(self) -> int:
        return len(self.sums.keys)

    def __repr__(self) -> str:
        return f"<Summary: {len(self):,} bundles on a {self.grid.columns}x{self.grid.rows} grid>"

    @cached_property
    def stream_lines(self) -> Streams:
        return find_streams(self.sums, self.grid, self.directed)

    @cached_property
    def streams(self) -> ResultTable:
        """stream, x, y, passes, forward: a row for each vertex of each stream, in order.

        `forward` are the passes that go in the order of the rows. Positions are in the input's coordinates.
        """
        lines = self.stream_lines
        x, y = self.frame.from_fixed(lines.points.real, lines.points.imag)
        passes, forward = (counts.round(STREAM_DECIMALS) for counts in lines.counts(self.sums))
        return ResultTable(
            {"stream": lines.stream_of_vertex, "x": x, "y": y, "passes": passes, "forward": forward}
        )

    def save(self, path: File, links: File | None = None, streams: File | None = None) -> None:
        """Writes the bundles to `path`, the links to `links`, and the streams to `streams`.

        The ending of each name picks the format: .csv, .geojson, .gpkg or .parquet (GeoParquet).
        """
        from gpuflow.features.flows.export import save_summary

        save_summary(self, {"bundles": path, "links": links, "streams": streams})

    def to_pandas(self) -> Any:
        """Returns the bundles as a data frame. `links` and `streams` have a `to_pandas` of their own."""
        return self.bundles.to_pandas()

    def to_geodataframe(self, *, links: bool = False, streams: bool = False) -> Any:
        """Returns the bundles, links or streams as lines in the input's coordinates. Needs GeoPandas."""
        from gpuflow.features.flows.export import summary_lines

        if links and streams:
            raise GpuflowError("A GeoDataFrame holds either the links or the streams. Ask for one of them.")
        return summary_lines(
            self, "links" if links else "streams" if streams else "bundles"
        ).to_geodataframe()


@takes_options(SelectionOptions)
def summarize(
    tracks: Any,
    grid: GridSize | None = None,
    *,
    cell: float | None = None,
    bounds: Numbers | None = None,
    directed: bool = GridOptions.directed,
    backend: str = AnalysisOptions.backend,
    for_streams: bool = False,
    **filters: Any,
) -> Summary:
    """Bundles the tracks, from `read`, from `scan` or in a data frame, on a grid.

    grid:      N square cells along the longer side of the bounds (64 if not given), or (N, M) rectangles
    cell:      instead of `grid`, a cell's side: planar units, or metres at the centre latitude
    bounds:    x0, y0, x1, y1 in the input's coordinates; by default the tracks', slightly padded
    directed:  keep the two directions of each bundle apart
    backend:   `auto`, `cpu` or `cuda`; the result is the same to the bit
    for_streams:  with neither `grid` nor `cell`, choose cells that suit streams, as a picture does

    The other keywords are filters. They leave the grid as it is, so that summaries can be compared.
    """
    options = OptionSet(locals() | filters)
    return summarize_dataset(as_dataset(tracks), options, for_streams=for_streams)


def summarize_dataset(
    dataset: Dataset, options: OptionSet, progress: Progress | None = None, for_streams: bool = False
) -> Summary:
    asked, analysis, overview = options[GridOptions], options[AnalysisOptions], dataset.overview
    grid, directed = requested_grid(overview, asked.grid, asked.cell, analysis.bounds), bool(asked.directed)
    if for_streams and asked.is_automatic:
        box = padded(overview.extent) if analysis.bounds is None else grid.box
        area = main_area(dataset.tracks) if analysis.bounds is None else box
        grid = stream_grid(dataset.tracks, box, area, choose_backend("cpu"))
    filters = dataset.parse_filters(options)
    sums, tracks, backends = dataset.sum_flows(grid, directed, analysis.backend, filters, progress)
    return summary_of(sums, grid, overview.frame, directed, tracks, backends)


def summarize_on(
    tracks: Tracks, grid: Grid, directed: bool, backend: Backend, selection: Selection | None = None
) -> Summary:
    sums = backend.sum_flows(tracks, grid, bool(directed), selection)
    count = len(tracks if selection is None else selection)
    return summary_of(sums, grid, tracks.frame, bool(directed), count, backend.name)


def summary_of(sums: Sums, grid: Grid, frame: Frame, directed: bool, tracks: int, backend: str) -> Summary:
    """Returns the Summary of `sums`, which are those of so many `tracks`."""
    bundles, links = ResultTable(bundle_columns(sums, frame)), ResultTable(link_columns(sums, grid, directed))
    return Summary(sums, bundles, links, grid, frame, directed, tracks - sums.tracks_with_chord, backend)
