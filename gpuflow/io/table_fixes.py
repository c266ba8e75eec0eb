"""From any table to fixes: a point in each row, or a whole trip in each row."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, names
from gpuflow.io.columns import Columns, choose_columns
from gpuflow.io.ids import detect_id, id_candidates, number_ids
from gpuflow.io.numbers import parse_numbers
from gpuflow.io.options import ReadOptions
from gpuflow.io.part import NoRows, Part
from gpuflow.io.shapes import parse_points, parse_polylines
from gpuflow.io.table import Table
from gpuflow.io.times.column import as_one_column, detect_time, parse_times, time_candidates
from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.fixes import MICROS, NO_TIME, Fixes
from gpuflow.model.report import Report

_POLYLINE_SECONDS = 15
"""Between fixes, as in the Porto taxi data."""


def read_table(table: Table, options: ReadOptions, report: Report) -> Part:
    columns = choose_columns(table, options)
    loaded = _load(table, columns)
    is_polyline = len(columns.position) == 1 and table.names[columns.position[0]] != table.geometry
    if is_polyline:
        place = columns.position[0]
        x, y, counts = parse_polylines(loaded[place], table.names[place], report)
    else:
        x, y, loaded = _points(table, columns.position, loaded, report)
    time_at = detect_time(table, loaded, bool(options.fps), report) if columns.time is None else columns.time
    each_row_a_track = is_polyline or _is_one_moment([loaded[place] for place in time_at])
    id_at = detect_id(table, loaded, each_row_a_track, report) if columns.id is None else columns.id
    _describe(table, replace(columns, id=id_at, time=time_at), options, report)

    if id_at:
        track, ids = number_ids([loaded[place] for place in id_at], report)
    elif is_polyline:
        track, ids = np.arange(len(counts), dtype=np.int32), np.arange(1, len(counts) + 1)
    else:
        track, ids = np.zeros(len(x), np.int32), np.array([table.label], object)
        report.notes.append("With no id column, a file is one track. Name one with --id.")
    time = date_order = None
    if time_at:
        values = as_one_column([loaded[place] for place in time_at])
        time, date_order = parse_times(
            values, report.columns["time"], columns.time_form, track, options, report
        )
    fixes = Fixes(x, y, track, ids, time, columns.crs)
    if is_polyline:
        fixes = _one_track_a_row(fixes, counts, report)
    return Part(fixes, report, bool(id_at) and not is_polyline, date_order)


def _load(table: Table, columns: Columns) -> dict[int, pa.Array]:
    id_at = id_candidates(table) if columns.id is None else columns.id
    time_at = time_candidates(table) if columns.time is None else columns.time
    places = sorted({*columns.position, *id_at, *time_at})
    loaded = dict(zip(places, map(arrow.plain, table.load(places)), strict=True))
    for place in [*(columns.id or []), *(columns.time or [])]:
        if pa.types.is_nested(kind := loaded[place].type):
            raise GpuflowError(
                f"Column {table.names[place]!r} holds {kind}, not single values. Name another."
            )
    if not len(loaded[places[0]]):
        raise NoRows("There are columns but no rows. Export the data again.")
    return loaded


def _points(
    table: Table, position: list[int], loaded: dict[int, pa.Array], report: Report
) -> tuple[Floats, Floats, dict[int, pa.Array]]:
    """x, y and the other columns, without the rows that have no position."""
    unreadable = np.zeros(len(loaded[position[0]]), bool)
    if len(position) == 1:
        x, y = parse_points(loaded[position[0]], table.names[position[0]])
    else:
        (x, bad_x), (y, bad_y) = (_coordinate(table, place, loaded[place]) for place in position)
        unreadable = bad_x | bad_y
    present = np.isfinite(x) & np.isfinite(y)
    if not present.any():
        chosen = " and ".join(repr(table.names[place]) for place in position)
        raise NoRows(f"No row has a position in {chosen}. Name other columns with --x and --y.")
    if present.all():
        return x, y, loaded
    # Rows of units and repeated headers must go before they are taken for ids or times.
    report.drop("unreadable position", unreadable.sum())
    report.drop("no position", (~present & ~unreadable).sum())
    keep = arrow.from_mask(present)
    return x[present], y[present], {place: column.filter(keep) for place, column in loaded.items()}


def _coordinate(table: Table, place: int, column: pa.Array) -> tuple[Floats, Bools]:
    values, unreadable = parse_numbers(column, table.names[place], table.prefer_comma)
    if unreadable.sum() > np.isfinite(values).sum():
        raise GpuflowError(
            f"Column {table.names[place]!r} holds values such as {arrow.first_where(unreadable, column)}, "
            "which are not numbers. Write positions as decimals, or name other columns with --x and --y."
        )
    return values, unreadable


def _is_one_moment(times: list[pa.Array]) -> bool:
    return bool(times) and all(pc.all(pc.equal(each, each[0])).as_py() for each in times)


def _describe(table: Table, columns: Columns, options: ReadOptions, report: Report) -> None:
    roles = {"id": columns.id, "time": columns.time, "x": columns.position[:1], "y": columns.position[-1:]}
    report.columns = {role: ",".join(table.names[p] for p in at) for role, at in roles.items() if at}
    if not columns.time and options.time is None:
        report.notes.append("With no time column, fixes keep the file's order. Name one with --time.")
    if columns.crs is not None and names.find(names.LATITUDE, [report.columns["x"]]):
        report.notes.append(f"Column {report.columns['x']!r} was read as the longitude, as --x says.")
    if columns.crs is None and not options.planar and not names.find(names.X[:2], [report.columns["x"]]):
        report.notes.append("Positions were read as planar. If they are on the Earth, give --crs.")


def _one_track_a_row(fixes: Fixes, counts: Ints, report: Report) -> Fixes:
    """`fixes` has an id and a time for each row, and a position for each point."""
    rows = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    ids = (np.append(fixes.ids, np.array([""], object)) if fixes.track.min() < 0 else fixes.ids)[fixes.track]
    if fixes.time is None:
        return replace(fixes, track=rows, ids=ids)
    report.notes.append(f"The fixes of a polyline were taken to be {_POLYLINE_SECONDS} s apart.")
    step = _POLYLINE_SECONDS * MICROS
    time = np.repeat(fixes.time - (np.cumsum(counts) - counts) * step, counts)
    time += np.arange(0, len(rows) * step, step)
    time[np.repeat(fixes.time == NO_TIME, counts)] = NO_TIME
    return replace(fixes, track=rows, ids=ids, time=time)
