"""The rows of a Selection, a track or a trip each, and their fields."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from gpuflow.compute.cpu.threads import check_cancelled, even_cuts
from gpuflow.compute.trips.lengths import run_lengths
from gpuflow.compute.trips.selections import grouped, trips_of
from gpuflow.features.records.fields import Field, Kind, summarized
from gpuflow.io.writers.csv_writer import length_decimals
from gpuflow.model.arrays import Ints, ranges_from, sums_by
from gpuflow.model.column import Column
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.selection import START, STOP, TRACK, Selection
from gpuflow.model.tracks import Tracks
from gpuflow.model.trips import TripRules, TripSpans

ID = "id"
POINTS_PER_BATCH = 1 << 19


@dataclass(frozen=True, eq=False)
class Rows:
    """A track's row covers the fixes that are selected. A trip's covers all of it, as in `trips`."""

    selection: Selection
    trips: TripSpans | None
    runs: Ints
    """The fixes of the rows: a first point, an end and a row for each run, in the order of the rows."""

    @classmethod
    def of(cls, selection: Selection, rules: TripRules | None) -> "Rows":
        """Returns the trips by these rules, or without them the tracks."""
        if rules is None:
            rows = np.searchsorted(selection.track_numbers, selection.runs[:, TRACK])
            return cls(selection, None, np.column_stack([selection.runs[:, [START, STOP]], rows]))
        trips = trips_of(selection, rules)
        first, stops = trips.first.copy(), trips.last + 1
        if rules.split is not None:
            # A trip's first fix may have the value of the stop before it, and its last that of the next trip.
            values, is_long = selection.tracks.columns[rules.split].values, trips.last - trips.first > 1
            first += is_long & (values[first] != values[first + 1])
            stops -= values[trips.last] != values[first]
        return cls(selection, trips, np.column_stack([first, stops, np.arange(len(trips))]))

    def __len__(self) -> int:
        return len(self.track_numbers)

    @property
    def tracks(self) -> Tracks:
        return self.selection.tracks

    @property
    def track_numbers(self) -> Ints:
        return self.selection.track_numbers if self.trips is None else self.trips.track

    @property
    def tracks_without_row(self) -> int:
        return len(self.selection) - int(np.count_nonzero(np.diff(self.track_numbers, prepend=-1)))

    @cached_property
    def points(self) -> Ints:
        """The number of fixes in each row."""
        return sums_by(self.runs[:, TRACK], self.runs[:, STOP] - self.runs[:, START], len(self)).astype(
            np.int64
        )

    def first_selected(self) -> Ints:
        """Returns the first fix of each row that the filters keep, by which a query can pick the row."""
        runs = self.runs
        if self.trips is not None:
            runs = grouped(self.selection, self.trips.first, self.trips.last).runs
        return runs[np.diff(runs[:, TRACK], prepend=-1) > 0, START]

    def own_fields(self) -> list[Field]:
        """Returns the id, the trip's number, the times, the length and the number of fixes."""
        trips, ids = self.trips, self.tracks.ids
        fields = [
            Field(
                ID,
                Column(self.track_numbers, ids)
                if ids.dtype.kind in "OUS"
                else Column(ids[self.track_numbers]),
            )
        ]
        if trips is None:
            (start, end), length = (
                self._times(),
                sums_by(self.runs[:, TRACK], run_lengths(self.selection), len(self)),
            )
        else:
            start, end, length = trips.start, trips.end, trips.length
            fields.append(Field("trip", Column(trips.number)))
        frame = self.tracks.frame
        decimals = length_decimals(frame)
        seconds = np.where((start == NO_TIME) | (end == NO_TIME), np.nan, (end - start) / MICROS)
        return [
            *fields,
            Field("start", Column(start), Kind.TIME),
            Field("end", Column(end), Kind.TIME),
            Field("duration", Column(seconds), Kind.DURATION),
            Field("length", Column(length.round(decimals)), Kind.LENGTH),
            Field("points", Column(self.points)),
        ]

    def input_fields(self) -> list[Field]:
        return [self._field(name, self.tracks.columns[name]) for name in self.tracks.columns]

    def _times(self) -> tuple[Ints, Ints]:
        if self.tracks.time is None or not len(self):
            return np.full(len(self), NO_TIME), np.full(len(self), NO_TIME)
        ends = []
        for points, lengths in self._batches():
            times, starts = self.tracks.time[points].view("datetime64[us]"), np.cumsum(lengths) - lengths
            ends.append([np.fmin.reduceat(times, starts), np.fmax.reduceat(times, starts)])
        start, end = np.concatenate(ends, axis=1).view(np.int64)
        return start, end

    def _field(self, name: str, column: Column) -> Field:
        # The batches have the same labels, so their codes are joined as plain numbers.
        parts = [summarized(name, column.take(points), lengths) for points, lengths in self._batches()]
        whole = Field.joined([replace(part, values=Column(part.values.values)) for part in parts])
        return replace(whole, values=Column(whole.values.values, column.labels))

    def _batches(self) -> Iterator[tuple[Ints, Ints]]:
        """Yields the fixes of some whole rows at a time, and how many each row has. There is at least one."""
        before = np.append(0, np.cumsum(self.points))
        cuts = even_cuts(before, int(before[-1]) // POINTS_PER_BATCH + 1).tolist() if len(self) else [0, 0]
        run_cuts = np.searchsorted(self.runs[:, TRACK], cuts).tolist()
        for rows, runs in zip(pairwise(cuts), pairwise(run_cuts), strict=True):
            check_cancelled()
            starts, stops = self.runs[slice(*runs), :TRACK].T
            yield ranges_from(starts, stops - starts), self.points[slice(*rows)]
