"""Tables of vector features, and their conversion to fixes: a point in each row, or a track in each row."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.tables.attributes import attribute_columns
from gpuflow.io.tables.column_roles import column_index, time_columns
from gpuflow.io.tables.id_column import factorize_ids
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.time_column import parse_times
from gpuflow.io.tables.vertices import Vertices
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32
from gpuflow.model.assembly.order import by_track
from gpuflow.model.column import lazy_columns, take_columns
from gpuflow.model.crs import crs_name
from gpuflow.model.fixes import NO_TRACK, Fixes
from gpuflow.model.report import Report

Fields = Mapping[str, pa.Array]

_GEOMETRY = "geometry"
_LABELS = [*column_names.TRIP_ID, *column_names.PLAIN_ID, *column_names.OBJECT_ID, re.compile("name")]
_TIMES = [re.compile("(coord|coordinateproperties)?(date)?time(stamp)?s?|when|ts?")]
_MIN_MEASURED_TIME = 1e8
"""The smallest measure that is a time: 1973, in seconds. Smaller ones are more likely distances."""


def make_table(label: str, fields: Fields, geometry: pa.Array | None = None, crs: str | None = None) -> Table:
    """Returns a Table of columns that are already in memory."""
    columns = dict(fields) if geometry is None else {**fields, _GEOMETRY: geometry}
    arrays = list(columns.values())
    name = None if geometry is None else _GEOMETRY
    return Table(label, list(columns), lambda wanted: [arrays[at] for at in wanted], geometry=name, crs=crs)


def prefers_points(vertices: Vertices, fields: Fields) -> bool:
    """Whether to read points, not lines. Exports may hold a track as both, or lines and a few markers."""
    points, on_lines = vertices.is_point.sum(), (~vertices.is_point).sum()
    times = [column.type for name, column in fields.items() if column_names.find(_TIMES, [name])]
    return bool(not on_lines or (2 * points >= on_lines and times and not any(map(arrow.is_list, times))))


def point_table(
    points: Vertices, fields: Fields, table: Table, options: ReadOptions
) -> tuple[Table, ReadOptions]:
    """Returns a table with a row for each point, and the options to read it with."""
    rows = arrow.from_numpy(points.row)
    columns = _heights_and_measures(points) | {name: column.take(rows) for name, column in fields.items()}
    has_time = column_names.find(column_names.TIME, list(columns))
    if options.time is None and not has_time and _has_measured_times(points):
        options = options.replace(time="m")
    x, y = (arrow.from_numpy(points.positions[:, axis]) for axis in (0, 1))
    geometry = pa.StructArray.from_arrays([x, y], ["x", "y"])
    return make_table(table.label, columns, geometry, table.crs), options


def read_lines(
    lines: Vertices, fields: Fields, table: Table, options: ReadOptions, report: Report
) -> ParsedFile:
    report.columns = {"x": _GEOMETRY, "y": _GEOMETRY}
    x, y = (np.ascontiguousarray(lines.positions[:, axis]) for axis in (0, 1))
    by_row = {name: column for name, column in fields.items() if not arrow.is_list(column.type)}
    by_vertex, ignores_times = _heights_and_measures(lines), (options.time or "").lower() == "none"
    for field, column in fields.items():
        if arrow.is_list(column.type) and not (ignores_times and column_names.find(_TIMES, [field])):
            by_vertex[field] = _per_vertex(column, lines.row, field)
    track, ids, are_joined = _tracks(lines.row, by_row, table.label, options, report)

    time = date_order = None
    name, form = _time_field(lines, by_row, by_vertex, options)
    if name is not None:
        report.columns["time"] = name
        rows = arrow.from_numpy(lines.row)
        values = by_vertex.pop(name) if name in by_vertex else by_row.pop(name).take(rows)
        time, date_order = parse_times(values, name, form, track, options, report)
    elif options.time is None:
        report.notes.append("The lines have no time for each vertex, so fixes keep the file's order.")

    by_row.pop(report.columns.get("id", ""), None)
    # The columns are lazy, as a line's fields are repeated for each of its vertices.
    columns = lazy_columns(take_columns(attribute_columns(by_row), lines.row), attribute_columns(by_vertex))
    crs = options.crs if options.planar or options.crs or table.crs is None else crs_name(table.crs)
    fixes = Fixes(x, y, track, ids, time, crs, columns, _segments(lines.line, track, x, y))
    return ParsedFile(fixes, report, are_joined, date_order)


def _tracks(
    rows: Ints, fields: Fields, label: str, options: ReadOptions, report: Report
) -> tuple[Ints32, NDArray[Any], bool]:
    """Returns each vertex's track, the ids, and whether rows with the same id were joined, as --id asks."""
    used, track = np.unique(rows, return_inverse=True)
    at = arrow.from_numpy(used)
    if options.id is not None and options.id.lower() != "none":
        given = [options.id] if options.id in fields else options.id.split(",")
        table = make_table(label, fields)
        chosen = [table.names[column_index(name.strip(), "--id", table)] for name in given]
        report.columns["id"] = ",".join(chosen)
        numbers, ids = factorize_ids([fields[name].take(at) for name in chosen], report)
        return numbers[track], ids, True
    usable = [name for name, column in fields.items() if arrow.has_scalars(column.take(at))]
    fallback = np.array([label], object) if len(used) == 1 else used + 1
    if options.id is not None or not (found := column_names.find(_LABELS, usable)):
        return track.astype(np.int32), fallback, False
    report.columns["id"] = usable[found[0]]
    numbers, ids = factorize_ids([fields[usable[found[0]]].take(at)], report)
    if len(ids) < (numbers != NO_TRACK).sum():
        report.notes.append(
            f"Each line is a track. To join those that share an id, give --id {usable[found[0]]}."
        )
    if numbers.min() != NO_TRACK:
        return track.astype(np.int32), ids[numbers], False
    named = np.append(ids.astype(str), "")[numbers]
    return track.astype(np.int32), np.where(numbers < 0, fallback.astype(str), named).astype(object), False


def _time_field(
    lines: Vertices, by_row: Fields, by_vertex: Fields, options: ReadOptions
) -> tuple[str | None, str | None]:
    """Returns the name of the time field, and what follows the colon of `--time when:dmy`."""
    fields = {**by_row, **by_vertex}
    table = make_table("", {name: each for name, each in fields.items() if arrow.has_scalars(each)})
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


def _per_vertex(lists: pa.Array, rows: Ints, name: str) -> pa.Array:
    """Returns a value for each vertex, from lists with one for each vertex, each step or the whole line."""
    lengths = arrow.list_lengths(lists)
    sizes = np.bincount(rows, minlength=len(lists))
    fits: Bools = lengths == sizes
    if not column_names.find(_TIMES, [name]):
        fits |= (lengths == 1) | ((lengths == sizes - 1) & (lengths > 0))
    elif len(mismatched := np.flatnonzero(~fits & (lengths > 0) & (sizes > 0))):
        row = mismatched[0]
        raise GpuflowError(
            f"Feature {row + 1:,} has {sizes[row]:,} points but {lengths[row]:,} times in {name!r}. "
            "Give each point one time, or do without by --time none."
        )
    along = np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]
    indices = (np.cumsum(lengths) - lengths)[rows] + np.minimum(along, lengths[rows] - 1)
    return arrow.plain(lists.flatten()).take(arrow.null_unless(fits[rows], arrow.from_numpy(indices)))


def _segments(line: Ints, track: Ints32, x: Floats, y: Floats) -> Ints32 | None:
    """Numbers the segments. A line that starts where its track's last one ended goes on from it."""
    order = by_track(track)
    line, track, x, y = line[order], track[order], x[order], y[order]
    breaks = (line[1:] != line[:-1]) & (track[1:] == track[:-1]) & ((x[1:] != x[:-1]) | (y[1:] != y[:-1]))
    if not breaks.any():
        return None
    segment = np.empty(len(order), np.int32)
    segment[order] = np.append(0, np.cumsum(breaks))
    return segment
