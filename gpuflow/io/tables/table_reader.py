"""The reader of fixes from any table, whose rows are points, trips, polylines or geometries."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.tables.attributes import attribute_columns, distinct_names, is_scalar_type
from gpuflow.io.tables.column_roles import (
    ColumnRoles,
    choose_columns,
    crs_of,
    no_positions_error,
    require_one,
    require_scalars,
)
from gpuflow.io.tables.coordinates import (
    IN_MINUTES,
    as_places,
    holds_pairs,
    longitude_part,
    matching,
    read_coordinates,
    split_pairs,
)
from gpuflow.io.tables.evidence import Place, Verdict, weigh
from gpuflow.io.tables.geometry import (
    PointColumns,
    are_polylines,
    is_geometry,
    parse_geometry,
    parse_polylines,
    parse_simple_points,
)
from gpuflow.io.tables.headerless import infer_header
from gpuflow.io.tables.id_column import detect_id, factorize_ids, id_candidates
from gpuflow.io.tables.invalid_fixes import flagged_rows
from gpuflow.io.tables.result_tables import check_not_results
from gpuflow.io.tables.row_order import in_sequence
from gpuflow.io.tables.sample import SAMPLE_ROWS, RowSample
from gpuflow.io.tables.table import HintedLoader, Table
from gpuflow.io.tables.time_column import detect_time, note_unused_date, read_times, time_candidates
from gpuflow.io.tables.trip_rows import read_trip_rows
from gpuflow.io.tables.vector_table import make_table, point_table, prefers_points, read_lines
from gpuflow.io.tables.vertices import Vertices
from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.column import Column, take_columns
from gpuflow.model.crs import WGS84, crs_name
from gpuflow.model.fixes import MICROS, NO_TIME, Fixes
from gpuflow.model.report import Report
from gpuflow.model.steps import share_of

Cells = dict[int, arrow.AnyArray]
"""Columns by index."""

_POLYLINE_SECONDS = 15
"""The time between the fixes of a polyline, as in the Porto taxi data."""
_COLUMBUS = {"tag", "date", "time", "latitude n s", "longitude e w"}
"""The header of Columbus loggers, whose dates are yymmdd."""


def read_table(table: Table, options: ReadOptions, report: Report) -> ParsedFile:
    table = options.on_table(table)
    check_not_results(table, table.geometry is not None, options, report)
    named, options = infer_header(table, options, report)
    return _TableReader(named if named is table else options.on_table(named), options, report).read()


def read_vertices(vertices: Vertices, table: Table, options: ReadOptions, report: Report) -> ParsedFile:
    """Reads fixes from the vertices of features. `table` has their fields and coordinate system."""
    if options.x or options.y:
        return read_table(table, options, report)
    table = options.on_table(table)
    check_not_results(table, True, options, report)
    if not np.isfinite(vertices.positions[:, :2]).all(axis=1).any():
        found = f" ({report.one_line()})" if report.dropped else ""
        raise NoRowsError(f"There are no points or lines{found}. Give a file of tracks.")
    arrays = table.load(list(range(len(table.names))))
    fields = dict(zip(table.names, map(arrow.plain, arrays), strict=True))
    points, on_lines = int(vertices.is_point.sum()), int((~vertices.is_point).sum())
    if prefers_points(vertices, fields):
        report.drop("vertex of a line beside timed points", on_lines)
        return read_table(*point_table(vertices.take(vertices.is_point), fields, table, options), report)
    report.drop("point beside lines", points)
    return read_lines(vertices.take(~vertices.is_point), fields, table, options, report)


class _TableReader:
    """Reads one table, once. It uses the loaded cells up as it goes, to save memory."""

    def __init__(self, table: Table, options: ReadOptions, report: Report) -> None:
        self.table, self.options, self.report = table, options, report
        self.roles = choose_columns(table, options)
        self.cells = _load(table, self.roles)
        self.position: tuple[int, ...] = ()
        self.crs: str | None = None
        self.verdict: Verdict | None = None
        self.parts: dict[str, str] = {}
        """The names to report for x and y, if those are the parts of one column."""

    def read(self) -> ParsedFile:
        table, cells = self.table, self.cells
        self.position = position = self._choose_position()
        self.crs = crs_of(table, position, self.options)
        if len(position) == 4:
            ends = [
                read_coordinates(table, cells, at, self.crs == WGS84, self.report)
                for at in (position[:2], position[2:])
            ]
            return read_trip_rows(
                table, cells, position, ends, self.roles, self.crs, self.options, self.report
            )
        if len(position) == 2:
            return self._read_points(read_coordinates(table, cells, position, self.crs == WGS84, self.report))
        if table.names[position[0]] != table.geometry and self._holds_pairs(position[0]):
            return self._read_points(self._split_pairs(position[0]))
        shapes, name = arrow.plain(cells[position[0]]), self.table.names[position[0]]
        if name == self.table.geometry or is_geometry(cells[position[0]]):
            del cells[position[0]]
            return self._read_geometry(shapes, name)
        if not column_names.find(column_names.POLYLINE, [name]) and not are_polylines(shapes):
            raise no_positions_error(self.table)
        x, y, counts = parse_polylines(shapes, name, self.report)
        part = self._read_rows(x, y, np.ones(len(counts), bool), are_trips=True)
        return replace(part, fixes=_expand_polylines(part.fixes, counts, self.report), shares_ids=False)

    def _choose_position(self) -> tuple[int, ...]:
        cells, candidates = self.cells, self.roles.positions
        if not candidates:
            found = [at for at, column in cells.items() if is_geometry(column)]
            found = found or require_one(
                list(filter(self._holds_pairs, cells)), "the position", "--x", self.table
            )
            if len(found) != 1:
                raise no_positions_error(self.table)
            return (found[0],)
        first = candidates[0].columns
        is_alone = self.options.x is not None and self.options.y is None
        if is_alone and (is_geometry(cells[first[0]]) or self._holds_pairs(first[0])):
            return first[:1]
        if len(candidates) == 1 or len(first) != 2:
            return first
        return candidates[self._judge(self._places).position].columns

    def _holds_pairs(self, at: int) -> bool:
        return not is_geometry(self.cells[at]) and holds_pairs(self.cells[at], self.table.names[at])

    def _split_pairs(self, at: int) -> PointColumns:
        name, options, part = self.table.names[at], self.options, self.roles.x_part
        pair = split_pairs(arrow.plain(self.cells[at]), name)
        if part is None:
            is_planar = options.planar or options.crs not in (None, WGS84)
            part = longitude_part(self.table, self.cells, at, pair, is_planar)
        if part is None or share_of(np.fmax(np.abs(pair.x), np.abs(pair.y)) > 360) > 0.05:
            self.crs = options.crs
        elif options.x is None:
            self.report.notes.append(
                f"Column {name!r} was read with the {'latitude' if part else 'longitude'} first."
            )
        self.parts = {"x": f"{name}:{2 if part else 1}", "y": f"{name}:{1 if part else 2}"}
        return PointColumns(pair.y, pair.x, pair.unreadable) if part else pair

    def _places(self) -> tuple[RowSample, list[Place]]:
        """Returns the first rows, and their positions under each candidate."""
        sample, places = RowSample(self.table.names, self.cells), []
        for columns, rank in self.roles.positions:
            in_degrees, found = (
                crs_of(self.table, columns, self.options) == WGS84,
                np.full(sample.rows, np.nan + 0j),
            )
            with suppress(GpuflowError, KeyError):
                found = as_places(
                    *read_coordinates(self.table, sample.cells, columns, in_degrees, Report())[:2], in_degrees
                )
            places.append(Place(columns, rank, found, in_degrees))
        return sample, places

    def _judge(self, evidence: Callable[[], tuple[RowSample, list[Place]]]) -> Verdict:
        """Returns the verdict on this header, from the first rows unless another table has settled it."""
        if self.verdict is None:
            options = self.options
            known = {} if options.verdicts is None else options.verdicts
            key = (*self.table.names, options.id, options.time, options.x, options.y)
            self.verdict = known.get(key) or weigh(*evidence(), self.roles, bool(options.fps))
            if self.verdict.is_settled:
                known.setdefault(key, self.verdict)
        return self.verdict

    def _read_points(self, points: PointColumns) -> ParsedFile:
        x, y, unreadable = points
        present = np.isfinite(x) & np.isfinite(y)
        if not present.any():
            chosen = " and ".join(repr(self.table.names[index]) for index in self.position)
            raise NoRowsError(f"No row has a position in {chosen}. Name other columns with --x and --y.")
        if not present.all():
            # Rows of units and repeated headers must go before they are taken for ids or times.
            self.report.drop("unreadable position", unreadable.sum())
            self.report.drop("no position", (~present & ~unreadable).sum())
        flagged = flagged_rows(self.table.names, self.cells, present, self.crs is not None, self.report)
        present = present if flagged is None else present & ~flagged
        if not present.all():
            x, y = x[present], y[present]
        return self._read_rows(x, y, present, are_trips=False)

    def _read_geometry(self, shapes: pa.Array, name: str) -> ParsedFile:
        if (points := parse_simple_points(shapes, name)) is not None:
            self.crs = self._geometry_crs(name, points.x, points.y, None)
            return self._read_points(points)
        vertices, stated = parse_geometry(shapes, name, self.report)
        crs = self._geometry_crs(name, vertices.positions[:, 0], vertices.positions[:, 1], stated)
        labels = distinct_names(self.table.names)
        fields = make_table(self.table.label, {labels[at]: each for at, each in self.cells.items()}, crs=crs)
        part = read_vertices(vertices, fields, self.options.replace(x=None, y=None), self.report)
        self.report.columns |= {"x": name, "y": name}
        return part

    def _geometry_crs(self, name: str, x: Floats, y: Floats, stated: str | None) -> str | None:
        if self.options.planar or self.options.crs is not None:
            return self.options.crs
        if stated is not None or name == self.table.geometry:
            return None if (found := self.table.crs or stated) is None else crs_name(found)
        if np.count_nonzero((np.abs(x) > 360) | (np.abs(y) > 90)) > 0.05 * len(x):
            return None
        self.report.notes.append(
            f"Column {name!r} was read as longitude and latitude. If it is not, give --planar."
        )
        return WGS84

    def _read_rows(self, x: Floats, y: Floats, present: Bools, are_trips: bool) -> ParsedFile:
        """Returns fixes at `x` and `y`, with the other columns of the rows that are `present`."""
        table, roles, options, report = self.table, self.roles, self.options, self.report
        rows = int(np.count_nonzero(present))
        keep = None if rows == len(present) else arrow.from_mask(present)
        segment_at = column_names.find(column_names.SEGMENT, table.names)[:1]
        segment_at = [at for at in segment_at if is_scalar_type(self.cells[at].type)]
        verdict = Verdict()
        if not are_trips and (roles.id is None or roles.time is None):
            verdict = self._judge(partial(self._first_fixes, x, y, present))
        verdict = self.verdict or verdict
        loaded = self._candidates([*segment_at, *(verdict.id or ()), *(verdict.time or ())], keep)
        time_at = self._time_columns(verdict, loaded) if roles.time is None else roles.time
        each_row_a_track = are_trips or _is_single_instant([loaded[index] for index in time_at])
        id_at = self._id_columns(verdict, loaded, each_row_a_track) if roles.id is None else roles.id
        report.notes += verdict.notes
        self._report_roles(id_at, time_at)
        # The two halves of an id, such as a vehicle and its trip, are each worth colouring by.
        for index in (*time_at, *segment_at, *self.position, *(id_at if len(id_at) == 1 else [])):
            self.cells.pop(index, None)
        others = _other_columns(table, self.cells, report)

        if id_at:
            track, ids = factorize_ids([loaded[index] for index in id_at], report)
        elif are_trips:
            track, ids = np.arange(rows, dtype=np.int32), np.arange(1, rows + 1)
        else:
            track, ids = np.zeros(rows, np.int32), np.array([table.label], object)
            report.notes.append("With no id column, a file is one track. Name one with --id.")
        time = order = segment = None
        if time_at:
            values, names = [arrow.plain(loaded[at]) for at in time_at], [table.names[at] for at in time_at]
            form = roles.time_form or self._packed_order(values[0])
            time, order = read_times(values, names, form, track, options, report)
        if segment_at and not are_trips:
            segment = arrow.distinct(loaded[segment_at[0]])[1]
            report.columns["segment"] = table.names[segment_at[0]]
        others = others if keep is None else take_columns(others, present)
        fixes = Fixes(x, y, track, ids, time, self.crs, others, segment)
        if not time_at and not are_trips:
            fixes = in_sequence(fixes, report)
        if not time_at and options.time is None and "sequence" not in report.columns:
            report.notes.append("With no time column, fixes keep the file's order. Name one with --time.")
        return ParsedFile(fixes, report, shares_ids=bool(id_at), date_order=order)

    def _first_fixes(self, x: Floats, y: Floats, present: Bools) -> tuple[RowSample, list[Place]]:
        present, in_degrees = present[:SAMPLE_ROWS], self.crs == WGS84
        others = {at: each for at, each in self.cells.items() if at not in self.position}
        rows = int(np.count_nonzero(present))
        place = Place(self.position, 0, as_places(x[:rows], y[:rows], in_degrees), in_degrees)
        return RowSample(self.table.names, others, present), [place]

    def _time_columns(self, verdict: Verdict, loaded: Cells) -> list[int]:
        time_at = list(verdict.time or ())
        if not time_at or not all(arrow.has_scalars(loaded[at]) for at in time_at):
            named = {at: arrow.plain(loaded[at]) for at in time_candidates(self.table) if at in loaded}
            time_at = detect_time(self.table, named, bool(self.options.fps))
        loaded |= {at: arrow.plain(loaded[at]) for at in time_at}
        note_unused_date(self.table, loaded, time_at, self.report)
        return time_at

    def _packed_order(self, dates: pa.Array) -> str | None:
        """Returns the order of a date's six digits, if the table is laid out as a known receiver's."""
        is_columbus = set(map(column_names.words, self.table.names)) >= _COLUMBUS
        order = "ymd" if is_columbus else "dmy" * (IN_MINUTES in self.report.notes)
        return order if order and matching(dates[:100], r"^\s*\d{5,6}(\.0)?\s*$").any() else None

    def _id_columns(self, verdict: Verdict, loaded: Cells, single_rows: bool) -> list[int]:
        table, faults = self.table, dict(verdict.not_ids)
        found = list(verdict.id or ())
        if not found or not all(arrow.has_scalars(loaded[at]) for at in found):
            found = detect_id(table, loaded, faults, single_rows, self.options.is_partial, self.report)
        ranked = id_candidates(table)
        for at in takewhile(lambda at: at not in found[-1:], ranked):
            if at in faults and at not in found:
                self.report.notes.append(f"Column {table.names[at]!r} {faults[at]}, so it is not the id.")
        return found

    def _candidates(self, others: list[int], keep: pa.Array | None) -> Cells:
        id_at = id_candidates(self.table) if self.roles.id is None else self.roles.id
        time_at = time_candidates(self.table) if self.roles.time is None else self.roles.time
        cells, loaded = self.cells, {}
        for index in {*id_at, *time_at, *others} & set(cells):
            if index in (self.roles.time or ()) or not pa.types.is_dictionary(cells[index].type):
                cells[index] = arrow.plain(cells[index])
            loaded[index] = cells[index] if keep is None else cells[index].filter(keep)
        return loaded

    def _report_roles(self, id_at: list[int], time_at: list[int]) -> None:
        report, position, crs = self.report, self.position, self.crs
        roles = {"id": id_at, "time": time_at, "x": position[:1], "y": position[-1:]}
        report.columns = {role: ",".join(self.table.names[p] for p in at) for role, at in roles.items() if at}
        report.columns |= self.parts
        x_name = report.columns["x"]
        if crs is not None and column_names.find(column_names.LATITUDE, [x_name]):
            report.notes.append(f"Column {x_name!r} was read as the longitude, as --x says.")
        if crs is None and not self.options.planar and not column_names.find(column_names.X[:2], [x_name]):
            report.notes.append("Positions were read as planar. If they are on the Earth, give --crs.")


def _load(table: Table, columns: ColumnRoles) -> Cells:
    load, indices = table.load, list(range(len(table.names)))
    if isinstance(load, HintedLoader):
        ids = id_candidates(table) if columns.id is None else columns.id
        times = column_names.find(column_names.TIME, table.names) if columns.time is None else columns.time
        numbers = [at for each in columns.positions[:1] for at in each.columns if len(each.columns) > 1]
        sure_times = times if len(times) == 1 else []
        load = load.with_hints(*([at for at in each if at not in ids] for each in (numbers, sure_times)), ids)
    cells = dict(zip(indices, load(indices), strict=True))
    for index in [*(columns.id or []), *(columns.time or [])]:
        require_scalars(table.names[index], cells[index].type)
    if not cells or not len(cells[0]):
        raise NoRowsError("There are columns but no rows. Export the data again.")
    return cells


def _other_columns(table: Table, cells: Cells, report: Report) -> Mapping[str, Column]:
    labels = distinct_names(table.names)
    odd = [at for at, each in cells.items() if each.null_count < len(each) and not is_scalar_type(each.type)]
    if odd:
        listed = ", ".join(repr(labels[index]) for index in odd)
        report.notes.append(f"Columns of lists, records or bytes were not kept: {listed}.")
    return attribute_columns({labels[index]: cells[index] for index in sorted(cells)}, table.prefer_comma)


def _is_single_instant(times: list[pa.Array]) -> bool:
    parts = (part for each in times for part in (each.slice(0, 1000), each))
    return bool(times) and all(pc.all(pc.equal(part, part[0])).as_py() for part in parts)


def _expand_polylines(fixes: Fixes, counts: Ints, report: Report) -> Fixes:
    """Makes a track of each row. `fixes` has an id and a time for each row, and all points' positions."""
    rows = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    ids = (np.append(fixes.ids, np.array([""], object)) if fixes.track.min() < 0 else fixes.ids)[fixes.track]
    fixes = replace(fixes, track=rows, ids=ids, columns=take_columns(fixes.columns, rows.astype(np.int64)))
    if fixes.time is None:
        return fixes
    report.notes.append(f"The fixes of a polyline were taken to be {_POLYLINE_SECONDS} s apart.")
    step = _POLYLINE_SECONDS * MICROS
    time = np.repeat(fixes.time - (np.cumsum(counts) - counts) * step, counts)
    time += np.arange(0, len(rows) * step, step)
    time[np.repeat(fixes.time == NO_TIME, counts)] = NO_TIME
    return replace(fixes, time=time)
