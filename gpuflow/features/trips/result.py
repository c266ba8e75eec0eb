"""Trips, stops and their matrix as tables, and the function `gpuflow.trips` that makes them."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gpuflow.datasets.dataset import Dataset, as_dataset
from gpuflow.errors import GpuflowError
from gpuflow.features.trips.finder import Findings, find_trips
from gpuflow.features.trips.matrix import Matrix
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.options import SelectionOptions
from gpuflow.io.plans.options import PlanOptions
from gpuflow.io.plans.reader import read_plan
from gpuflow.io.writers.csv_writer import length_decimals, require_csv_name, rounded_coordinates, write_csv
from gpuflow.io.writers.table_writer import VectorTable, checked_paths
from gpuflow.model.fixes import MICROS
from gpuflow.model.frame import Frame
from gpuflow.model.table import ResultTable
from gpuflow.model.text import pluralize
from gpuflow.model.trips import Spans
from gpuflow.options.declaration import File, Numbers, OptionSet
from gpuflow.options.keywords import takes_options

_YEAR = 365 * 86_400 * MICROS
_NO_ZONES = "A matrix needs zones. Give them with --regions."


@dataclass(frozen=True, eq=False, repr=False)
class Trips:
    """Trips, stops and the matrix. Each is a dict of columns named as in CSV, with `to_pandas`."""

    _found: Findings
    _matrix: Matrix | None
    _frame: Frame
    _zone: tzinfo
    notes: tuple[str, ...] = ()
    """Sentences that say what was assumed, repaired or left out."""

    def __len__(self) -> int:
        return len(self._found.trips)

    def __repr__(self) -> str:
        return f"<Trips: {pluralize(len(self), 'trip')}, {pluralize(len(self._found.stops), 'stop')}>"

    @cached_property
    def table(self) -> ResultTable:
        """track, trip, start, end, x0, y0, x1, y1, length: a row for each trip, by track and then in order.

        `trip` counts from 1 within its track, before any filter. `length` is in metres or planar units.
        """
        trips = self._found.trips
        (x0, y0), (x1, y1) = (
            rounded_coordinates(each, self._frame) for each in (trips.origin, trips.destination)
        )
        length = trips.length.round(length_decimals(self._frame))
        columns = {"track": self._found.trip_ids, "trip": trips.number, **_times(trips)}
        return ResultTable(columns | {"x0": x0, "y0": y0, "x1": x1, "y1": y1, "length": length}, self._zone)

    @cached_property
    def stops(self) -> ResultTable:
        """track, start, end, x, y: a row for each stop, by track and then in order."""
        x, y = rounded_coordinates(self._found.stops.place, self._frame)
        columns = {"track": self._found.stop_ids, **_times(self._found.stops), "x": x, "y": y}
        return ResultTable(columns, self._zone)

    @property
    def matrix(self) -> ResultTable:
        """origin, destination, trips: a row for each pair that has any. An end in no zone has no name."""
        if self._matrix is None:
            raise GpuflowError(_NO_ZONES)
        return self._matrix.table

    def to_pandas(self) -> Any:
        """Returns the trips as a data frame."""
        return self.table.to_pandas()

    def to_geodataframe(self, *, stops: bool = False) -> Any:
        """Returns the trips as lines from origin to destination, or the stops as points. Needs GeoPandas."""
        return self._vectors("stops" if stops else "trips").to_geodataframe()

    def save(self, path: File | None = None, stops: File | None = None, matrix: File | None = None) -> None:
        """Writes the trips to `path`, the stops to `stops`, and the matrix to `matrix`.

        The ending of each name picks the format: .csv or, for the first two, .geojson, .gpkg or .parquet.
        """
        for name, file in output_paths(path, stops, matrix, self._matrix is not None).items():
            if name == "matrix":
                write_csv(self.matrix, file)
            else:
                self._vectors(name).write(file)

    def _vectors(self, name: str) -> VectorTable:
        trips = self._found.trips
        if name == "stops":
            return VectorTable(name, self.stops, self._found.stops.place, self._frame)
        return VectorTable(name, self.table, np.column_stack([trips.origin, trips.destination]), self._frame)


def _times(spans: Spans) -> dict[str, Any]:
    return {"start": spans.start.view("datetime64[us]"), "end": spans.end.view("datetime64[us]")}


def output_paths(
    trips: File | None, stops: File | None, matrix: File | None, has_zones: bool
) -> dict[str, Path]:
    """Returns the file of each table that has one, once all are known to be fit for it."""
    if matrix is not None:
        require_csv_name(Path(matrix))
        if not has_zones:
            raise GpuflowError(_NO_ZONES)
    if not (paths := checked_paths({"trips": trips, "stops": stops, "matrix": matrix}, "trips and stops")):
        raise GpuflowError("Name a file for the trips, the stops or the matrix.")
    return paths


@takes_options(SelectionOptions)
def trips(
    tracks: Any,
    regions: Any = None,
    *,
    name_field: str | None = None,
    level: str | int | None = None,
    wall_width: float | str | None = None,
    plan_bounds: Numbers | None = None,
    **filters: Any,
) -> Trips:
    """Finds the stops of tracks, from `read`, from `scan` or in a data frame, and the trips between them.

    regions:  the zones of the matrix: a file of polygons, a GeoDataFrame, or a dict from names to Shapely
              polygons. They need not touch. The next four keywords are as in `find_visits`

    Filters keep or drop whole trips: by the time when each starts, and by the values of most of its steps.
    """
    level = None if level is None else str(level)
    zones = PlanOptions(regions, name_field, None, None, level, wall_width, plan_bounds)
    return analyze_trips(as_dataset(tracks), OptionSet(filters), zones)


def analyze_trips(dataset: Dataset, options: OptionSet, zones: PlanOptions) -> Trips:
    dataset = dataset.upright()
    overview, filters = dataset.overview_as_read, dataset.parse_filters(options)
    frame = replace(overview.frame, mirrored=dataset.y_down and overview.frame.crs is None)
    plan = None if zones.regions is None else read_plan(zones, frame, dataset.y_down)
    found = find_trips(dataset, filters)
    matrix = None if plan is None else Matrix.of(found.trips, plan)
    notes = notes_on(found, filters, may_count_frames(found, frame, overview.report.notes))
    if matrix is not None:
        outside = matrix.outside_note() and f"{matrix.outside_note()} The matrix has an empty name for that."
        notes += [*matrix.plan.notes, *filter(None, [matrix.misplaced_note(frame) or outside])]
    return Trips(found, matrix, frame, filters.clock.zone, tuple(notes))


def may_count_frames(found: Findings, frame: Frame, reading_notes: list[str]) -> bool:
    """Whether the stops were timed by a clock that starts near 0, and whose rate nobody gave."""
    has_rate = any("as frame numbers" in note for note in reading_notes)
    return bool(frame.crs is None and not has_rate and len(found.stops) and found.stops.end.max() < _YEAR)


def notes_on(found: Findings, filters: FilterSet, may_be_frames: bool) -> list[str]:
    tally, notes = found.tally, []
    if tally.untimed_trips:
        notes.append(
            f"Trips with no time at one end or both: {tally.untimed_trips:,}. No stop is found without "
            "times, so each unbroken line is one trip."
        )
    if may_be_frames:
        notes.append(
            f"The clock starts near 0, and a pause of {filters.trips.min_stop:g} ticks was taken for a stop. "
            "If it counts frames, give their rate with --fps."
        )
    if tally.idle_tracks:
        notes.append(
            f"Tracks that go nowhere, and so have no trip: {tally.idle_tracks:,} of {tally.tracks:,}."
        )
    if tally.cut_by_gaps:
        notes.append(f"Trips that start or end at a gap in the signal, not at a stop: {tally.cut_by_gaps:,}.")
    if tally.partly_matching:
        notes.append(
            f"Trips that meet the filters only in part: {tally.partly_matching:,}. Each was kept if most "
            "of it does. To cut them where a column changes, use --split."
        )
    return notes
