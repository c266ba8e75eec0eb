"""The sample from which a picture of parts is framed and drafted. It does not depend on how they are cut."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpuflow.datasets.dataset import joined
from gpuflow.datasets.partitioned.executor import Executor
from gpuflow.datasets.partitioned.partition import Partition, bounds_of_all
from gpuflow.model.arrays import Ints, ranks_within
from gpuflow.model.assembly.order import hash64, run_starts
from gpuflow.model.column import Column, LazyColumns, concat_columns
from gpuflow.model.fixes import NO_TIME, TIME_LIMIT
from gpuflow.model.tracks import Tracks

SAMPLE_POINTS = 1_000_000
MIN_TRACKS = 200
"""Where tracks are so long that fewer would fit, fixes are skipped instead."""
MAX_READ_POINTS = 64_000_000
MAX_LABELS = 500_000


@dataclass(frozen=True)
class _SamplePlan:
    first_track: int
    chance: float
    stride: int
    longest: int
    extremes: tuple[int, ...]
    """The places in `Bounds` of those that this part must show."""

    def points(self, tracks: Tracks) -> Ints:
        numbers = np.arange(self.first_track + 1, self.first_track + 1 + len(tracks), dtype=np.uint64)
        is_chosen = hash64(numbers) / 2.0**64 <= self.chance
        extremes = np.array([_extreme(tracks, place) for place in self.extremes], np.int64)
        is_chosen[np.searchsorted(tracks.offsets, extremes, "right") - 1] = True
        starts, lengths = tracks.offsets[:-1][is_chosen], np.diff(tracks.offsets)[is_chosen]
        strides = np.maximum(self.stride, -(-lengths // self.longest))
        counts = -(-lengths // strides)
        nth = ranks_within(counts)
        points = np.repeat(starts, counts) + nth * np.repeat(strides, counts)
        return np.union1d(points, extremes) if len(extremes) else points


def sample_of(
    shares: Sequence[Partition],
    crew: Executor,
    is_seekable: bool,
    every: Callable[[Callable[[Tracks], Column]], Iterator[Column]],
) -> Tracks:
    """If `is_seekable`, only some of `shares` are read, evenly spread. `every` maps over all the parts."""
    picks = _plan_sample(shares, is_seekable)
    found = [answer for answer, _ in crew.run(share.job(partial(_tracks_of, pick)) for share, pick in picks)]
    picks = [each for each, answer in zip(picks, found, strict=True) if answer is not None]
    pieces, names = [answer[0] for answer in filter(None, found)], next(filter(None, found))[1]

    def load(name: str, rows: Ints | None) -> Column:
        jobs = (share.job(partial(_column_of, pick, name), checked=True) for share, pick in picks)
        columns = [column for column, _ in crew.run(jobs)]
        if columns[0].labels is not None:
            columns.insert(0, _all_labels(every(partial(_labels_of, name))))
        column = _stacked(columns)
        return column if rows is None else column.take(rows)

    return replace(joined(pieces), columns=LazyColumns({name: partial(load, name) for name in names}))


def _plan_sample(shares: Sequence[Partition], is_seekable: bool) -> list[tuple[Partition, _SamplePlan]]:
    points = sum(share.points for share in shares)
    count = min(len(shares), max(8, len(shares) * MAX_READ_POINTS // points)) if is_seekable else len(shares)
    pool = {(2 * nth + 1) * len(shares) // (2 * count) for nth in range(count)}
    pool_points, pool_tracks = (
        sum(shares[at].points for at in pool),
        sum(len(shares[at].tracks) for at in pool),
    )
    chance = min(1.0, max(SAMPLE_POINTS / pool_points, MIN_TRACKS / pool_tracks))
    stride = math.ceil(chance * pool_points / SAMPLE_POINTS - 1e-9)
    longest = points if points <= SAMPLE_POINTS else max(2, SAMPLE_POINTS // 16)
    holders = {
        place: next(at for at, share in enumerate(shares) if share.bounds[place] == least)
        for place, least in enumerate(bounds_of_all([share.bounds for share in shares]))
        if least < math.inf
    }
    picks = []
    for at in sorted({*pool, *holders.values()}):
        extremes = tuple(place for place, holder in holders.items() if holder == at)
        pick = _SamplePlan(shares[at].tracks.start, chance if at in pool else -1.0, stride, longest, extremes)
        picks.append((shares[at], pick))
    return picks


def _extreme(tracks: Tracks, place: int) -> int:
    values = (tracks.x, tracks.y, tracks.time)[place % 3]
    assert values is not None
    if place >= 3:
        return int(values.argmax())
    return int((np.where(values == NO_TIME, TIME_LIMIT, values) if place == 2 else values).argmin())


def _tracks_of(pick: _SamplePlan, tracks: Tracks) -> tuple[Tracks, list[str]] | None:
    """With the names of the columns, which are left for later."""
    points = pick.points(tracks)
    if not len(points):
        return None
    owners, lines = (
        np.searchsorted(each, points, "right") - 1 for each in (tracks.offsets, tracks.line_offsets)
    )
    starts = run_starts(owners)
    return Tracks(
        tracks.x[points],
        tracks.y[points],
        np.append(starts, len(points)),
        tracks.ids[owners[starts]],
        tracks.frame,
        None if tracks.time is None else tracks.time[points],
        np.setdiff1d(run_starts(lines), starts),
        y_down=tracks.y_down,
    ), list(tracks.columns)


def _column_of(pick: _SamplePlan, name: str, tracks: Tracks) -> Column:
    return tracks.columns[name].take(pick.points(tracks)).compacted()


def _labels_of(name: str, tracks: Tracks) -> Column:
    return Column(np.empty(0, np.int32), tracks.columns[name].labels)


def _all_labels(parts: Iterator[Column]) -> Column:
    """A filter may name one that no sampled fix has."""
    labels: dict[object, None] = {}
    for column in parts:
        assert column.labels is not None
        labels |= dict.fromkeys(column.labels[: MAX_LABELS - len(labels)].tolist())
        if len(labels) >= MAX_LABELS:
            break
    return Column(np.empty(0, np.int32), np.fromiter(labels, object, len(labels)))


def _stacked(columns: list[Column]) -> Column:
    return concat_columns([{"": each} for each in columns], [len(each.values) for each in columns])[""]
