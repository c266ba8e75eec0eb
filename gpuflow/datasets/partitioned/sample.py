"""The sample from which a picture of partitions is framed and drafted. It does not depend on the cuts."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpuflow.datasets.partitioned.executor import Executor
from gpuflow.datasets.partitioned.partition import Partition, bounds_of_all
from gpuflow.model.arrays import Bools, Ints, ranks_within
from gpuflow.model.assembly.order import hash64, run_starts
from gpuflow.model.column import Column, LazyColumns, concat_columns
from gpuflow.model.fixes import NO_TIME, TIME_LIMIT
from gpuflow.model.limits import NO_LIMITS
from gpuflow.model.overview import joined
from gpuflow.model.tracks import Tracks

SAMPLE_POINTS = 1_000_000
MIN_TRACKS = 200
"""The fewest tracks in a sample. Where fewer would fit, fixes are skipped instead."""
MAX_READ_POINTS = 64_000_000
MAX_LABELS = 500_000


@dataclass(frozen=True)
class _SamplePlan:
    first_track: int
    probability: float
    stride: int
    max_length: int
    extremes: tuple[int, ...]
    """The indices into `Bounds` of the extremes that this partition must contribute."""

    def are_chosen(self, tracks: Tracks) -> Bools:
        numbers = np.arange(self.first_track + 1, self.first_track + 1 + len(tracks), dtype=np.uint64)
        return np.asarray(hash64(numbers) / 2.0**64 <= self.probability)

    def points(self, tracks: Tracks) -> Ints:
        """The extremes come as single fixes. Their tracks are the longest, and would skew the sample."""
        is_chosen = self.are_chosen(tracks)
        extremes = np.array([_extreme(tracks, place) for place in self.extremes], np.int64)
        starts, lengths = tracks.offsets[:-1][is_chosen], np.diff(tracks.offsets)[is_chosen]
        strides = np.maximum(self.stride, -(-lengths // self.max_length))
        counts = -(-lengths // strides)
        nth = ranks_within(counts)
        points = np.repeat(starts, counts) + nth * np.repeat(strides, counts)
        return np.union1d(points, extremes) if len(extremes) else points


def sample_of(
    partitions: Sequence[Partition],
    executor: Executor,
    is_seekable: bool,
    map_all: Callable[[Callable[[Tracks], Column]], Iterator[Column]],
) -> Tracks:
    """Samples the tracks. If `is_seekable`, it reads only some partitions; `map_all` maps over all."""
    plans = _plan_sample(partitions, is_seekable)
    jobs = (partition.job(partial(_tracks_of, plan)) for partition, plan in plans)
    found = [answer for answer, _ in executor.run(jobs)]
    plans = [each for each, answer in zip(plans, found, strict=True) if answer is not None]
    pieces, names = [answer[0] for answer in filter(None, found)], next(filter(None, found))[1]

    def load(name: str, rows: Ints | None) -> Column:
        jobs = (partition.job(partial(_column_of, plan, name), checked=True) for partition, plan in plans)
        columns = [column for column, _ in executor.run(jobs)]
        if columns[0].labels is not None:
            columns.insert(0, _all_labels(map_all(partial(_labels_of, name))))
        lengths = [len(each.values) for each in columns]
        column = concat_columns([{name: each} for each in columns], lengths)[name]
        return column if rows is None else column.take(rows)

    return replace(joined(pieces), columns=LazyColumns({name: partial(load, name) for name in names}))


def _plan_sample(partitions: Sequence[Partition], is_seekable: bool) -> list[tuple[Partition, _SamplePlan]]:
    points = sum(partition.points for partition in partitions)
    total = len(partitions)
    count = min(total, max(8, total * MAX_READ_POINTS // points)) if is_seekable else total
    pool = {(2 * nth + 1) * total // (2 * count) for nth in range(count)}
    pool_points = sum(partitions[at].points for at in pool)
    pool_tracks = sum(len(partitions[at].tracks) for at in pool)
    probability = min(1.0, max(SAMPLE_POINTS / pool_points, MIN_TRACKS / pool_tracks))
    stride = math.ceil(probability * pool_points / SAMPLE_POINTS - 1e-9)
    max_length = points if points <= SAMPLE_POINTS else max(2, SAMPLE_POINTS // 16)
    bounds = [partition.bounds for partition in partitions]
    holders = {
        place: [each[place] for each in bounds].index(least)
        for place, least in enumerate(bounds_of_all(bounds))
        if least < math.inf
    }
    plans = []
    for at in sorted({*pool, *holders.values()}):
        extremes = tuple(place for place, holder in holders.items() if holder == at)
        first = partitions[at].tracks.start
        plan = _SamplePlan(first, probability if at in pool else -1.0, stride, max_length, extremes)
        plans.append((partitions[at], plan))
    return plans


def _extreme(tracks: Tracks, place: int) -> int:
    values = (tracks.x, tracks.y, tracks.time)[place % 3]
    assert values is not None
    if place >= 3:
        return int(values.argmax())
    return int((np.where(values == NO_TIME, TIME_LIMIT, values) if place == 2 else values).argmin())


def _tracks_of(plan: _SamplePlan, tracks: Tracks) -> tuple[Tracks, list[str]] | None:
    """Returns a partition's sampled tracks, and the names of its columns, which are loaded later."""
    points = plan.points(tracks)
    if not len(points):
        return None
    owners = np.searchsorted(tracks.offsets, points, "right") - 1
    lines = np.searchsorted(tracks.line_offsets, points, "right") - 1
    starts = run_starts(owners)
    line_starts = np.union1d(run_starts(lines), np.flatnonzero(~plan.are_chosen(tracks)[owners]))
    offsets, breaks = np.append(starts, len(points)), np.setdiff1d(line_starts, starts)
    x, y, time = tracks.x[points], tracks.y[points], None if tracks.time is None else tracks.time[points]
    ids = tracks.ids[owners[starts]]
    sample = Tracks(x, y, offsets, ids, tracks.frame, time, breaks, y_down=tracks.y_down, limits=NO_LIMITS)
    return sample, list(tracks.columns)


def _column_of(plan: _SamplePlan, name: str, tracks: Tracks) -> Column:
    return tracks.columns[name].take(plan.points(tracks)).compacted()


def _labels_of(name: str, tracks: Tracks) -> Column:
    return Column(np.empty(0, np.int32), tracks.columns[name].labels)


def _all_labels(parts: Iterator[Column]) -> Column:
    """Returns the labels of all partitions, as a filter may name one that no sampled fix has."""
    labels: dict[object, None] = {}
    for column in parts:
        assert column.labels is not None
        labels |= dict.fromkeys(column.labels[: MAX_LABELS - len(labels)].tolist())
        if len(labels) >= MAX_LABELS:
            break
    return Column(np.empty(0, np.int32), np.fromiter(labels, object, len(labels)))
