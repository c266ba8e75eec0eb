"""The choice of the position, id and time columns: by flags or by names."""

import re
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables.table import Table
from gpuflow.model.crs import WGS84

_TIME_FORM = re.compile(r"(.*):(dmy|mdy|s|ms|us|ns|days)", re.DOTALL)
_MAX_NAMES_SHOWN = 40


@dataclass(frozen=True)
class ColumnRoles:
    """The indices of the columns that have a role."""

    position: list[int]
    """The columns x and y, or one of polylines or geometry. It is empty if no name shows them."""
    crs: str | None
    id: list[int] | None
    """The id columns that the user gave. None leaves them to be detected."""
    time: list[int] | None
    time_form: str | None
    """The format that follows the colon of `--time when:dmy`."""


def choose_columns(table: Table, options: ReadOptions) -> ColumnRoles:
    position = _position(table, options)
    id_at = _named_or_none(options.id, "--id", table)
    return ColumnRoles(position, _crs(table, position, options), id_at, *time_columns(table, options.time))


def time_columns(table: Table, given: str | None) -> tuple[list[int] | None, str | None]:
    """Returns the columns that --time names, and what follows its colon."""
    given, form = (given, None) if given in table.names else split_time_form(given)
    return _named_or_none(given, "--time", table), form


def split_time_form(given: str | None) -> tuple[str | None, str | None]:
    match = _TIME_FORM.fullmatch(given or "")
    return (given, None) if match is None else (match[1] or None, match[2])


def require_one(indices: list[int], what: str, flag: str, table: Table) -> list[int]:
    if len(indices) > 1:
        candidates = ", ".join(f"{table.names[index]!r} (column {index + 1})" for index in indices)
        raise GpuflowError(f"Several columns could hold {what}: {candidates}. Choose one with {flag}.")
    return indices


def _position(table: Table, options: ReadOptions) -> list[int]:
    flags = {"--x": options.x, "--y": options.y}
    given = [[] if name is None else [column_index(name, flag, table)] for flag, name in flags.items()]
    if not any(given) and table.geometry in table.names:
        return [table.names.index(table.geometry)]
    if not any(given) and (polylines := column_names.find(column_names.POLYLINE, table.names)):
        return polylines[:1]
    find = partial(column_names.find, names=table.names)
    find_loosely = partial(column_names.find_loosely, names=table.names)
    degrees = find(column_names.LONGITUDE), find(column_names.LATITUDE)
    plane = find(column_names.X), find(column_names.Y)
    loose = find_loosely(column_names.LOOSE_LONGITUDE), find_loosely(column_names.LOOSE_LATITUDE)
    wants_plane = options.planar or options.crs not in (None, WGS84)
    if any(given):
        wants_plane = not column_names.is_geographic(table.names[(given[0] or given[1])[0]])
    geometry = [] if any(given) else find(column_names.GEOMETRY)
    for x, y in (plane, degrees, loose) if wants_plane else (degrees, plane, loose):
        if geometry and (x, y) == loose != degrees:  # start_lon is no match for a whole line.
            break
        x, y = given[0] or x, given[1] or y
        if x and y:
            if x == y:
                raise GpuflowError(f"--x and --y are both column {table.names[x[0]]!r}. Name two columns.")
            return require_one(x, "x", "--x", table) + require_one(y, "y", "--y", table)
    if given[1] or (not given[0] and table.bare_rows is not None):
        raise no_positions_error(table)
    return given[0] or require_one(geometry, "the geometry", "--x", table)


def require_scalars(name: str, kind: pa.DataType) -> None:
    if pa.types.is_nested(kind):
        raise GpuflowError(f"Column {name!r} holds {kind}, not single values. Name another.")


def no_positions_error(table: Table) -> GpuflowError:
    return GpuflowError(
        f"No position columns were found. {describe_columns(table)} Name the longitude or x with --x, "
        "and the latitude or y with --y."
    )


def _crs(table: Table, position: list[int], options: ReadOptions) -> str | None:
    if options.planar or options.crs is not None:
        return options.crs
    chosen = [table.names[index] for index in position]
    return WGS84 if len(chosen) == 1 or all(map(column_names.is_geographic, chosen)) else None


def _named_or_none(name: str | None, flag: str, table: Table) -> list[int] | None:
    """Returns the columns that a flag names: `a,b` is two taken together, and `none` is no column."""
    if name is None:
        return None
    if name in table.names:
        return [column_index(name, flag, table)]
    names = [] if name.lower() == "none" else name.split(",")
    return [column_index(each.strip(), flag, table) for each in names]


def column_index(name: str, flag: str, table: Table) -> int:
    """Returns the index of the column with this name, loosely spelt, or with this number from 1."""
    for spelling in (str, column_names.words, column_names.key):
        indices = [index for index, each in enumerate(table.names) if spelling(each) == spelling(name) != ""]
        if indices:
            return require_one(indices, repr(name), f"{flag} and its number", table)[0]
        if name.isdecimal() and 1 <= int(name) <= len(table.names):
            return int(name) - 1
    raise GpuflowError(f"There is no column {name!r}. {describe_columns(table)} Give {flag} one of them.")


def describe_columns(table: Table) -> str:
    if table.bare_rows is not None:
        return f"The file has no header, so its columns are the numbers 1 to {len(table.names)}."
    more = " and more" if len(table.names) > _MAX_NAMES_SHOWN else ""
    return f"The columns are {', '.join(repr(n[:40]) for n in table.names[:_MAX_NAMES_SHOWN])}{more}."
