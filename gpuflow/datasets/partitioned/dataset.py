"""Tracks in parts, as `scan` gives them."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import TypeVar

import numpy as np

from gpuflow.datasets.dataset import Overview, joined
from gpuflow.datasets.partitioned import sample
from gpuflow.datasets.partitioned.budget import MemoryBudget
from gpuflow.datasets.partitioned.executor import Executor
from gpuflow.datasets.partitioned.partition import Partition
from gpuflow.model.grid import Grid
from gpuflow.model.progress import Progress
from gpuflow.model.summary import Sums
from gpuflow.model.tracks import Tracks

Result = TypeVar("Result")


@dataclass(eq=False, repr=False)
class Scan:
    """It is both `Parts` and `Scanned`. Whatever it holds on disk or on a cluster goes when it does."""

    overview: Overview
    _crew: Executor
    _shares: Sequence[Partition]
    _here: MemoryBudget
    _there: MemoryBudget
    _columns: int
    _smallest_shares: Sequence[Partition] | None = None
    """Of a converted file: the same tracks, cut as finely as can be."""
    _ids_repeat: bool | None = None
    _checked: set[Partition] = field(default_factory=set)

    def __repr__(self) -> str:
        return f"<Scan: {self.track_count:,} tracks, {self.points:,} points, {len(self._shares):,} parts>"

    @property
    def track_count(self) -> int:
        return self._shares[-1].tracks.stop

    @property
    def points(self) -> int:
        return self.overview.points

    @cached_property
    def sample(self) -> Tracks:
        shares, is_seekable = self._smallest_shares or self._shares, self._smallest_shares is not None
        every = partial(_mapped, self._crew, self._shares, self._checked)
        return replace(sample.sample_of(shares, self._crew, is_seekable, every), report=self.overview.report)

    def gathered(self) -> Tracks | None:
        """All the tracks at once, if they are no more than this process would take as one part."""
        if self.points > self._here.points_a_part(self._columns):
            return None
        return replace(joined(list(self.map(_loaded))), report=self.overview.report)

    def map(self, work: Callable[[Tracks], Result]) -> Generator[Result, None, None]:
        return _mapped(self._crew, self._shares, self._checked, work)

    def ids_repeat(self) -> bool:
        if self._ids_repeat is None:
            ids = np.concatenate(list(self.map(attrgetter("ids"))))
            distinct = len(set(map(str, ids))) if ids.dtype == object else len(np.unique(ids))
            self._ids_repeat = distinct < len(ids)
        return self._ids_repeat

    def sum_flows(
        self, grid: Grid, directed: bool, backend: str, progress: Progress | None = None
    ) -> tuple[Sums, str]:
        from gpuflow.datasets.partitioned.sums import (
            sum_partition,  # It loads Numba, which converting does without.
        )

        totals = self.map(partial(sum_partition, grid, directed, backend, self._here, self._there))
        total = next(totals)
        for number, each in enumerate(totals, 2):
            total += each
            if progress is not None:
                progress(number / len(self._shares))
        return total.within_budget(), " and ".join(sorted(total.backends))


def _mapped(
    crew: Executor, shares: Sequence[Partition], checked: set[Partition], work: Callable[[Tracks], Result]
) -> Generator[Result, None, None]:
    with closing(crew.run(share.job(work, share in checked) for share in shares)) as outcomes:
        for share in shares:
            answer = [next(outcomes)[0]]
            checked.add(share)
            yield answer.pop()  # with no reference left here while the next is made


def _loaded(tracks: Tracks) -> Tracks:
    return replace(tracks, columns=dict(tracks.columns))
