"""`gpuflow.count`, and the tables that it returns."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.datasets.dataset import Dataset, as_dataset
from gpuflow.errors import GpuflowError, needs_extra
from gpuflow.features.gates.crossings import DIRECTIONS, GateCrossings, find_crossings
from gpuflow.features.gates.gate import misplaced_note
from gpuflow.features.gates.intervals import interval_starts
from gpuflow.features.gates.reader import read_gates
from gpuflow.filters.options import SelectionOptions
from gpuflow.filters.times import time_span
from gpuflow.io.units import parse_duration
from gpuflow.io.writers.csv_writer import require_csv_name, rounded_coordinates, write_csv
from gpuflow.io.writers.table_writer import VectorTable, checked_paths
from gpuflow.model.arrays import Ints
from gpuflow.model.fixes import NO_TIME
from gpuflow.model.frame import Frame
from gpuflow.model.table import ResultTable
from gpuflow.model.text import pluralize
from gpuflow.model.tracks import Records
from gpuflow.options.declaration import File, OptionSet
from gpuflow.options.keywords import takes_options


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """The counts at some gates. Left and right are as seen on the map from a gate's first point."""

    found: GateCrossings
    frame: Frame
    starts: Ints
    """The start of each interval."""
    has_intervals: bool
    misplaced: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, found: GateCrossings, records: Records, interval: float | None, misplaced: tuple[str, ...] = ()
    ) -> "Counts":
        if interval is not None:
            starts = found.interval_starts(time_span(records), interval)
        elif records.period is not None and len(edges := found.clock.edges(*time_span(records))):
            starts = edges[:1]
        else:
            starts = np.array([NO_TIME])
        return cls(found, records.frame, starts, interval is not None, misplaced)

    def __repr__(self) -> str:
        counts = pluralize(len(self.found.rows.gate), "crossing"), pluralize(len(self.found.gates), "gate")
        return "<Counts: {} of {}>".format(*counts)

    @cached_property
    def table(self) -> ResultTable:
        """gate, start, left_to_right, right_to_left: a row for each gate and interval, even an empty one."""
        starts, counts = self.starts, self.found.totals[:, None]
        if self.has_intervals:
            counts = self.found.by_interval(starts)
            starts, counts = (
                (np.append(starts, NO_TIME), counts) if self._untimed else (starts, counts[:, :-1])
            )
        columns = {
            "gate": self._names.repeat(len(starts)),
            "start": np.tile(starts, len(counts)).view("datetime64[us]"),
        }
        return self._table(columns | dict(zip(DIRECTIONS, counts.reshape(-1, 2).T, strict=True)))

    @cached_property
    def totals(self) -> ResultTable:
        """gate, left_to_right, right_to_left, tracks, unobserved: a row for each gate.

        `tracks` is how many different ones crossed. `unobserved` are the gaps that lead over the gate.
        """
        found = self.found
        counts = dict(zip(DIRECTIONS, found.totals.T, strict=True))
        return self._table(
            {"gate": self._names, **counts, "tracks": found.tracks, "unobserved": found.unobserved}
        )

    @cached_property
    def crossings(self) -> ResultTable:
        """gate, track, time, direction, x, y: a row for each crossing, by track and time."""
        rows = self.found.rows
        x, y = rounded_coordinates(rows.place, self.frame)
        time, direction = rows.time.view("datetime64[us]"), np.array(DIRECTIONS, object)[rows.direction]
        return self._table(
            {
                "gate": self._names[rows.gate],
                "track": rows.id,
                "time": time,
                "direction": direction,
                "x": x,
                "y": y,
            }
        )

    @property
    def notes(self) -> list[str]:
        """What may make the counts mislead, as sentences."""
        notes, gaps = list(self.misplaced), int(self.found.unobserved.sum())
        if gaps:
            notes.append(
                f"Not counted: {pluralize(gaps, 'gap')} in the tracks, from one side of a gate to the other."
            )
        if self.has_intervals and self._untimed:
            notes.append(f"The rows with no start hold {pluralize(self._untimed, 'crossing')} with no time.")
        return notes

    def save(self, path: File, crossings: File | None = None) -> None:
        """Writes `table` as CSV, and `crossings` as .csv, .geojson, .gpkg or .parquet."""
        require_csv_name(Path(path))
        paths = checked_paths({"counts": path, "crossings": crossings}, "crossings")
        write_csv(self.table, paths["counts"])
        if crossings is not None:
            VectorTable("crossings", self.crossings, self.found.rows.place, self.frame).write(
                paths["crossings"]
            )

    def to_pandas(self) -> Any:
        """Returns `table` as a data frame. `totals` and `crossings` have a `to_pandas` of their own."""
        return self.table.to_pandas()

    def to_geodataframe(self) -> Any:
        """Returns `totals` with the line of each gate, in the input's coordinates. Needs GeoPandas."""
        with needs_extra("geopandas", "A GeoDataFrame"):
            import geopandas
        import shapely

        lines = [shapely.linestrings(np.reshape(gate.coordinates, (-1, 2))) for gate in self.found.gates]
        return geopandas.GeoDataFrame(self.totals.to_pandas(), geometry=lines, crs=self.frame.crs)

    @property
    def _names(self) -> NDArray[Any]:
        return np.array([gate.name for gate in self.found.gates], object)

    @property
    def _untimed(self) -> int:
        return int(np.count_nonzero(self.found.rows.time == NO_TIME))

    def _table(self, columns: dict[str, NDArray[Any]]) -> ResultTable:
        return ResultTable(columns, self.found.clock.zone)


@takes_options(SelectionOptions)
def count(
    tracks: Any, gate: Any, *, interval: str | float | timedelta | None = None, **filters: Any
) -> Counts:
    """Counts the observed steps that cross some lines, by direction.

    tracks:    from `read` or `scan`, or a data frame
    gate:      (x0, y0, x1, y1) in the input's coordinates, a Shapely line or polygon, a GeoDataFrame or a
               file of lines; or a list of those, or a dict of them by name
    interval:  such as "15m", "1h" or "1d"; without it, each gate has one row

    The other keywords are filters.
    """
    seconds = None if interval is None else parse_duration(interval, "--interval")
    return count_dataset(as_dataset(tracks), gate, seconds, OptionSet(filters))


def count_dataset(dataset: Dataset, given: Any, interval: float | None, options: OptionSet) -> Counts:
    dataset = dataset.upright()
    records, filters = dataset.tracks, dataset.parse_filters(options)
    if not (gates := read_gates(given, records.frame)):
        raise GpuflowError("There is no gate. Give one as X0,Y0,X1,Y1.")
    if interval is not None:  # Too many rows are refused before the work.
        interval_starts(filters.clock, time_span(records), interval, len(gates))
    every = find_crossings(dataset, gates, records.frame, filters)
    found = GateCrossings.during(gates, filters.clocks, every)
    # Finding the extent is a pass over the fixes, so it waits until a gate has counted nothing.
    empty = [gate for gate, total in zip(gates, found.totals, strict=True) if not total.any()]
    notes = (misplaced_note(gate, records.frame, records.extent) for gate in empty)
    return Counts.of(found, records, interval, tuple(filter(None, notes)))
