"""Which fixes make a track, and in what order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Ints, Ints32
from gpuflow.model.fixes import NO_TIME, NO_TRACK, Fixes
from gpuflow.model.report import Report


def number_tracks(labels: NDArray[Any]) -> tuple[Ints32, NDArray[Any]]:
    """A number for each label, and the distinct labels in order of first appearance.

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
    """Where each run of equal values starts."""
    return np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1]).astype(np.int64)


def by_track(track: Ints32) -> Ints:
    """The order that groups fixes by track and otherwise leaves them as they are."""
    fits_radix_sort = track.max(initial=0) < 2**15
    return np.argsort(track.astype(np.int16) if fits_radix_sort else track, kind="stable")


def in_order(fixes: Fixes, report: Report) -> Fixes:
    """Grouped by track and ordered in time. Fixes with equal times keep their order."""
    if (fixes.track[1:] < fixes.track[:-1]).any():
        fixes = fixes.take(by_track(fixes.track))
    if fixes.time is None:
        return fixes
    track, key = fixes.track, fixes.time
    if key.min() == NO_TIME:
        key = _key_with_untimed(key, track)
    falls = np.flatnonzero(key[1:] < key[:-1])
    falls = falls[track[falls] == track[falls + 1]]
    if not len(falls):
        return fixes
    report.repair("out of time order", len(falls))
    disordered = np.zeros(len(fixes.ids), bool)
    disordered[track[falls]] = True
    rows = np.flatnonzero(disordered[track])
    order = np.arange(len(fixes))
    order[rows] = rows[np.lexsort((key[rows], track[rows]))]
    return fixes.take(order)


def _key_with_untimed(time: Ints, track: Ints32) -> Ints:
    """A sort key that puts each untimed fix just after the earlier of its timed neighbours."""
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
    """By hashing, as objects of mixed types cannot be sorted."""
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
