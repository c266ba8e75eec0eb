"""From a Scene to its Content. It needs no OpenGL, so the window does it on another thread."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpuflow.compute.cpu.threads import cancellable, check_cancelled
from gpuflow.compute.warp import warp_tracks
from gpuflow.datasets.dataset import Dataset, MemoryDataset, of_tracks
from gpuflow.datasets.subset import Subset
from gpuflow.filters.conditions import apply_conditions
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.moments import ByMoment
from gpuflow.filters.queries import ByIndex, Query, apply_queries
from gpuflow.filters.times import during
from gpuflow.filters.trails import TrailBuilder
from gpuflow.model.selection import Selection, TrackSample, sample_tracks
from gpuflow.model.tracks import Records, Tracks
from gpuflow.model.trips import TripRules
from gpuflow.render.content import Content, Preparation
from gpuflow.render.layer import drawn_layers
from gpuflow.render.memo import Memo, StageCache
from gpuflow.render.scene import Scene

DRAFT_POINTS = 180_000
MAX_POINTS_WITHOUT_DRAFT = 2_000_000


class Preparer:
    """Makes exact content, and keeps the results of each stage for the next. Use it from one thread."""

    def __init__(self, software_gl: bool) -> None:
        self.software_gl = software_gl
        self.cache = StageCache()
        self._filter_cache = StageCache()
        """The stages that do not depend on the lenses."""
        self._history: dict[object, Any] = {}
        self._prepared: object = None

    def wants_draft(self, scene: Scene, size: tuple[int, int]) -> bool:
        """Whether the exact content would keep the user waiting, and a draft can be shown meanwhile."""
        dataset = scene.dataset
        is_large = not dataset.is_complete or dataset.records.points > MAX_POINTS_WITHOUT_DRAFT
        can_draft = dataset.window is None and all(layer.can_draft for layer in drawn_layers(scene))
        return is_large and can_draft and _slow_key(scene, size) != self._prepared

    def prepare(
        self,
        scene: Scene,
        size: tuple[int, int],
        pixel_ratio: float,
        check: Callable[[], None] = lambda: None,
    ) -> Content:
        """Returns the content. `check` is called every few milliseconds, and may raise to cancel."""
        started = time.perf_counter()
        # What was made from another dataset or other lenses may be large, so it goes first.
        if self._filter_cache.basis != scene.dataset:
            self._filter_cache = StageCache(scene.dataset)
        if self.cache.basis != (scene.dataset, scene.lenses):
            self.cache = StageCache((scene.dataset, scene.lenses))
        with cancellable(check):
            subset = self._subset(scene, scene.filters) if scene.shows_tracks else None
            selection = self._select(scene.dataset, scene.filters) if subset is None else subset.selection
            subset_of, caches = partial(self._subset, scene), (self.cache, self._exact_cache(), self._history)
            job = Preparation(scene, size, pixel_ratio, selection, subset_of, *caches, self.software_gl)
            results: dict[type, Any] = {type(layer): layer.prepare(job) for layer in drawn_layers(scene)}
            is_played = subset is not None and scene.now is not None
            player = self._filter_cache.once(TrailBuilder, selection) if is_played else None
            counts = (len(selection), selection.points) if subset is None else subset.counts
            left_out, trips = scene.dataset.left_out, self._trip_count(scene, subset)
        self._prepared = _slow_key(scene, size)
        seconds = time.perf_counter() - started
        return Content(
            scene,
            size,
            pixel_ratio,
            selection,
            subset,
            player,
            results,
            counts,
            seconds,
            None,
            left_out,
            trips,
        )

    def _select(self, dataset: Dataset, filters: FilterSet) -> Selection[Records]:
        once = self._filter_cache.once
        selection = once(apply_conditions, once(Selection.whole, dataset.records), filters.conditions)
        selection = once(during, selection, *filters.clocks)
        return once(pick, dataset, selection, filters.queries, filters.picked_trips)

    def _trip_count(self, scene: Scene, subset: Subset | None) -> int | None:
        rules, once = scene.filters.picked_trips, self._filter_cache.once
        if rules is None or subset is None:
            return None
        if scene.dataset.is_complete or subset.is_draft:
            return round(once(_count_trips, rules, subset.selection) * subset.tracks_each)
        return once(_count_in_partitions, scene.dataset, scene.filters)

    def _subset(self, scene: Scene, filters: FilterSet) -> Subset:
        selection = self._select(scene.dataset, filters)
        warped = self.cache.once(warp_tracks, scene.tracks, scene.lenses)
        return self.cache.once(scene.dataset.subset, warped, selection, filters)

    def _exact_cache(self) -> StageCache | None:
        return None


class PreviewBuilder(Preparer):
    """Makes drafts from a sample. It needs no GL buffers, and may run while the exact Preparer does."""

    def __init__(self, exact: Preparer) -> None:
        super().__init__(exact.software_gl)
        self._exact = exact
        self._samples: Memo[tuple[TrackSample, Dataset]] = Memo()

    def _subset(self, scene: Scene, filters: FilterSet) -> Subset:
        def sampled() -> tuple[TrackSample, Dataset]:
            sample = sample_tracks(scene.tracks, DRAFT_POINTS)
            return sample, MemoryDataset(sample.tracks)

        sample, dataset = self._samples.get(scene.tracks, sampled)
        queries = (_in_sample(each, sample) for each in filters.queries)
        selection = of_tracks(self._select(dataset, replace(filters, queries=tuple(queries))))
        warped = self.cache.once(warp_tracks, sample.tracks, scene.lenses)
        tracks, points = scene.dataset.counts
        points_each, tracks_each = points / sample.tracks.points, tracks / len(sample.tracks)
        return self.cache.once(Subset, warped, selection, points_each, tracks_each)

    def _exact_cache(self) -> StageCache | None:
        cache = self._exact.cache
        return cache if cache.basis == self.cache.basis else None


def pick(
    dataset: Dataset, selection: Selection[Records], queries: Sequence[Query], trips: TripRules | None
) -> Selection[Records]:
    """Narrows a selection of a dataset's records by queries. Rows that are no movement have no trips."""
    if trips is None or dataset.limits is None:
        return dataset.apply_queries(selection, queries)
    return apply_queries(of_tracks(selection), queries, trips)


def _in_sample(query: Query, sample: TrackSample) -> Query:
    if isinstance(query, ByIndex):
        return ByIndex.of(np.flatnonzero(np.isin(sample.numbers, query.track_numbers)))
    return query.among(sample.numbers) if isinstance(query, ByMoment) else query


def _count_trips(rules: TripRules, selection: Selection) -> int:
    from gpuflow.compute.trips.selections import trips_of

    return len(trips_of(selection, rules))


def _count_in_partitions(dataset: Dataset, filters: FilterSet) -> int:
    total = 0
    with closing(dataset.map(partial(_count_selected, filters))) as counts:
        for count in counts:
            check_cancelled()
            total += count
    return total


def _count_selected(filters: FilterSet, tracks: Tracks) -> int:
    return _count_trips(filters.trips, filters.apply(Selection.whole(tracks)))


def _slow_key(scene: Scene, size: tuple[int, int]) -> object:
    layers = [layer.slow_key for layer in drawn_layers(scene)]
    return scene.dataset, scene.filters, scene.lenses, scene.detail, size, layers
