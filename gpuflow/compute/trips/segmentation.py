"""The cutting of tracks into stops and trips. Each track is judged alone, so partitions and feeds agree."""

import math
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gpuflow.compute.cpu.jit import collect_rows
from gpuflow.compute.cpu.threads import even_cuts, in_threads, threads_for, work_queues
from gpuflow.compute.observation.observe import with_stops_held
from gpuflow.compute.observation.stops import SPAN_SHARE
from gpuflow.compute.trips.fixes import Path, Sizes
from gpuflow.compute.trips.moves import judge_moves, mark_new_stops
from gpuflow.compute.trips.stays import Stays, find_stays
from gpuflow.model.arrays import Bools, Floats, Ints, sums_by
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.tracks import Tracks
from gpuflow.model.trips import DEFAULT_RULES, MIN_STOP_SECONDS, Spans, StopSpans, TripRules, TripSpans

_POINTS_PER_BATCH = 1 << 19
_JUMP_INTERVALS, _JUMP_SPEEDS = 3, 2


class Segmentation(NamedTuple):
    trips: TripSpans
    stops: StopSpans


_segmentations: WeakKeyDictionary[Tracks, tuple[TripRules, Segmentation]] = WeakKeyDictionary()


def segment(tracks: Tracks, rules: TripRules = DEFAULT_RULES) -> Segmentation:
    """Returns all the trips and stops of observed tracks. The last result is kept for as long as they are."""
    known = _segmentations.get(tracks)
    if known is None or known[0] != rules:
        known = _segmentations[tracks] = rules, _Segmenter(with_stops_held(tracks), rules).run()
    return known[1]


class _Segmenter:
    def __init__(self, tracks: Tracks, rules: TripRules) -> None:
        self.tracks, self.rules, self.sizes = tracks, rules, sizes_of(tracks, rules)
        time = np.full(tracks.points, NO_TIME) if tracks.time is None else tracks.time
        is_broken, is_gap = np.zeros((2, tracks.points), np.bool_)
        is_broken[tracks.line_offsets[:-1]] = True
        self.path = Path(writable(tracks.x), writable(tracks.y), writable(time), is_broken, is_gap)
        is_gap[_gaps(tracks, self.path)] = True
        self.offsets, self.paces = writable(tracks.offsets), np.zeros(len(tracks))
        self.least = min(rules.min_stop, MIN_STOP_SECONDS)
        """Longer stops are made of stays of the usual length, since they may wander."""

    def run(self) -> Segmentation:
        stays = self._stays()
        moves, is_beside = self._moves_between(stays)
        lengths, is_trip = self._judged(moves, is_beside)
        is_trip &= ~(is_beside & (moves.seconds == 0))  # Fixes with one time are reports of one place.
        is_rest = ~is_trip & (is_beside | (moves.seconds >= self.least))
        stops = self._merged(stays, moves.take(is_rest))
        stops = stops.take(stops.seconds >= self.rules.min_stop)
        if self.rules.min_stop > self.least:
            trip_starts = moves.first[is_trip]
            moves, is_beside = self._moves_between(stops)
            lengths = self._judged(moves, is_beside)[0]
            is_trip = np.searchsorted(trip_starts, moves.first) < np.searchsorted(trip_starts, moves.last)
        moves, lengths = moves.take(is_trip), lengths[is_trip]
        if self.rules.split is not None:
            moves = self._split(moves, stops, self.tracks.columns[self.rules.split].values)
            lengths, is_trip = self._judged(moves, np.zeros(len(moves), np.bool_))
            moves, lengths = moves.take(is_trip), lengths[is_trip]
        numbers = np.arange(1, len(moves) + 1) - np.searchsorted(moves.track, moves.track)
        origins, destinations = self.tracks.places(moves.first), self.tracks.places(moves.last)
        trips = TripSpans(
            **vars(moves), number=numbers, origin=origins, destination=destinations, length=lengths
        )
        return Segmentation(trips, stops)

    def _stays(self) -> StopSpans:
        def of_batch(tracks: tuple[int, int]) -> StopSpans:
            find = partial(find_stays, self.path, self.offsets, tracks, self.sizes, self.least, self.paces)
            capacity = int(self.offsets[tracks[1]] - self.offsets[tracks[0]]) // 8 + 16
            types = np.int64, np.int64, np.int64, np.int64, np.int64, (np.float64, 2)
            found = Stays(*collect_rows(lambda *columns: find(Stays(*columns)), capacity, *types))
            return StopSpans(*found[:5], found.place[:, 0] + 1j * found.place[:, 1])

        queues = work_queues(self._batches(self.offsets), threads_for(self.tracks.points))
        done = in_threads(lambda queue: [(batch, of_batch(batch)) for batch in queue], queues)
        return StopSpans.joined([stays for _, stays in sorted(chain(*done), key=lambda each: each[0])])

    def _batches(self, offsets: Ints) -> list[tuple[int, int]]:
        return list(pairwise(even_cuts(offsets, self.tracks.points // _POINTS_PER_BATCH + 1).tolist()))

    def _moves_between(self, stays: StopSpans) -> tuple[Spans, Bools]:
        """Returns what lies between stays, gaps and the ends of tracks, and which of that touches a stay."""
        gaps = np.flatnonzero(self.path.is_gap)
        gaps = gaps[np.searchsorted(stays.first, gaps) == np.searchsorted(stays.last, gaps)]
        first = np.sort(np.concatenate([self.offsets[:-1], gaps, stays.last]))
        last = np.sort(np.concatenate([self.offsets[1:] - 1, gaps - 1, stays.first]))
        moves = self._spans(first[first < last], last[first < last])
        if not len(stays):
            return moves, np.zeros(len(moves), np.bool_)
        before = np.searchsorted(stays.last, moves.first, "right") - 1
        after = np.minimum(before + 1, len(stays) - 1)
        leaves, arrives = stays.last[before] == moves.first, stays.first[after] == moves.last
        start = np.where(leaves, stays.end[before], moves.start)
        return replace(
            moves, start=start, end=np.where(arrives, stays.start[after], moves.end)
        ), leaves | arrives

    def _spans(self, first: Ints, last: Ints) -> Spans:
        track = np.searchsorted(self.offsets, first, "right") - 1
        return Spans(first, last, track, self.path.time[first], self.path.time[last])

    def _judged(self, moves: Spans, is_beside_stay: Bools) -> tuple[Floats, Bools]:
        lengths, is_trip = np.empty(len(moves)), np.empty(len(moves), np.bool_)
        paces = self.paces[moves.track]

        def judge(batch: tuple[int, int]) -> None:
            rows = slice(*batch)
            own = moves.first[rows], moves.last[rows], paces[rows], is_beside_stay[rows]
            judge_moves(self.path, *own, self.sizes, self.least, lengths[rows], is_trip[rows])

        batches = self._batches(np.append(moves.first, self.tracks.points))
        in_threads(
            lambda queue: list(map(judge, queue)), work_queues(batches, threads_for(self.tracks.points))
        )
        return lengths, is_trip

    def _merged(self, stays: StopSpans, drifts: Spans) -> StopSpans:
        """Returns the stops: each a run of stays and drift with no time between them."""
        middles = (self.tracks.places(drifts.first) + self.tracks.places(drifts.last)) / 2
        parts = StopSpans.joined([stays, StopSpans(**vars(drifts), place=middles)])
        parts = parts.take(np.lexsort((parts.start, parts.last, parts.first)))
        is_new = np.ones(len(parts), np.bool_)
        steps = parts.first[1:] - parts.last[:-1]
        touches = (steps == 0) | ((steps == 1) & (parts.start[1:] == parts.end[:-1]))
        is_new[1:] = (parts.track[1:] != parts.track[:-1]) | ~touches
        mark_new_stops(parts.place.real.copy(), parts.place.imag.copy(), self.sizes, is_new)
        firsts, lasts, stop = parts.take(is_new), parts.take(np.roll(is_new, -1)), np.cumsum(is_new) - 1
        weights = np.fmax(parts.seconds, 1e-6)
        shifts = sums_by(stop, weights * (parts.place - firsts.place[stop]), len(firsts))
        places = np.round(firsts.place + shifts / sums_by(stop, weights, len(firsts)))
        # Drift may begin or end at a fix that has no time.
        start = np.where(firsts.start == NO_TIME, firsts.end, firsts.start)
        end = np.where(lasts.end == NO_TIME, lasts.start, lasts.end)
        return replace(firsts, last=lasts.last, start=start, end=end, place=places)

    def _split(self, moves: Spans, stops: Spans, values: np.ndarray) -> Spans:
        """Cuts moves at each first fix with a new value, which ends one part and begins the next."""
        differs = values[1:] != values[:-1]
        if values.dtype.kind == "f":
            differs &= ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
        # A new value at the first fix after a stop was set there, as when a passenger gets in.
        cuts = np.setdiff1d(np.flatnonzero(differs), stops.last) + 1
        cuts = cuts[np.searchsorted(moves.first, cuts) > np.searchsorted(moves.last, cuts, "right")]
        parts = self._spans(*(np.sort(np.append(ends, cuts)) for ends in (moves.first, moves.last)))
        parts.start[np.searchsorted(parts.first, moves.first)] = moves.start
        parts.end[np.searchsorted(parts.last, moves.last)] = moves.end
        return parts


def writable(values: np.ndarray) -> np.ndarray:
    """Returns an array of the one type for which the kernels are compiled."""
    return np.require(values, requirements=("C", "W"))


def sizes_of(tracks: Tracks, rules: TripRules) -> Sizes:
    """On a plane, the unit stands for a metre unless the data is too small for that, as for jitter."""
    unit, is_known = 1 / tracks.frame.resolution, tracks.frame.unit == "m"
    metre = unit if is_known else min(unit, SPAN_SHARE * tracks.span)
    return Sizes(tracks.crs is not None, metre, is_known, unit, float(rules.stop_radius or 0))


def _gaps(tracks: Tracks, path: Path) -> Ints:
    """Returns the breaks at which time is missing. The rest are jumps of the position, and end no trip."""

    def step_to(fixes: Ints) -> tuple[Floats, Floats]:
        spans = Spans(fixes - 1, fixes, fixes, path.time[fixes - 1], path.time[fixes])
        return spans.seconds, np.abs(tracks.places(fixes) - tracks.places(fixes - 1))

    breaks = tracks.breaks
    seconds, lengths = step_to(breaks)
    interval = stride = np.full(len(breaks), -math.inf)
    for fixes in (breaks - 1, np.minimum(breaks + 1, tracks.points - 1)):
        beside = np.where(path.is_broken[fixes], np.nan, step_to(fixes))
        interval, stride = np.fmax(interval, beside[0]), np.fmax(stride, beside[1])
    with np.errstate(invalid="ignore"):
        leaps = (seconds <= _JUMP_INTERVALS * interval) & (
            lengths * interval > _JUMP_SPEEDS * stride * seconds
        )
    return np.asarray(breaks[~(((seconds <= interval) | leaps) & (seconds < MIN_STOP_SECONDS))])
