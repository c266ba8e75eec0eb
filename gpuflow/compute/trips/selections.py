"""Selections cut into trips."""

import numpy as np

from gpuflow.compute.trips.segmentation import segment
from gpuflow.model.arrays import Ints
from gpuflow.model.selection import START, STOP, TRACK, Selection
from gpuflow.model.tracks import Tracks
from gpuflow.model.trips import DEFAULT_RULES, TripRules, TripSpans


def trips_of(selection: Selection, rules: TripRules = DEFAULT_RULES) -> TripSpans:
    """Returns the trips of which a step is selected. They are whole, wherever a filter has cut them."""
    trips = segment(selection.tracks, rules).trips
    return trips.take(grouped(selection, trips.first, trips.last).track_numbers)


def selectable_ranges(tracks: Tracks, rules: TripRules) -> tuple[Ints, Ints]:
    """Returns the first and last fix of each trip, and of each track that has none."""
    trips = segment(tracks, rules).trips
    idle = np.flatnonzero(np.bincount(trips.track, minlength=len(tracks)) == 0)
    first, last = (
        np.append(trips.first, tracks.offsets[idle]),
        np.append(trips.last, tracks.offsets[idle + 1] - 1),
    )
    return np.sort(first), np.sort(last)


def grouped(selection: Selection, first: Ints, last: Ints) -> Selection:
    """Returns the selected steps in some ranges of fixes, each run with its range in place of its track."""
    runs = selection.between(first, last + 1).runs
    runs[:, TRACK] = np.searchsorted(first, runs[:, START], "right") - 1
    # A range's last fix may be the first of the next, which alone must not select that.
    has_step = (runs[:, STOP] - runs[:, START] > 1) | (first == last)[runs[:, TRACK]]
    return Selection(selection.tracks, runs[has_step], len(first))


def selection_of(selection: Selection, first: Ints, last: Ints) -> Selection:
    """Returns the part of a selection that is in some ranges of fixes. Those that meet make one run."""
    is_new = first != np.append(-1, last[:-1])
    return selection.between(first[is_new], last[np.roll(is_new, -1)] + 1)
