"""The trips and stops that filters leave. A filter keeps or drops a whole trip, and never cuts one."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.compute.trips.segmentation import segment
from gpuflow.compute.trips.selections import grouped
from gpuflow.datasets.dataset import Dataset
from gpuflow.filters.conditions import apply_conditions
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.queries import apply_queries
from gpuflow.model.arrays import Bools, Floats, Ints, offsets_of
from gpuflow.model.fixes import MICROS
from gpuflow.model.selection import START, STOP, Selection
from gpuflow.model.time_filter import TimeFilter
from gpuflow.model.tracks import Tracks
from gpuflow.model.trips import StopSpans, TripSpans


class Tally(NamedTuple):
    """What a reader of the results should know of them."""

    tracks: int
    idle_tracks: int
    """The tracks that have no trip, whatever the filters."""
    untimed_trips: int
    cut_by_gaps: int
    """The trips with an end at which the signal was lost, and no stop was seen."""
    partly_matching: int
    """The trips, kept or not, in which only some steps meet the conditions."""


class Findings(NamedTuple):
    """The trips and stops of a dataset. The numbers of their fixes are those of a partition."""

    trips: TripSpans
    trip_ids: NDArray[Any]
    stops: StopSpans
    stop_ids: NDArray[Any]
    stop_seconds: Floats
    """The part of each stop's time that the time filter accepts."""
    tally: Tally


def find_trips(dataset: Dataset, filters: FilterSet) -> Findings:
    """Returns what `filters` leave. Of two times that are compared, it takes the first."""
    parts, tracks = [], 0
    with closing(dataset.map(partial(_findings, replace(filters, versus=None)))) as found:
        for part in found:
            check_cancelled()
            parts.append(part._replace(trips=part.trips.after(tracks), stops=part.stops.after(tracks)))
            tracks += part.tally.tracks
    trips, trip_ids, stops, stop_ids, seconds, tallies = map(list, zip(*parts, strict=True))
    return Findings(
        TripSpans.joined(trips),
        np.concatenate(trip_ids),
        StopSpans.joined(stops),
        np.concatenate(stop_ids),
        np.concatenate(seconds),
        Tally(*map(sum, zip(*tallies, strict=True))),
    )


def _findings(filters: FilterSet, tracks: Tracks) -> Findings:
    every_trip, every_stop = segment(tracks, filters.trips)
    trips, stops, partly = every_trip.take(filters.clock.holds(every_trip.start)), every_stop, 0
    if filters.queries:
        picked = _picked(filters, tracks)
        trips = trips.take(grouped(picked, trips.first, trips.last).track_numbers)
        stops = stops.take(_fixes_in(picked, stops.first, stops.last + 1) > 0)
    if filters.conditions:
        matching = apply_conditions(Selection.whole(tracks), filters.conditions)
        # A step has the values of the fix at which it starts, unless that is still parked.
        first = trips.first + (np.isin(trips.first, every_stop.last) & (trips.last - trips.first > 1))
        shares = _fixes_in(matching, first, trips.last) / (trips.last - first)
        partly = int(np.count_nonzero((shares > 0) & (shares < 1)))
        trips = trips.take((shares > 0.5) | ((shares == 0.5) & (_fixes_in(matching, first, first + 1) > 0)))
        stops = stops.take(
            2 * _fixes_in(matching, stops.first, stops.last + 1) > stops.last + 1 - stops.first
        )
    seconds = _accepted_seconds(filters.clock, stops)
    stops, seconds = stops.take(seconds > 0), seconds[seconds > 0]
    idle, untimed = len(tracks) - len(np.unique(every_trip.track)), np.count_nonzero(np.isnan(trips.seconds))
    at_gaps = np.count_nonzero(_is_cut_by_gap(tracks, trips, every_stop))
    tally = Tally(len(tracks), idle, int(untimed), int(at_gaps), partly)
    return Findings(trips, tracks.ids[trips.track], stops, tracks.ids[stops.track], seconds, tally)


def _picked(filters: FilterSet, tracks: Tracks) -> Selection:
    """Returns the whole trips or tracks that the queries pick."""
    whole = Selection.whole(tracks)
    if filters.picked_trips is not None:  # A trip that leaves at an accepted time may match after it.
        return apply_queries(whole, filters.queries, filters.trips)
    return whole.of_tracks(np.isin(np.arange(len(tracks)), filters.apply(whole).track_numbers))


def _fixes_in(selection: Selection, starts: Ints, stops: Ints) -> Ints:
    """Returns how many fixes are selected in each range."""

    def before(fixes: Ints) -> Ints:
        run = np.searchsorted(selection.runs[:, STOP], fixes, "right")
        within = fixes - np.append(selection.runs[:, START], selection.tracks.points)[run]
        return np.asarray(selection.points_before[run] + np.maximum(within, 0))

    return before(stops) - before(starts)


def _accepted_seconds(clock: TimeFilter, stops: StopSpans) -> Floats:
    if clock.accepts_all or not len(stops):
        return stops.seconds
    edges = np.append(np.iinfo(np.int64).min // 2, clock.edges(int(stops.start.min()), int(stops.end.max())))
    totals = offsets_of(np.diff(edges) * (np.arange(len(edges) - 1) % 2))

    def before(times: Ints) -> Ints:
        edge = np.searchsorted(edges, times, "right") - 1
        return np.asarray(totals[edge] + (times - edges[edge]) * (edge % 2))

    return (before(stops.end) - before(stops.start)) / MICROS


def _is_cut_by_gap(tracks: Tracks, trips: TripSpans, stops: StopSpans) -> Bools:
    after_gap = np.isin(trips.first, tracks.breaks) & ~np.isin(trips.start, stops.end)
    return after_gap | (np.isin(trips.last + 1, tracks.breaks) & ~np.isin(trips.end, stops.start))
