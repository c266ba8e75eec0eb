"""The reader of fixes from any table, whose rows are points, polylines or geometries."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.tables.attributes import attribute_columns, distinct_names, is_scalar_type
from gpuflow.io.tables.column_roles import ColumnRoles, choose_columns, no_positions_error, require_scalars
from gpuflow.io.tables.geometry import PointColumns, is_geometry, parse_geometry, parse_simple_points
from gpuflow.io.tables.headerless import infer_header
from gpuflow.io.tables.id_column import detect_id, factorize_ids, id_candidates
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.io.tables.polylines import are_polylines, parse_polylines
from gpuflow.io.tables.table import HintedLoader, Table
from gpuflow.io.tables.time_column import detect_time, join_date_and_time, parse_times, time_candidates
from gpuflow.io.tables.vector_table import make_table, point_table, prefers_points, read_lines
from gpuflow.io.tables.vertices import Vertices
from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.column import Column, take_columns
from gpuflow.model.crs import WGS84, crs_name
from gpuflow.model.fixes import MICROS, NO_TIME, Fixes
from gpuflow.model.parallel import in_parallel
from gpuflow.model.report import Report

Cells = dict[int, arrow.AnyArray]
"""Columns by index."""

_POLYLINE_SECONDS = 15
"""The time between the fixes of a polyline, as in the Porto taxi data."""


def read_table(table: Table, options: ReadOptions, report: Report) -> ParsedFile:
    table, options = infer_header(table, options, report)
    columns = choose_columns(table, options)
    cells = _load(table, columns)
    if not columns.position:
        columns = replace(columns, position=_detect_geometry(table, cells))
    elif options.x is not None and options.y is None and is_geometry(cells[columns.position[0]]):
        columns = replace(columns, position=columns.position[:1])
    if len(columns.position) == 2:
        return _read_points(table, columns, cells, _coordinates(table, columns, cells), options, report)
    shapes, name = arrow.plain(cells[columns.position[0]]), table.names[columns.position[0]]
    if name == table.geometry or is_geometry(cells[columns.position[0]]):
        return _read_geometry(table, columns, cells, shapes, options, report)
    if not column_names.find(column_names.POLYLINE, [name]) and not are_polylines(shapes):
        raise no_positions_error(table)
    return _read_polylines(table, columns, cells, shapes, options, report)


def read_vertices(vertices: Vertices, table: Table, options: ReadOptions, report: Report) -> ParsedFile:
    """Reads fixes from the vertices of features. `table` has their fields and coordinate system."""
    if options.x or options.y:
        return read_table(table, options, report)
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


def _load(table: Table, columns: ColumnRoles) -> Cells:
    load, indices = table.load, list(range(len(table.names)))
    if isinstance(load, HintedLoader):
        ids = id_candidates(table) if columns.id is None else columns.id
        times = column_names.find(column_names.TIME, table.names) if columns.time is None else columns.time
        numbers = columns.position if len(columns.position) == 2 else []
        sure_times = times if len(times) == 1 else []
        load = load.with_hints(*([at for at in each if at not in ids] for each in (numbers, sure_times)), ids)
    cells = dict(zip(indices, load(indices), strict=True))
    for index in [*(columns.id or []), *(columns.time or [])]:
        require_scalars(table.names[index], cells[index].type)
    if not cells or not len(cells[0]):
        raise NoRowsError("There are columns but no rows. Export the data again.")
    return cells


def _detect_geometry(table: Table, cells: Cells) -> list[int]:
    found = [index for index, column in cells.items() if is_geometry(column)]
    if len(found) != 1:
        raise no_positions_error(table)
    return found


def _coordinates(table: Table, columns: ColumnRoles, cells: Cells) -> PointColumns:
    def parse(index: int) -> tuple[Floats, Bools]:
        is_needed_again = index in (*(columns.id or []), *(columns.time or []))
        column = arrow.plain(cells[index] if is_needed_again else cells.pop(index))
        values, unreadable = parse_numbers(column, table.names[index], table.prefer_comma)
        if unreadable.any() and unreadable.sum() > np.isfinite(values).sum():
            example = arrow.first_example(unreadable, column)
            raise GpuflowError(
                f"Column {table.names[index]!r} holds values such as {example}, which are not numbers. "
                "Write positions as decimals, or name other columns with --x and --y."
            )
        return values, unreadable

    is_long = len(cells[columns.position[0]]) > 100_000
    (x, bad_x), (y, bad_y) = (in_parallel if is_long else map)(parse, columns.position)
    return PointColumns(x, y, bad_x | bad_y)


def _read_points(
    table: Table,
    columns: ColumnRoles,
    cells: Cells,
    points: PointColumns,
    options: ReadOptions,
    report: Report,
) -> ParsedFile:
    x, y, present = points.x, points.y, np.isfinite(points.x) & np.isfinite(points.y)
    if not present.any():
        chosen = " and ".join(repr(table.names[index]) for index in columns.position)
        raise NoRowsError(f"No row has a position in {chosen}. Name other columns with --x and --y.")
    if not present.all():
        # Rows of units and repeated headers must go before they are taken for ids or times.
        report.drop("unreadable position", points.unreadable.sum())
        report.drop("no position", (~present & ~points.unreadable).sum())
        x, y = x[present], y[present]
    part = _read_rows(table, columns, cells, present, False, options, report)
    return replace(part, fixes=replace(part.fixes, x=x, y=y))


def _read_geometry(
    table: Table, columns: ColumnRoles, cells: Cells, shapes: pa.Array, options: ReadOptions, report: Report
) -> ParsedFile:

    name = table.names[columns.position[0]]
    del cells[columns.position[0]]

    def system(x: Floats, y: Floats, stated: str | None) -> str | None:
        if options.planar or options.crs is not None:
            return options.crs
        if stated is not None or name == table.geometry:
            return None if (found := table.crs or stated) is None else crs_name(found)
        if np.count_nonzero((np.abs(x) > 360) | (np.abs(y) > 90)) > 0.05 * len(x):
            return None
        report.notes.append(
            f"Column {name!r} was read as longitude and latitude. If it is not, give --planar."
        )
        return WGS84

    if (points := parse_simple_points(shapes, name)) is not None:
        columns = replace(columns, crs=system(points.x, points.y, None))
        return _read_points(table, columns, cells, points, options, report)
    vertices, stated = parse_geometry(shapes, name, report)
    crs = system(vertices.positions[:, 0], vertices.positions[:, 1], stated)
    labels = distinct_names(table.names)
    fields = make_table(table.label, {labels[index]: column for index, column in cells.items()}, crs=crs)
    part = read_vertices(vertices, fields, options.replace(x=None, y=None), report)
    report.columns |= {"x": name, "y": name}
    return part


def _read_polylines(
    table: Table, columns: ColumnRoles, cells: Cells, lists: pa.Array, options: ReadOptions, report: Report
) -> ParsedFile:
    x, y, counts = parse_polylines(lists, table.names[columns.position[0]], report)
    part = _read_rows(table, columns, cells, np.ones(len(counts), bool), True, options, report)
    fixes = _expand_polylines(replace(part.fixes, x=x, y=y), counts, report)
    return replace(part, fixes=fixes, shares_ids=False)


def _read_rows(
    table: Table,
    columns: ColumnRoles,
    cells: Cells,
    present: Bools,
    are_trips: bool,
    options: ReadOptions,
    report: Report,
) -> ParsedFile:
    """Reads all but the positions of the rows that are `present`. It uses `cells` up, to save memory."""
    rows = int(np.count_nonzero(present))
    keep = None if rows == len(present) else arrow.from_mask(present)
    segment_at = [
        at
        for at in column_names.find(column_names.SEGMENT, table.names)[:1]
        if is_scalar_type(cells[at].type)
    ]
    loaded = _candidates(table, columns, cells, segment_at, keep)
    time_at = detect_time(table, loaded, bool(options.fps), report) if columns.time is None else columns.time
    each_row_a_track = are_trips or _is_single_instant([loaded[index] for index in time_at])
    id_at = detect_id(table, loaded, each_row_a_track, report) if columns.id is None else columns.id
    _report_roles(table, replace(columns, id=id_at, time=time_at), options, report)
    # The two halves of an id, such as a vehicle and its trip, are each worth colouring by.
    for index in (*time_at, *segment_at, *columns.position, *(id_at if len(id_at) == 1 else [])):
        cells.pop(index, None)
    others = _other_columns(table, cells, report)

    if id_at:
        track, ids = factorize_ids([loaded[index] for index in id_at], report)
    elif are_trips:
        track, ids = np.arange(rows, dtype=np.int32), np.arange(1, rows + 1)
    else:
        track, ids = np.zeros(rows, np.int32), np.array([table.label], object)
        report.notes.append("With no id column, a file is one track. Name one with --id.")
    time = date_order = segment = None
    if time_at:
        values = join_date_and_time([arrow.plain(loaded[index]) for index in time_at])
        time, date_order = parse_times(
            values, report.columns["time"], columns.time_form, track, options, report
        )
    if segment_at and not are_trips:
        segment = arrow.distinct(loaded[segment_at[0]])[1]
        report.columns["segment"] = table.names[segment_at[0]]
    others = others if keep is None else take_columns(others, present)
    fixes = Fixes(np.empty(0), np.empty(0), track, ids, time, columns.crs, others, segment)
    return ParsedFile(fixes, report, bool(id_at), date_order)


def _candidates(
    table: Table, columns: ColumnRoles, cells: Cells, segment_at: list[int], keep: pa.Array | None
) -> Cells:
    id_at = id_candidates(table) if columns.id is None else columns.id
    time_at = time_candidates(table) if columns.time is None else columns.time
    loaded = {}
    for index in {*id_at, *time_at, *segment_at} & set(cells):
        if index in time_at or not pa.types.is_dictionary(cells[index].type):
            cells[index] = arrow.plain(cells[index])
        loaded[index] = cells[index] if keep is None else cells[index].filter(keep)
    return loaded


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


def _report_roles(table: Table, columns: ColumnRoles, options: ReadOptions, report: Report) -> None:
    roles = {"id": columns.id, "time": columns.time, "x": columns.position[:1], "y": columns.position[-1:]}
    report.columns = {role: ",".join(table.names[p] for p in at) for role, at in roles.items() if at}
    if not columns.time and options.time is None:
        report.notes.append("With no time column, fixes keep the file's order. Name one with --time.")
    if columns.crs is not None and column_names.find(column_names.LATITUDE, [report.columns["x"]]):
        report.notes.append(f"Column {report.columns['x']!r} was read as the longitude, as --x says.")
    if (
        columns.crs is None
        and not options.planar
        and not column_names.find(column_names.X[:2], [report.columns["x"]])
    ):
        report.notes.append("Positions were read as planar. If they are on the Earth, give --crs.")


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
