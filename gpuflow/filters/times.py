"""The fixes whose time a TimeFilter accepts, and the durations that it leaves."""

from functools import partial

import numpy as np

from gpuflow.compute.block_index import block_index
from gpuflow.compute.cpu.jit import collect_rows, inlined, kernel
from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Ints, offsets_of
from gpuflow.model.selection import Selection, SomeRecords
from gpuflow.model.time_filter import TimeFilter, time_label
from gpuflow.model.tracks import Records


def time_span(tracks: Records) -> tuple[int, int]:
    """Returns the first and last time, in microseconds."""
    if tracks.period is None:
        raise GpuflowError("The tracks have no times. Name their column with --time, or leave time out.")
    first, last = (int(time.astype(np.int64)) for time in tracks.period)
    return first, last


@inlined
def last_up_to(times: Ints, low: int, high: int, wanted: int) -> int:
    """Returns the last index from `low` up to `high` whose sorted time is at most `wanted`, or else `low`."""
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if times[middle] <= wanted else (low, middle)
    return low


@kernel
def _changes(time: Ints, offsets: Ints, least: Ints, greatest: Ints, edges: Ints, out: Ints) -> int:
    """Writes the points at which fixes start or stop counting, as far as they fit. Returns the count of all.

    `edges` starts with the least int64 and ends with the greatest. A time counts after an even number.
    """
    count, counting = 0, False
    for block in range(len(least)):
        passed = last_up_to(edges, 0, len(edges), least[block]) + 1
        is_uniform = greatest[block] < edges[passed]
        for point in range(offsets[block], offsets[block] + 1 if is_uniform else offsets[block + 1]):
            if not edges[passed - 1] <= time[point] < edges[passed]:
                passed = last_up_to(edges, 0, len(edges), time[point]) + 1
            if counting != (passed % 2 == 0):
                if count < len(out):
                    out[count] = point
                count, counting = count + 1, not counting
    return count


def during(selection: Selection[SomeRecords], *clocks: TimeFilter) -> Selection[SomeRecords]:
    """Returns the fixes that any of the time filters accepts."""
    if any(clock.accepts_all for clock in clocks):
        return selection
    tracks, limits = selection.tracks, np.iinfo(np.int64)
    if tracks.time is None or tracks.period is None:  # as in a part or a sample of tracks that do have times
        return selection.of_runs(slice(0))
    edges = np.array([limits.min, *accepted_edges(tracks, *clocks), limits.max])
    blocks = block_index(tracks)
    find = partial(_changes, tracks.time, blocks.offsets, *blocks.periods, edges)
    (changes,) = collect_rows(find, 2 * len(blocks.offsets), np.int64)
    return selection.between(changes[::2], np.append(changes, tracks.points)[1::2])


def accepted_edges(tracks: Records, *clocks: TimeFilter) -> Ints:
    """Returns the intervals of the tracks' span that any of the time filters accepts, as its `edges` does."""
    edges = np.concatenate([clock.edges(*time_span(tracks)) for clock in clocks])
    return merged_edges(edges[::2], edges[1::2])


def merged_edges(starts: Ints, stops: Ints) -> Ints:
    """Returns the edges of the union of intervals, which may overlap and be in any order."""
    starts, stops = np.sort(starts), np.sort(stops)
    gaps = np.flatnonzero(starts[1:] > stops[:-1])
    return np.concatenate([starts[:1], np.column_stack([stops[gaps], starts[gaps + 1]]).ravel(), stops[-1:]])


def shared_edges(first: Ints, second: Ints) -> Ints:
    """Returns the edges of the intersection of two lists of intervals."""
    marks = np.union1d(first, second)
    counts = np.all([np.searchsorted(edges, marks, "right") % 2 for edges in (first, second)], axis=0)
    return np.asarray(marks[np.diff(counts, prepend=False)])


def duration(clock: TimeFilter, tracks: Records) -> int:
    """Returns how many microseconds of the tracks' span count."""
    return int(np.diff(clock.edges(*time_span(tracks)))[::2].sum())


def duration_ratio(first: TimeFilter, second: TimeFilter, tracks: Records) -> float:
    """Returns the factor that makes counts during `second` comparable to those during `first`."""
    durations = [duration(clock, tracks) for clock in (first, second)]
    if 0 in durations:
        start, end = (time_label(time, first) for time in time_span(tracks))
        raise GpuflowError(
            f"One of the compared times lies outside the tracks, which run from {start} to {end}."
        )
    return durations[0] / durations[1]


def elapsed_to_times(edges: Ints, elapsed: Ints) -> Ints:
    """Returns the times at which so much of the time that counts has gone by. `edges` are a TimeFilter's."""
    before = offsets_of(np.diff(edges)[::2])[:-1]
    interval = np.searchsorted(before, elapsed, "right") - 1
    return np.asarray(edges[::2][interval] + elapsed - before[interval])
