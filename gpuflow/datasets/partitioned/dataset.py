"""The dataset that is worked on partition by partition, as `scan` gives it."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple, Self, TypeVar

import numpy as np

from gpuflow.datasets.dataset import Dataset, MemoryDataset
from gpuflow.datasets.partitioned import sample
from gpuflow.datasets.partitioned.budget import MemoryBudget
from gpuflow.datasets.partitioned.executor import Executor
from gpuflow.datasets.partitioned.partition import Partition, bounds_of_all, extent_of
from gpuflow.model.grid import Grid
from gpuflow.model.limits import NO_LIMITS, LeftOut, Limits
from gpuflow.model.overview import Overview, joined
from gpuflow.model.progress import Progress
from gpuflow.model.selection import Selection
from gpuflow.model.summary import Sums
from gpuflow.model.tracks import Tracks, with_mirroring

if TYPE_CHECKING:
    from gpuflow.compute.warp import WarpedTracks
    from gpuflow.datasets.subset import Subset
    from gpuflow.filters.filter_set import FilterSet

Result = TypeVar("Result")


class _Observed(NamedTuple):
    overview: Overview
    left_out: LeftOut
    partitions: Sequence[Partition]
    finest_partitions: Sequence[Partition]


@dataclass(eq=False, repr=False)
class Scan(Dataset):
    """Tracks in partitions. Whatever it holds on disk or on a cluster goes when it does."""

    _overview: Overview
    _executor: Executor
    _partitions: Sequence[Partition]
    _local_budget: MemoryBudget
    _worker_budget: MemoryBudget
    _columns: int
    _limits: Limits
    _smallest_partitions: Sequence[Partition] | None = None
    """The same tracks, cut as finely as a converted file allows."""
    _ids_repeat: bool | None = None
    _checked: set[Partition] = field(default_factory=set)
    _is_mirrored: bool = False
    _samples: dict[bool, Tracks] = field(default_factory=dict)
    """The sample, by whether it is mirrored. Mirrored copies of the Scan share it."""

    _surveys: list[_Observed] = field(default_factory=list)
    """What was observed, once that has been asked for. Mirrored copies share it too."""

    is_complete = False

    def __repr__(self) -> str:
        return f"<Scan: {self.track_count:,} tracks, {self.points:,} points, {len(self._partitions):,} parts>"

    @property
    def track_count(self) -> int:
        return self._partitions[-1].tracks.stop

    @property
    def points(self) -> int:
        return self._overview.points

    @property
    def counts(self) -> tuple[int, int]:
        return self.track_count, self.points

    @property
    def overview(self) -> Overview:
        return self._observed.overview

    @property
    def overview_as_read(self) -> Overview:
        return self._overview

    @property
    def limits(self) -> Limits:
        return self._limits

    @property
    def left_out(self) -> LeftOut:
        return self._observed.left_out

    @property
    def _observed(self) -> _Observed:
        if not self._surveys:
            self._surveys.append(self._survey())
        return self._surveys[0]

    def _survey(self) -> _Observed:
        finest = self._smallest_partitions or self._partitions
        if self._limits == NO_LIMITS or bounds_of_all([each.bounds for each in finest])[2] == math.inf:
            return _Observed(self._overview, LeftOut(), self._partitions, finest)
        from gpuflow.datasets.partitioned.survey import (
            Survey,
        )  # It loads Numba, which converting does without.

        survey = Survey.of(finest, self._executor)
        overview = replace(self._overview, extent=extent_of(bounds_of_all(survey.bounds)))
        return _Observed(
            overview, survey.left_out, *([*map(survey.observed, each)] for each in (self._partitions, finest))
        )

    @property
    def y_down(self) -> bool:
        return self._overview.y_down

    @property
    def tracks(self) -> Tracks:
        """Random whole tracks, and those that give the sample the extent and the period of all."""
        if not self._samples:
            self._samples[False] = self._sample()
        if self._is_mirrored not in self._samples:
            self._samples[True] = with_mirroring(self._samples[False], True)
        return self._samples[self._is_mirrored]

    def _sample(self) -> Tracks:
        partitions, is_seekable = self._observed.finest_partitions, bool(self._smallest_partitions)
        every = partial(_mapped, self._executor, self._partitions, self._checked)
        tracks = sample.sample_of(partitions, self._executor, is_seekable, every)
        return replace(tracks, report=self._overview.report)

    def gathered(self) -> Dataset:
        """Returns the tracks in memory if they are no more than one partition's worth, and else itself."""
        if self.points > self._local_budget.points_per_partition(self._columns):
            return self
        return MemoryDataset(replace(joined(list(self.map_as_read(_loaded))), report=self._overview.report))

    def mirrored(self, wanted: bool) -> Self:
        wanted = wanted and self._overview.frame.crs is None
        return self if wanted == self._is_mirrored else replace(self, _is_mirrored=wanted)

    def map(self, work: Callable[[Tracks], Result]) -> Generator[Result, None, None]:
        return self._map(self._observed.partitions, work)

    def map_as_read(self, work: Callable[[Tracks], Result]) -> Generator[Result, None, None]:
        return self._map(self._partitions, work)

    def _map(
        self, partitions: Sequence[Partition], work: Callable[[Tracks], Result]
    ) -> Generator[Result, None, None]:
        work = partial(_on_mirrored, work) if self._is_mirrored else work
        return _mapped(self._executor, partitions, self._checked, work)

    def subset(self, warped: "WarpedTracks", selection: Selection, filters: "FilterSet") -> "Subset":
        from gpuflow.datasets.subset import PartitionedSubset

        return PartitionedSubset(warped, selection, map_partitions=self.map, filters=(filters,))

    def ids_repeat(self) -> bool:
        if self._ids_repeat is None:
            ids = np.concatenate(list(self.map_as_read(attrgetter("ids"))))
            distinct = len(set(map(str, ids))) if ids.dtype == object else len(np.unique(ids))
            self._ids_repeat = distinct < len(ids)
        return self._ids_repeat

    def sum_flows(
        self, grid: Grid, directed: bool, backend: str, filters: "FilterSet", progress: Progress | None = None
    ) -> tuple[Sums, int, str]:
        from gpuflow.datasets.partitioned.sums import sum_partition

        totals = self.map(
            partial(sum_partition, grid, directed, backend, filters, self._local_budget, self._worker_budget)
        )
        total = next(totals)
        for number, each in enumerate(totals, 2):
            total += each
            if progress is not None:
                progress(number / len(self._partitions))
        return total.within_budget(), total.tracks, " and ".join(sorted(total.backends))


def _mapped(
    executor: Executor,
    partitions: Sequence[Partition],
    checked: set[Partition],
    work: Callable[[Tracks], Result],
) -> Generator[Result, None, None]:
    with closing(executor.run(each.job(work, each in checked) for each in partitions)) as outcomes:
        for each in partitions:
            answer = [next(outcomes)[0]]
            checked.add(each)
            yield answer.pop()  # No reference stays here while the next is made.


def _on_mirrored(work: Callable[[Tracks], Result], tracks: Tracks) -> Result:
    return work(with_mirroring(tracks, True))


def _loaded(tracks: Tracks) -> Tracks:
    return replace(tracks, columns=dict(tracks.columns))
