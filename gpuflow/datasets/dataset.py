"""The Dataset protocol, and the datasets that are held in memory."""

import logging
from collections.abc import Callable, Generator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from gpuflow.errors import GpuflowError
from gpuflow.filters.options import SelectionOptions
from gpuflow.io.dataframes import is_dataframe
from gpuflow.io.reader import read
from gpuflow.io.writers.track_rows import TrackRows
from gpuflow.model.assembly.breaks import with_limits
from gpuflow.model.grid import Grid
from gpuflow.model.limits import LeftOut, Limits
from gpuflow.model.overview import Overview
from gpuflow.model.progress import Progress
from gpuflow.model.selection import Selection
from gpuflow.model.summary import Sums
from gpuflow.model.tracks import EventTable, Records, Tracks, require_tracks, with_mirroring
from gpuflow.options.declaration import OptionSet

if TYPE_CHECKING:  # These load Numba, which reading and converting do without.
    from gpuflow.compute.warp import WarpedTracks
    from gpuflow.datasets.subset import Subset
    from gpuflow.filters.filter_set import FilterSet
    from gpuflow.filters.queries import Query

Result = TypeVar("Result")


class TimeWindow(NamedTuple):
    """The times that a live dataset holds."""

    now: int
    seconds: float | None
    """None if nothing is ever dropped."""


class Dataset:
    """The data behind a picture, a summary or an export. The defaults suit tracks that are all in memory."""

    is_complete = True
    """Whether `records` holds every row. If not, it is a sample, and `map` reaches the rest."""

    @property
    def tracks(self) -> Tracks:
        """The tracks at hand, as they were observed to move: all of them, a sample, or a copy of a feed's."""
        from gpuflow.compute.observation.observe import observed

        return observed(self.as_read)

    @property
    def as_read(self) -> Tracks:
        """The same fixes as `tracks`, where the input put them. Partitions have only `map_as_read`."""
        raise NotImplementedError

    @property
    def limits(self) -> Limits | None:
        """What counts as observed movement, or None if `records` are no movement."""
        return self.as_read.limits

    @property
    def left_out(self) -> LeftOut:
        """What `limits` leave out of the whole dataset."""
        from gpuflow.compute.observation.observe import observe

        return observe(self.as_read).left_out

    def with_limits(self, limits: Limits) -> Self | None:
        """Returns the dataset with other limits, or None if its input must be read again for that."""
        return None

    @property
    def records(self) -> Records:
        """The rows at hand, from which filters select. They are `tracks`, unless they have no positions."""
        return self.tracks

    @property
    def y_down(self) -> bool:
        return self.as_read.y_down

    @property
    def counts(self) -> tuple[int, int]:
        """The numbers of tracks and of fixes in the whole dataset."""
        return len(self.records), self.records.points

    @property
    def overview(self) -> Overview:
        return Overview.of(self.tracks)

    @property
    def overview_as_read(self) -> Overview:
        return Overview.of(self.as_read)

    @property
    def window(self) -> TimeWindow | None:
        """The times that are held, if the dataset is live."""
        return None

    @property
    def identity(self) -> object:
        """A value that stays equal while a live dataset is replaced by its later states."""
        return self

    def located(self) -> Tracks:
        """Returns `records` with a position for each row: its own, or that of the place it refers to."""
        return self.tracks

    def mirrored(self, wanted: bool) -> Self:
        """Returns the dataset in a frame that is mirrored or not. See `with_mirroring`."""
        return self

    def map(self, work: Callable[[Tracks], Result]) -> Generator[Result, None, None]:
        """Yields `work` of each partition, in order, maybe from other machines. Closing it drops the rest.

        Each track is whole in one partition, and all partitions have one Frame and the same columns.
        """
        yield work(self.tracks)

    def map_as_read(self, work: Callable[[Tracks], Result]) -> Generator[Result, None, None]:
        """As `map`, with the fixes where the input put them."""
        yield work(self.as_read)

    def ids_repeat(self) -> bool:
        return TrackRows(self.as_read).ids_repeat

    def sum_flows(
        self, grid: Grid, directed: bool, backend: str, filters: "FilterSet", progress: Progress | None = None
    ) -> tuple[Sums, int, str]:
        """Returns the sums of what `filters` leave, the number of its tracks, and the back ends' names."""
        from gpuflow.compute.backend import choose_backend

        chosen, selection = choose_backend(backend), filters.selection_of(self.tracks)
        count = len(self.tracks if selection is None else selection)
        return chosen.sum_flows(self.tracks, grid, directed, selection), count, chosen.name

    def parse_filters(self, options: OptionSet) -> "FilterSet":
        """Returns the filters that the options of `SelectionOptions` ask for."""
        from gpuflow.filters.filter_set import FilterSet
        from gpuflow.filters.parsing import parse_filters

        # The records of partitions are a sample, which would have to be drawn first.
        is_filtered = bool(options[SelectionOptions].given)
        return parse_filters(self.records, options, self.is_complete) if is_filtered else FilterSet()

    def upright(self) -> Self:
        """Returns the dataset in the frame of its picture, in which fixed-point y is upward."""
        return self.mirrored(self.y_down)

    def apply_queries(self, selection: Selection[Records], queries: Sequence["Query"]) -> Selection[Records]:
        """Narrows a selection of `records` to the tracks that every query picks."""
        from gpuflow.filters.queries import apply_queries

        if not queries:
            return selection
        return Selection(
            selection.tracks, apply_queries(Selection(self.located(), selection.runs), queries).runs
        )

    def subset(self, warped: "WarpedTracks", selection: Selection, filters: "FilterSet") -> "Subset":
        """Returns all that `filters` leave. `selection` is what they leave of the tracks at hand."""
        from gpuflow.datasets.subset import Subset

        return Subset(warped, selection)


@dataclass(frozen=True, eq=False)
class MemoryDataset(Dataset):
    """Tracks that are all in memory."""

    _tracks: Tracks

    @property
    def as_read(self) -> Tracks:
        return self._tracks

    @property
    def counts(self) -> tuple[int, int]:
        return len(self._tracks), self._tracks.points

    def with_limits(self, limits: Limits) -> Self | None:
        tracks = replace(self._tracks, report=deepcopy(self._tracks.report))
        return replace(self, _tracks=with_limits(tracks, limits))

    def mirrored(self, wanted: bool) -> Self:
        tracks = with_mirroring(self._tracks, wanted)
        return self if tracks is self._tracks else replace(self, _tracks=tracks)


@dataclass(frozen=True, eq=False)
class TableDataset(Dataset):
    """Timed rows that refer to places but have no positions, such as badge readings or detector counts."""

    _records: Records
    _locate: Callable[[], Tracks]
    _tracks: Tracks | None = field(default=None, kw_only=True)
    """The tracks from which the rows were derived, if there are any."""

    @property
    def records(self) -> Records:
        return self._records

    @cached_property
    def as_read(self) -> Tracks:
        if self._tracks is None:
            raise GpuflowError("This input has no positions, so it has no tracks.")
        return with_mirroring(self._tracks, self._records.frame.mirrored)

    @property
    def limits(self) -> None:
        return None

    @property
    def left_out(self) -> LeftOut:
        """The rows are derived from every fix, by rules of their own."""
        return LeftOut()

    @property
    def y_down(self) -> bool:
        return self._tracks is not None and self._tracks.y_down

    def located(self) -> Tracks:
        return with_mirroring(self._locate(), self._records.frame.mirrored)

    def mirrored(self, wanted: bool) -> Self:
        records = self._records
        if records.frame.mirrored == wanted or not isinstance(records, EventTable) or records.crs is not None:
            return self
        return replace(self, _records=replace(records, frame=replace(records.frame, mirrored=wanted)))


def as_dataset(tracks: Any) -> Dataset:
    """Takes the argument of a public function."""
    return tracks if isinstance(tracks, Dataset) else MemoryDataset(as_tracks(tracks))


def as_tracks(tracks: Any) -> Tracks:
    """Takes Tracks, or reads a data frame, and logs what was guessed or dropped since nobody else will."""
    if is_dataframe(tracks):
        tracks = read(tracks)
        for line in tracks.report.lines():
            logging.getLogger("gpuflow").warning("The table: %s", line)
    require_tracks(tracks)
    return tracks  # type: ignore[no-any-return]


def of_tracks(selection: Selection[Records]) -> Selection:
    """Returns the same selection, typed as one of rows that have positions."""
    require_tracks(selection.tracks)
    return selection  # type: ignore[return-value]
