"""The grouping of fixes into tracks, and their order in time."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.fixes import NO_TIME, NO_TRACK, Fixes
from gpuflow.model.parallel import for_chunks, for_each, parallel_take
from gpuflow.model.report import Report

_FIXES_PER_SORT = 1 << 16


def number_tracks(labels: NDArray[Any]) -> tuple[Ints32, NDArray[Any]]:
    """Returns a number for each label, and the distinct labels in order of first appearance.

    None and NaN are not labels: they get NO_TRACK.
    """
    if labels.dtype == object:
        return _number_objects(labels)
    # Grouped input has few runs, and only their heads need sorting.
    starts = run_starts(labels)
    distinct, first, inverse = np.unique(labels[starts], return_index=True, return_inverse=True)
    order = np.argsort(first)
    order = order[distinct[order] == distinct[order]]
    numbers = np.full(len(distinct), NO_TRACK, np.int32)
    numbers[order] = np.arange(len(order))
    return np.repeat(numbers[inverse], np.diff(starts, append=len(labels))), distinct[order]


def run_starts(values: NDArray[Any]) -> Ints:
    """Returns the index at which each run of equal values starts."""
    return np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1]).astype(np.int64)


def hash64(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Returns a hash of each number, for picks that look random but do not depend on the other numbers."""
    for _ in range(2):
        numbers = (numbers ^ numbers >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    return numbers


def by_track(track: Ints32) -> Ints:
    """Returns the order that groups fixes by track and otherwise leaves them as they are."""
    # With the row in its low half, a plain sort is stable, and several times as quick as an argsort.
    keys = np.empty(len(track), np.int64)

    def pack(part: slice) -> None:
        keys[part] = (track[part].astype(np.int64) << 32) | np.arange(part.start, part.stop)

    for_chunks(pack, len(keys))
    keys.sort()
    keys &= 2**32 - 1
    return keys


class FixOrder(NamedTuple):
    """The order of fixes by track and time. `track` and `time` are in that order."""

    rows: Ints | None
    """The rows of the fixes in their new order, or None if they are in order already."""
    track: Ints32
    time: Ints | None

    def of(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self.rows is None else parallel_take(values, self.rows)


def order_of(fixes: Fixes, report: Report) -> FixOrder:
    """Returns the order that groups fixes by track and sorts them by time. Ties keep their order."""
    rows, track, time = None, fixes.track, fixes.time
    if (track[1:] < track[:-1]).any():
        rows = by_track(track)
        track, time = parallel_take(track, rows), None if time is None else parallel_take(time, rows)
    if time is None:
        return FixOrder(rows, track, None)
    key = _key_with_untimed(time, track) if time.min() == NO_TIME else time
    falls = (key[1:] < key[:-1]) & (track[1:] == track[:-1])
    if not falls.any():
        return FixOrder(rows, track, time)
    report.repair("out of time order", np.count_nonzero(falls))
    new_rows, new_time = (np.arange(len(track)), time.copy()) if rows is None else (rows, time)

    def sort(part: slice) -> None:
        if falls[part].any():
            order = _by_track_and_time(track[part], key[part])
            new_rows[part], new_time[part] = new_rows[part][order], new_time[part][order]

    # Sorting a few whole tracks at a time keeps them in the cache.
    starts = np.unique(np.searchsorted(track, track[::_FIXES_PER_SORT])).tolist()
    for_each(sort, map(slice, starts, [*starts[1:], len(track)]))
    return FixOrder(new_rows, track, new_time)


def _by_track_and_time(track: Ints32, time: Ints) -> Ints:
    """Returns the stable order by track and time: by two quick plain sorts, if the rows fit the keys."""
    row_bits, first = len(time).bit_length(), int(time.min())
    if (int(time.max()) - first).bit_length() + row_bits > 63:
        return np.lexsort((time, track))
    by_time: Ints = np.sort((time - first) << row_bits | np.arange(len(time))) & (2**row_bits - 1)
    return by_time[by_track(track[by_time])]


def fill_missing_times(time: Ints) -> Ints:
    """Gives each untimed fix the time of the one before, or at the start the first time that there is."""
    is_timed = time != NO_TIME
    return np.asarray(time[is_timed][np.maximum(np.cumsum(is_timed) - 1, 0)])


def _key_with_untimed(time: Ints, track: Ints32) -> Ints:
    """Returns a sort key that puts each untimed fix just after the earlier of its timed neighbours."""
    timed, untimed = np.flatnonzero(time != NO_TIME), np.flatnonzero(time == NO_TIME)
    if not len(timed):
        return time
    place = np.searchsorted(timed, untimed)
    before, after = timed[np.maximum(place - 1, 0)], timed[np.minimum(place, len(timed) - 1)]
    has_before = (before < untimed) & (track[before] == track[untimed])
    has_after = (after > untimed) & (track[after] == track[untimed])
    newest_first = has_after & (time[after] < time[before])
    # Doubling leaves room for a key between two times.
    key = time * 2
    key[untimed] = np.where(has_before, np.where(newest_first, key[after] + 1, key[before]), NO_TIME)
    return key


def _number_objects(labels: NDArray[Any]) -> tuple[Ints32, NDArray[Any]]:
    """Numbers the labels by hashing, as objects of mixed types cannot be sorted."""
    values = labels.tolist()
    numbers = dict.fromkeys(values, NO_TRACK)
    ids = list(filter(_is_label, numbers))
    numbers.update(zip(ids, range(len(ids)), strict=True))
    return np.fromiter(map(numbers.get, values), np.int32, len(values)), np.fromiter(ids, object, len(ids))


def _is_label(value: object) -> bool:
    try:
        return value is not None and bool(value == value)
    except TypeError:  # pandas.NA is neither true nor false.
        return False
