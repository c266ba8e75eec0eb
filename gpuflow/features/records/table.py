"""The table of a whole dataset, as the command, Python and the window's export give it."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import partial
from typing import Any, Self

from gpuflow.compute.cpu.threads import check_cancelled
from gpuflow.datasets.dataset import Dataset, as_dataset
from gpuflow.errors import GpuflowError
from gpuflow.features.records.fields import Field, Kind
from gpuflow.features.records.options import AUTO, RecordOptions
from gpuflow.features.records.rows import Rows
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.options import TRIPS, SelectionOptions
from gpuflow.model.selection import Selection
from gpuflow.model.table import ResultTable
from gpuflow.model.text import pluralize
from gpuflow.model.tracks import Tracks
from gpuflow.model.trips import TripRules
from gpuflow.options.declaration import OptionSet
from gpuflow.options.keywords import takes_options

MAX_ROWS = 20_000_000
"""The limit on a table that is gathered from partitions."""


@dataclass(frozen=True, eq=False)
class RecordTable:
    """The fields of some rows. Those of partitions are `joined`, and the whole is then `settled`."""

    fields: tuple[Field, ...]
    has_times: bool
    has_trips: bool
    tracks_without_row: int

    @classmethod
    def of(cls, rows: Rows, fields: Iterable[Field]) -> Self:
        return cls(
            tuple(fields), rows.tracks.time is not None, rows.trips is not None, rows.tracks_without_row
        )

    @classmethod
    def portable(cls, rows: Rows) -> Self:
        """Returns all the fields, with only the labels that they use, to be sent from a partition."""
        fields = (*rows.own_fields(), *rows.input_fields())
        return cls.of(rows, (replace(each, values=each.values.compacted()) for each in fields))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        fields = tuple(map(Field.joined, zip(*(part.fields for part in parts), strict=True)))
        has_times, idle = (
            any(part.has_times for part in parts),
            sum(part.tracks_without_row for part in parts),
        )
        return cls(fields, has_times, parts[0].has_trips, idle)

    def __len__(self) -> int:
        return len(self.fields[0].values.values)

    def count_label(self) -> str:
        if not self.has_trips:
            return pluralize(len(self), "track")
        idle = self.tracks_without_row
        return pluralize(len(self), "trip") + f", and {pluralize(idle, 'track')} with none" * bool(idle)

    def settled(self) -> Self:
        """Returns the table without the times and spreads that it has no use for, under distinct names."""
        timed, taken = (Kind.TIME, Kind.DURATION), set[str]()
        fields = (each for each in self.fields if self.has_times or each.kind not in timed)
        return replace(
            self, fields=tuple(replace(each.settled(), name=_free(each.name, taken)) for each in fields)
        )

    def result(self, zone: tzinfo, sort: str | None = None, descending: bool = False) -> ResultTable:
        """Returns the columns that users get. No summary of several values keeps the bare name."""
        taken, columns = {each.name.casefold() for each in self.fields}, dict[str, Field]()
        for each in self.fields:
            if not each.spread:
                columns[each.name] = each
                continue
            for suffix, values in {each.summary: each.values, **each.spread}.items():
                columns[_free(f"{each.name}_{suffix}", taken)] = Field(each.name, values)
        order = slice(None, None, -1 if descending else 1)
        rows = order if sort is None else self._field_named(sort, columns).order(descending)
        return ResultTable({name: each.as_array()[rows] for name, each in columns.items()}, zone)

    def _field_named(self, name: str, columns: dict[str, Field]) -> Field:
        for known, each in (*columns.items(), *((each.name, each) for each in self.fields)):
            if known.casefold() == name.strip().casefold():
                return each
        raise GpuflowError(
            f"--sort: there is no column {name!r}. Choose from {', '.join(map(repr, columns))}."
        )


def row_rules(rows: str, filters: FilterSet) -> TripRules | None:
    """Returns the rules of the trips that are the rows, or None if tracks are."""
    has_trips = filters.picked_trips is not None or filters.trips.split is not None
    return filters.trips if rows == TRIPS or (rows == AUTO and has_trips) else None


def record_table(dataset: Dataset, filters: FilterSet, rules: TripRules | None) -> RecordTable:
    """Returns a row for each track, or with `rules` each trip, that the filters leave in all partitions."""
    parts, count = [], 0
    with closing(dataset.map(partial(_table_of, filters, rules))) as tables:
        for table in tables:
            check_cancelled()
            parts.append(table)
            if (count := count + len(table)) > MAX_ROWS and not dataset.is_complete:
                raise GpuflowError(f"The table is past the limit of {MAX_ROWS:,} rows. Narrow the filters.")
    return RecordTable.joined(parts).settled()


@takes_options(RecordOptions, SelectionOptions)
def records(tracks: Any, **options: Any) -> ResultTable:
    """Lists the tracks or trips that the filters leave, from `read`, from `scan` or in a data frame.

    The columns are id, trip (for trips), start, end, duration (seconds), length (metres or planar units),
    points, and the input's own. One that varies within some row becomes NAME_mean, NAME_min and NAME_max,
    or NAME_commonest and NAME_distinct. `to_pandas()` gives a data frame.
    """
    return records_of(as_dataset(tracks), OptionSet(options))[1]


def records_of(dataset: Dataset, options: OptionSet) -> tuple[RecordTable, ResultTable]:
    asked, dataset = options[RecordOptions], dataset.upright()
    filters = dataset.parse_filters(options)
    table = record_table(dataset, filters, row_rules(asked.rows, filters))
    return table, table.result(filters.clock.zone, asked.sort, asked.descending)


def _table_of(filters: FilterSet, rules: TripRules | None, tracks: Tracks) -> RecordTable:
    return RecordTable.portable(Rows.of(filters.apply(Selection.whole(tracks)), rules))


def _free(name: str, taken: set[str]) -> str:
    """Returns a name that is not taken, and takes it. Capitals do not count, as in SQL."""
    while name.casefold() in taken:
        name += "_2"
    taken.add(name.casefold())
    return name
