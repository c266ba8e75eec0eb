"""The fixes of a dataset that filters leave, as the lenses show them, and the sums over those fixes."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from typing import Any, Self, TypeVar

import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.compute.block_index import cull_to_box
from gpuflow.compute.cpu.table import merge_sums
from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.compute.density import UNITS_PER_PASS, density_image
from gpuflow.compute.warp import WarpedTracks, warp_tracks
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.times import during
from gpuflow.model.arrays import Counters, Floats32
from gpuflow.model.box import Box
from gpuflow.model.grid import Grid
from gpuflow.model.lens import Lens
from gpuflow.model.selection import Selection
from gpuflow.model.summary import Sums
from gpuflow.model.time_filter import TimeFilter
from gpuflow.model.tracks import Tracks

Result = TypeVar("Result")


@dataclass(eq=False)
class Subset:
    """Selected fixes of tracks that are all in memory, or of a sample that stands for them in a draft."""

    warped: WarpedTracks
    selection: Selection
    """The selected fixes of the tracks at hand, before the warp."""
    points_each: float = 1.0
    """How many fixes each of these stands for in a draft."""
    tracks_each: float = 1.0

    has_running_totals = False
    """Whether `sums` and `density` are kept up to date by a feed, whose fixes may turn up anywhere."""

    @cached_property
    def shown(self) -> Selection:
        """The selected fixes of the tracks at hand, after the warp."""
        return self.warped.selection(self.selection)

    @property
    def is_draft(self) -> bool:
        return self.points_each != 1

    @property
    def counts(self) -> tuple[int, int]:
        """The numbers of tracks and of fixes. In a draft they are estimates."""
        return round(len(self.selection) * self.tracks_each), round(self.selection.points * self.points_each)

    def during(self, clock: TimeFilter) -> Self:
        return replace(self, selection=during(self.selection, clock))

    def map(self, work: Callable[[WarpedTracks, Selection], Result]) -> Iterator[Result]:
        """Yields `work` of the warped tracks of each partition, and of their selected fixes."""
        yield work(self.warped, self.shown)

    def sums(self, grid: Grid, directed: bool, backend: str) -> tuple[Sums, int]:
        """Returns the flow sums, and the number of tracks that went into them."""
        sums = merge_sums(self.map(partial(_partition_sums, grid, directed, backend)))
        return sums, len(self.selection) if self.is_draft else self.counts[0]

    def density(self, box: Box, width: int, height: int) -> Floats32:
        """Returns an image of `box` with the number of passes through each pixel."""
        images = self.map(partial(_partition_density, box, width, height))
        return np.multiply(
            reduce(partial(np.add, dtype=np.uint64), images), 1 / UNITS_PER_PASS, dtype=np.float32
        )


@dataclass(eq=False, kw_only=True)
class PartitionedSubset(Subset):
    """Selected fixes of tracks in partitions. `selection` covers only their sample."""

    map_partitions: Callable[[Callable[[Tracks], Any]], Generator[Any, None, None]]
    filters: tuple[FilterSet, ...]
    """They are applied to each partition, one after the other."""
    _counts: tuple[int, int] | None = field(default=None, init=False)

    @property
    def counts(self) -> tuple[int, int]:
        if self._counts is None:
            list(self.map(lambda *_: None))
        assert self._counts is not None
        return self._counts

    def during(self, clock: TimeFilter) -> Self:
        return replace(super().during(clock), filters=(*self.filters, FilterSet(clock)))

    def map(self, work: Callable[[WarpedTracks, Selection], Result]) -> Iterator[Result]:
        tracks = points = 0
        with closing(self.map_partitions(partial(_run, work, self.filters, self.warped.lenses))) as results:
            for result, more_tracks, more_points in results:
                check_cancelled()
                tracks, points = tracks + more_tracks, points + more_points
                yield result
        self._counts = tracks, points


def _run(
    work: Callable[[WarpedTracks, Selection], Result],
    filters: tuple[FilterSet, ...],
    lenses: tuple[Lens, ...],
    partition: Tracks,
) -> tuple[Result, int, int]:
    selection, warped = Selection.whole(partition), warp_tracks(partition, lenses)
    for each in filters:
        selection = each.apply(selection)
    return work(warped, warped.selection(selection)), len(selection), selection.points


def _partition_sums(grid: Grid, directed: bool, backend: str, _: WarpedTracks, shown: Selection) -> Sums:
    return choose_backend(backend).sum_flows(shown.tracks, grid, directed, cull_to_box(shown, grid.reach))


def _partition_density(box: Box, width: int, height: int, _: WarpedTracks, shown: Selection) -> Counters:
    return density_image(cull_to_box(shown, box.grown(2 * box.width / width)), box, width, height)
