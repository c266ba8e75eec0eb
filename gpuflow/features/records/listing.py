"""The table as the window holds it: with each row's line on the map, and the query that picks rows."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.datasets.dataset import Dataset
from gpuflow.features.records.rows import Rows
from gpuflow.features.records.table import RecordTable
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.moments import ByMoment
from gpuflow.filters.queries import ById, ByIndex, Query
from gpuflow.model.arrays import Ints, Ints32, Points, offsets_of, ranges_from, ranks_within
from gpuflow.model.selection import START, STOP, TRACK, Selection
from gpuflow.model.tracks import Tracks
from gpuflow.model.trips import TripRules

MAX_GATHERED_POINTS = 5_000_000
"""The most fixes that the window fetches from partitions. Past it, it lists a sample of whole tracks."""


class Shapes(NamedTuple):
    """The unbroken lines of the rows."""

    x: Ints32
    y: Ints32
    runs: Ints
    """A first point and an end for each line."""
    offsets: Ints
    """Row k has the lines from offsets[k] up to offsets[k + 1]."""

    @classmethod
    def of(cls, rows: Rows) -> Self:
        runs, trips = rows.runs, rows.trips
        if trips is not None:
            runs = Selection.whole(rows.tracks).between(trips.first, trips.last + 1).runs
            # A trip's last fix may be the first of the next, whose own line has that too.
            runs[:, TRACK] = np.searchsorted(trips.first, runs[:, START], "right") - 1
        offsets = np.searchsorted(runs[:, TRACK], np.arange(len(rows) + 1))
        return cls(rows.tracks.x, rows.tracks.y, runs[:, [START, STOP]], offsets)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        firsts = offsets_of([len(part.x) for part in parts])
        return cls(
            np.concatenate([part.x for part in parts]),
            np.concatenate([part.y for part in parts]),
            np.concatenate([part.runs + first for part, first in zip(parts, firsts, strict=False)]),
            offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
        )

    def copied(self, rows: Ints, max_points: int) -> Self:
        """Returns these rows alone. Past about `max_points` it skips fixes, but never a line's ends."""
        line_counts = self.offsets[rows + 1] - self.offsets[rows]
        starts, stops = self.runs[ranges_from(self.offsets[rows], line_counts)].T
        stride = max(-(-int((stops - starts).sum()) // max(max_points, 1)), 1)
        counts = -(-(stops - 1 - starts) // stride) + 1
        points = np.minimum(starts.repeat(counts) + stride * ranks_within(counts), (stops - 1).repeat(counts))
        ends = offsets_of(counts)
        runs = np.column_stack([ends[:-1], ends[1:]])
        return type(self)(self.x[points], self.y[points], runs, offsets_of(line_counts))

    @property
    def places(self) -> Points:
        return np.asarray(self.x + 1j * self.y)


@dataclass(frozen=True, eq=False)
class Listing:
    """The rows that some filters leave of one state of a dataset."""

    dataset: Dataset
    filters: FilterSet
    rules: TripRules | None
    table: RecordTable
    shapes: Shapes
    rows: Rows | None
    """None if they came from partitions. Otherwise `table` has only its own fields, which are quick."""
    moments: Ints
    """The first selected fix of each row: among all if there are `rows`, and else within its track."""
    is_sample: bool = False

    @classmethod
    def of(cls, dataset: Dataset, filters: FilterSet, rules: TripRules | None, selection: Selection) -> Self:
        rows = Rows.of(selection, rules)
        table = RecordTable.of(rows, rows.own_fields()).settled()
        return cls(dataset, filters, rules, table, Shapes.of(rows), rows, rows.first_selected())

    @classmethod
    def gathered(cls, dataset: Dataset, filters: FilterSet, rules: TripRules | None, points: int) -> Self:
        """Fetches the rows from partitions, in which the filters leave so many fixes. Each row is exact."""
        share, parts = min(MAX_GATHERED_POINTS / max(points, 1), 1.0), []
        with closing(dataset.map(partial(_gather, filters, rules, share))) as results:
            for result in results:
                check_cancelled()
                parts.append(result)
        tables, shapes, moments, are_thinned = zip(*parts, strict=True)
        table, lines = RecordTable.joined(tables).settled(), Shapes.joined(shapes)
        return cls(dataset, filters, rules, table, lines, None, np.concatenate(moments), any(are_thinned))

    def whole_table(self) -> RecordTable:
        """Returns the table with the input's columns, which may have to be decoded first."""
        if self.rows is None:
            return self.table
        return replace(self.table, fields=(*self.table.fields, *self.rows.input_fields())).settled()

    def query(self, chosen: Ints) -> Query:
        """Returns the query for some rows. Only tracks that stay in memory can go by their numbers."""
        rows, is_live = self.rows, self.dataset.window is not None
        if rows is not None and self.rules is not None:
            query = ByMoment.at(rows.tracks, self.moments[chosen])
            return query.by_id(rows.tracks) if is_live else query
        if rows is not None and not is_live:
            return ByIndex.of(rows.track_numbers[chosen])
        field = self.table.fields[0]
        ids = list(map(str, replace(field, values=field.values.take(chosen)).as_array().tolist()))
        if self.rules is None:
            return ById(frozenset(ids))
        return ByMoment.parse([f"{name}#{fix}" for name, fix in zip(ids, self.moments[chosen], strict=True)])


def _gather(
    filters: FilterSet, rules: TripRules | None, share: float, tracks: Tracks
) -> tuple[RecordTable, Shapes, Ints, bool]:
    selection = filters.apply(Selection.whole(tracks))
    points = round(share * selection.points)
    rows = Rows.of(selection.thinned(points), rules)
    shapes = Shapes.of(rows).copied(np.arange(len(rows)), MAX_GATHERED_POINTS if share == 1 else 2 * points)
    moments = rows.first_selected() - tracks.offsets[rows.track_numbers]
    return RecordTable.portable(rows), shapes, moments, len(rows.selection) < len(selection)
