"""From features with any geometry to fixes: a point in each row, or a track in each row."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.tables.attributes import attribute_columns
from gpuflow.io.tables.column_roles import column_index, time_columns
from gpuflow.io.tables.id_column import factorize_ids
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.tables.time_column import parse_times
from gpuflow.io.tables.vertices import Vertices
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32
from gpuflow.model.assembly.order import by_track
from gpuflow.model.column import Column, LazyColumns, take_columns
from gpuflow.model.crs import crs_name
from gpuflow.model.fixes import NO_TRACK, Fixes
from gpuflow.model.report import Report

Fields = Mapping[str, pa.Array]

_GEOMETRY = "geometry"
_LABELS = [*column_names.TRIP_ID, *column_names.PLAIN_ID, *column_names.OBJECT_ID, re.compile("name")]
_TIMES = [re.compile("(coord|coordinateproperties)?(date)?time(stamp)?s?|when|ts?")]
_MIN_MEASURED_TIME = 1e8
"""1973, in seconds. Smaller measures are more likely distances."""


def make_table(label: str, fields: Fields, geometry: pa.Array | None = None, crs: str | None = None) -> Table:
    columns = dict(fields) if geometry is None else {**fields, _GEOMETRY: geometry}
    arrays = list(columns.values())
    return Table(
        label,
        list(columns),
        lambda places: [arrays[place] for place in places],
        geometry=None if geometry is None else _GEOMETRY,
        crs=crs,
    )


def read_vertices(vertices: Vertices, table: Table, options: ReadOptions, report: Report) -> ParsedFile:
    """`table` has the fields of each feature, and the coordinate system."""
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
        return _read_points(vertices.take(vertices.is_point), fields, table, options, report)
    report.drop("point beside lines", points)
    return _read_lines(vertices.take(~vertices.is_point), fields, table, options, report)


def prefers_points(vertices: Vertices, fields: Fields) -> bool:
    """Exports may hold a track twice, as timed points and as a line; or else lines and a few markers."""
    points, on_lines = vertices.is_point.sum(), (~vertices.is_point).sum()
    times = [column for name, column in fields.items() if column_names.find(_TIMES, [name])]
    return bool(not on_lines or (2 * points >= on_lines and times and not any(map(_is_list, times))))


def _read_points(
    points: Vertices, fields: Fields, table: Table, options: ReadOptions, report: Report
) -> ParsedFile:
    rows = arrow.from_numpy(points.row)
    columns = _heights_and_measures(points) | {name: column.take(rows) for name, column in fields.items()}
    if (
        options.time is None
        and not column_names.find(column_names.TIME, list(columns))
        and _has_measured_times(points)
    ):
        options = replace(options, time="m")
    x, y = (arrow.from_numpy(points.positions[:, axis]) for axis in (0, 1))
    geometry = pa.StructArray.from_arrays([x, y], ["x", "y"])
    return read_table(make_table(table.label, columns, geometry, table.crs), options, report)


def _read_lines(
    lines: Vertices, fields: Fields, table: Table, options: ReadOptions, report: Report
) -> ParsedFile:
    report.columns = {"x": _GEOMETRY, "y": _GEOMETRY}
    x, y = (np.ascontiguousarray(lines.positions[:, axis]) for axis in (0, 1))
    by_row = {name: column for name, column in fields.items() if not _is_list(column)}
    by_vertex = _heights_and_measures(lines)
    for field, column in fields.items():
        if _is_list(column) and not (
            (options.time or "").lower() == "none" and column_names.find(_TIMES, [field])
        ):
            by_vertex[field] = _per_vertex(column, lines.row, field)
    track, ids, are_joined = _tracks(lines.row, by_row, table.label, options, report)

    time = date_order = None
    name, form = _time_field(lines, by_row, by_vertex, options)
    if name is not None:
        report.columns["time"] = name
        values = (
            by_vertex.pop(name) if name in by_vertex else by_row.pop(name).take(arrow.from_numpy(lines.row))
        )
        time, date_order = parse_times(values, name, form, track, options, report)
    elif options.time is None:
        report.notes.append("The lines have no time for each vertex, so fixes keep the file's order.")

    by_row.pop(report.columns.get("id", ""), None)
    columns = _all_columns(by_row, by_vertex, lines.row)
    crs = options.crs if options.planar or options.crs or table.crs is None else crs_name(table.crs)
    fixes = Fixes(x, y, track, ids, time, crs, columns, _segments(lines.line, track, x, y))
    return ParsedFile(fixes, report, are_joined, date_order)


def _all_columns(by_row: Fields, by_vertex: Fields, rows: Ints) -> Mapping[str, Column]:
    """Lazily, as a line's fields are repeated for each of its vertices."""

    def load(columns: Mapping[str, Column], name: str, chosen: Ints | None) -> Column:
        return columns[name] if chosen is None else columns[name].take(chosen)

    both = take_columns(attribute_columns(by_row), rows), attribute_columns(by_vertex)
    return LazyColumns({name: partial(load, columns, name) for columns in both for name in columns})


def _tracks(
    rows: Ints, fields: Fields, label: str, options: ReadOptions, report: Report
) -> tuple[Ints32, NDArray[Any], bool]:
    """Each vertex's track, the ids, and whether rows with the same id were joined, as --id asks."""
    used, track = np.unique(rows, return_inverse=True)
    at = arrow.from_numpy(used)
    if options.id is not None and options.id.lower() != "none":
        given = [options.id] if options.id in fields else options.id.split(",")
        table = make_table(label, fields)
        chosen = [table.names[column_index(name.strip(), "--id", table)] for name in given]
        report.columns["id"] = ",".join(chosen)
        numbers, ids = factorize_ids([fields[name].take(at) for name in chosen], report)
        return numbers[track], ids, True
    usable = [name for name, column in fields.items() if _is_usable(column.take(at))]
    fallback = np.array([label], object) if len(used) == 1 else used + 1
    if options.id is not None or not (found := column_names.find(_LABELS, usable)):
        return track.astype(np.int32), fallback, False
    report.columns["id"] = usable[found[0]]
    numbers, ids = factorize_ids([fields[usable[found[0]]].take(at)], report)
    if len(ids) < (numbers != NO_TRACK).sum():
        report.notes.append(
            f"Each line is a track. To join those that share an id, give --id {usable[found[0]]}."
        )
    if numbers.min() == NO_TRACK:
        named = np.append(ids.astype(str), "")[numbers]
        return (
            track.astype(np.int32),
            np.where(numbers < 0, fallback.astype(str), named).astype(object),
            False,
        )
    return track.astype(np.int32), ids[numbers], False


def _is_usable(column: pa.Array) -> bool:
    return column.null_count < len(column) and not pa.types.is_nested(column.type)


def _time_field(
    lines: Vertices, by_row: Fields, by_vertex: Fields, options: ReadOptions
) -> tuple[str | None, str | None]:
    """Its name, and what follows the colon of `--time when:dmy`."""
    table = make_table("", {name: each for name, each in {**by_row, **by_vertex}.items() if _is_usable(each)})
    given, form = time_columns(table, options.time)
    if given is not None:
        if len(given) > 1:
            raise GpuflowError("The times of lines must be in one field. Give --time just one.")
        return table.names[given[0]] if given else None, form
    usable = [name for name in by_vertex if name in table.names]
    if found := column_names.find(_TIMES, usable):
        return usable[found[0]], form
    return "m" if _has_measured_times(lines) else None, form


def _heights_and_measures(vertices: Vertices) -> dict[str, pa.Array]:
    both = {"z": vertices.positions[:, 2], "m": vertices.positions[:, 3]}
    return {name: arrow.from_numpy(values) for name, values in both.items() if not np.isnan(values).all()}


def _has_measured_times(vertices: Vertices) -> bool:
    measures = vertices.positions[:, 3]
    return bool((measures >= _MIN_MEASURED_TIME).sum() > len(measures) / 2)


def _is_list(column: pa.Array) -> bool:
    return isinstance(column.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def _per_vertex(lists: pa.Array, rows: Ints, name: str) -> pa.Array:
    """A value for each vertex, from lists with one for each vertex, each step or the whole line."""
    lengths = arrow.to_numpy(pc.list_value_length(lists).cast(pa.int64()), np.int64)
    sizes = np.bincount(rows, minlength=len(lists))
    fits: Bools = lengths == sizes
    if not column_names.find(_TIMES, [name]):
        fits |= (lengths == 1) | ((lengths == sizes - 1) & (lengths > 0))
    elif len(misfits := np.flatnonzero(~fits & (lengths > 0) & (sizes > 0))):
        row = misfits[0]
        raise GpuflowError(
            f"Feature {row + 1:,} has {sizes[row]:,} points but {lengths[row]:,} times in {name!r}. "
            "Give each point one time, or do without by --time none."
        )
    along = np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]
    places = (np.cumsum(lengths) - lengths)[rows] + np.minimum(along, lengths[rows] - 1)
    return arrow.plain(lists.flatten()).take(arrow.null_unless(fits[rows], arrow.from_numpy(places)))


def _segments(line: Ints, track: Ints32, x: Floats, y: Floats) -> Ints32 | None:
    """A line that starts where its track's last one ended goes on from it."""
    order = by_track(track)
    line, track, x, y = line[order], track[order], x[order], y[order]
    breaks = (line[1:] != line[:-1]) & (track[1:] == track[:-1]) & ((x[1:] != x[:-1]) | (y[1:] != y[:-1]))
    if not breaks.any():
        return None
    segment = np.empty(len(order), np.int32)
    segment[order] = np.append(0, np.cumsum(breaks))
    return segment
