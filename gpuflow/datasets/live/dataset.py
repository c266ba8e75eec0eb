"""The dataset of a live feed: its state at one moment.

Unfiltered sums and densities come from running totals, at a cost that does not grow with the window.
Whatever needs the fixes themselves works on a copy of them.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Self

from gpuflow.compute.warp import WarpedTracks
from gpuflow.datasets.dataset import MemoryDataset, TimeWindow
from gpuflow.datasets.live.feed import Feed
from gpuflow.datasets.live.sums import LiveDensity, LiveSums
from gpuflow.datasets.live.window import Aggregate, SlidingWindow
from gpuflow.datasets.subset import Subset
from gpuflow.filters.filter_set import FilterSet
from gpuflow.model.arrays import Floats32, Points
from gpuflow.model.box import Box
from gpuflow.model.fixes import MICROS
from gpuflow.model.grid import Grid
from gpuflow.model.limits import Limits
from gpuflow.model.selection import STOP, TRACK, Selection
from gpuflow.model.summary import Sums

UNDER_WAY_SECONDS = 60
MAX_COPYING_SHARE = 0.05
"""The share of the time that copies may take while only the timeline, the panels and hovering need them."""
MIN_COPY_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class LiveDataset(MemoryDataset):
    """A feed at one moment. While it uses running totals, `tracks` may be a little older than the rest."""

    feed: Feed
    copied_version: int
    next_copy: float
    """When the fixes may be copied again, on the monotonic clock."""
    accepted: int
    """How many fixes the feed had taken."""
    _counts: tuple[int, int]
    _window: TimeWindow
    _heads: Points | None
    """Where the tracks that are under way last were. None unless it uses running totals."""
    _inherited: dict[object, object]
    """The keys of the running totals that the state before this one used, by their kind."""
    _used: dict[object, object] = field(default_factory=dict)

    @classmethod
    def of(
        cls, feed: Feed, last: "LiveDataset | None" = None, needs_fixes: bool = True, mirrored: bool = False
    ) -> "LiveDataset":
        """Returns the feed's present state, which shares what it can with the `last` one. It needs a fix.

        A first state leaves the window as it is, since another view may be showing it.
        """
        with feed.window() as window:
            inherited = {} if needs_fixes or last is None else last._inherited | last._used
            if last is not None:
                window.mirror(mirrored)
                window.keep_aggregates(inherited.values())
            started, now = time.monotonic(), window.clock.now
            assert now is not None
            if last is None or last.tracks.frame != window.frame or last._must_copy(window, needs_fixes):
                tracks, version = window.snapshot(), feed.version
                next_copy = started + max(MIN_COPY_SECONDS, (time.monotonic() - started) / MAX_COPYING_SHARE)
            elif needs_fixes and last._heads is None and last.copied_version == feed.version:
                return last
            else:
                window.judge_if_due()
                tracks, version, next_copy = last.as_read, last.copied_version, last.next_copy
            seconds = (now - window.start) / MICROS if window.is_full else window.rules.seconds
            heads = None if needs_fixes else window.heads(now - UNDER_WAY_SECONDS * MICROS)
            state = window.accepted, window.counts, TimeWindow(now, seconds), heads, inherited
        dataset = cls(tracks, feed, version, next_copy, *state)
        # Otherwise the window's own thread would work these out.
        _ = dataset.tracks.extent, dataset.tracks.period, dataset.left_out
        return dataset

    def _must_copy(self, window: SlidingWindow, needs_fixes: bool) -> bool:
        is_wanted = needs_fixes or self.feed.has_ended or self.is_copy_due or self.limits != window.limits
        return is_wanted and self.copied_version != self.feed.version and window.counts[1] > 0

    @property
    def is_copy_due(self) -> bool:
        return self.copied_version != self.feed.version and time.monotonic() >= self.next_copy

    @property
    def counts(self) -> tuple[int, int]:
        return self._counts

    @property
    def window(self) -> TimeWindow:
        return self._window

    @property
    def identity(self) -> object:
        return self.feed, self.tracks.frame

    def with_limits(self, limits: Limits) -> Self:
        """Changes the limits of the feed itself. Its next state has them."""
        with self.feed.window() as window:
            window.set_limits(limits)
            self.feed.version += 1
        return self

    def subset(self, warped: WarpedTracks, selection: Selection, filters: FilterSet) -> Subset:
        if self._heads is None or warped.lenses:
            return Subset(warped, selection)
        return _RunningTotals(warped, selection, dataset=self)

    def heads(self, selection: Selection) -> Points:
        """Returns the last fixes of the tracks that are under way, where those fixes are selected."""
        if self._heads is not None:
            return self._heads
        tracks, stops = selection.tracks, selection.runs[:, STOP]
        assert tracks.time is not None
        last = stops[stops == tracks.offsets[selection.runs[:, TRACK] + 1]] - 1
        last = last[tracks.time[last] >= self._window.now - UNDER_WAY_SECONDS * MICROS]
        return tracks.places(last)

    def release_unused_totals(self) -> None:
        """Lets the next state drop the running totals that a finished picture of this one did not use."""
        self._inherited.clear()

    def total(self, window: SlidingWindow, kind: Callable[..., Aggregate], *key: object) -> Aggregate:
        """Returns the running total `kind(*key)`, which takes the place of any other of its kind."""
        self._used[kind] = key
        window.keep_aggregates((self._inherited | self._used).values())
        return window.aggregate(key, partial(kind, *key))


@dataclass(eq=False, kw_only=True)
class _RunningTotals(Subset):
    """All the fixes of a feed's window."""

    dataset: LiveDataset
    has_running_totals = True

    @property
    def counts(self) -> tuple[int, int]:
        return self.dataset.counts

    def sums(self, grid: Grid, directed: bool, backend: str) -> tuple[Sums, int]:
        with self.dataset.feed.window() as window:
            return self.dataset.total(window, LiveSums, grid, directed).sums(), window.counts[0]

    def density(self, box: Box, width: int, height: int) -> Floats32:
        with self.dataset.feed.window() as window:
            return self.dataset.total(window, LiveDensity, box, width, height).image()
