"""The fixes whose time counts on a Clock."""

import numpy as np

from gpuflow.compute.block_index import block_index
from gpuflow.compute.cpu.jit import inlined, kernel
from gpuflow.errors import GpuflowError
from gpuflow.filters.time_format import time_label
from gpuflow.model.arrays import Ints
from gpuflow.model.records import Records
from gpuflow.model.selection import Selection, SomeRecords
from gpuflow.model.time_filter import TimeFilter


def time_span(tracks: Records) -> tuple[int, int]:
    """The first and last time, in microseconds."""
    if tracks.period is None:
        raise GpuflowError("The tracks have no times. Name their column with --time, or leave time out.")
    first, last = (int(time.astype(np.int64)) for time in tracks.period)
    return first, last


@inlined
def _edges_up_to(edges: Ints, time: int) -> int:
    low, high = 0, len(edges)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if edges[middle] <= time else (low, middle)
    return low


@kernel
def _changes(time: Ints, offsets: Ints, least: Ints, greatest: Ints, edges: Ints, out: Ints) -> int:
    """The points at which fixes start or stop counting. Returns how many, even if they do not all fit.

    `edges` starts with the least int64 and ends with the greatest. A time counts after an even number.
    """
    count, counting = 0, False
    for block in range(len(least)):
        passed = _edges_up_to(edges, least[block])
        is_alike = greatest[block] < edges[passed]
        for point in range(offsets[block], offsets[block] + 1 if is_alike else offsets[block + 1]):
            if not edges[passed - 1] <= time[point] < edges[passed]:
                passed = _edges_up_to(edges, time[point])
            if counting != (passed % 2 == 0):
                if count < len(out):
                    out[count] = point
                count, counting = count + 1, not counting
    return count


def during(selection: Selection[SomeRecords], *clocks: TimeFilter) -> Selection[SomeRecords]:
    """The fixes that count on any of the clocks."""
    if any(clock.accepts_all for clock in clocks):
        return selection
    tracks, limits = selection.tracks, np.iinfo(np.int64)
    if tracks.period is None:  # as in a part or a sample of tracks that do have times
        return selection.of_runs(slice(0))
    edges = np.array([limits.min, *_union([clock.edges(*time_span(tracks)) for clock in clocks]), limits.max])
    blocks = block_index(tracks)
    assert tracks.time is not None
    room = 2 * len(blocks.offsets)
    while True:
        changes = np.empty(room + 1, np.int64)
        count = _changes(tracks.time, blocks.offsets, *blocks.periods, edges, changes[:room])
        if count <= room:
            changes[count] = tracks.points
            return selection.between(changes[0:count:2], changes[1 : count + 1 : 2])
        room = count


def _union(edge_lists: list[Ints]) -> Ints:
    marks = np.unique(np.concatenate(edge_lists))
    counts = np.any([np.searchsorted(edges, marks, "right") % 2 for edges in edge_lists], axis=0)
    return np.asarray(marks[np.diff(counts, prepend=False)])


def duration(clock: TimeFilter, tracks: Records) -> int:
    """How many microseconds of the tracks' span count."""
    return int(np.diff(clock.edges(*time_span(tracks)))[::2].sum())


def duration_ratio(first: TimeFilter, second: TimeFilter, tracks: Records) -> float:
    """What makes counts during `second` comparable to those during `first`."""
    durations = [duration(clock, tracks) for clock in (first, second)]
    if 0 in durations:
        start, end = (time_label(time, first) for time in time_span(tracks))
        raise GpuflowError(
            f"One of the compared times lies outside the tracks, which run from {start} to {end}."
        )
    return durations[0] / durations[1]


def elapsed_to_times(edges: Ints, elapsed: Ints) -> Ints:
    """The times at which so much of the time that counts has gone by. `edges` are those of a Clock."""
    before = np.append(0, np.cumsum(np.diff(edges)[::2]))[:-1]
    interval = np.searchsorted(before, elapsed, "right") - 1
    return np.asarray(edges[::2][interval] + elapsed - before[interval])
