"""The columns that flags give a role, and those that names propose for the position."""

import re
from dataclasses import dataclass

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables.position_names import PositionColumns, partner_of, position_candidates
from gpuflow.io.tables.table import Table
from gpuflow.model.crs import WGS84

_TIME_FORM = re.compile(r"(.*):(dmy|mdy|ymd|s|ms|us|ns|days)", re.DOTALL)
_PART = re.compile(r"(.*):([12])", re.DOTALL)
_MAX_NAMES_SHOWN, _MAX_PAIRS = 40, 12


@dataclass(frozen=True)
class ColumnRoles:
    """The indices of the columns that have a role."""

    positions: list[PositionColumns]
    """The candidates, the surest first. There are none if no name shows them."""
    x_part: int | None
    """Which of the two numbers in a cell is x, from 0, as `--x position:2` says."""
    id: list[int] | None
    """The id columns that the user gave. None leaves them to be detected."""
    time: list[int] | None
    time_form: str | None
    """The format that follows the colon of `--time when:dmy`."""


def choose_columns(table: Table, options: ReadOptions) -> ColumnRoles:
    (x, x_part), (y, y_part) = (split_part(name, table.names) for name in (options.x, options.y))
    if x_part is not None or y_part is not None:
        if x_part == y_part or (x and y and x != y):
            raise GpuflowError(
                "--x and --y must be the two parts of one column, as in position:2 and position:1."
            )
        x_part = int(y_part == 0) if x_part is None else x_part
        positions = [PositionColumns((column_index(x or y or "", "--x", table),))]
    else:
        positions = _positions(table, options)[:_MAX_PAIRS]
    id_at = _named_or_none(options.id, "--id", table)
    return ColumnRoles(positions, x_part, id_at, *time_columns(table, options.time))


def split_part(given: str | None, names: list[str]) -> tuple[str | None, int | None]:
    """Splits `position:2` into the column and the index of a number in its cells."""
    match = None if given in names else _PART.fullmatch(given or "")
    return (given, None) if match is None else (match[1], int(match[2]) - 1)


def time_columns(table: Table, given: str | None) -> tuple[list[int] | None, str | None]:
    """Returns the columns that --time names, and what follows its colon."""
    given, form = (given, None) if given in table.names else split_time_form(given)
    return _named_or_none(given, "--time", table), form


def split_time_form(given: str | None) -> tuple[str | None, str | None]:
    match = _TIME_FORM.fullmatch(given or "")
    return (given, None) if match is None else (match[1] or None, match[2])


def require_one(indices: list[int], what: str, flag: str, table: Table) -> list[int]:
    if len(indices) > 1:
        raise several_error(indices, what, flag, table.names)
    return indices


def several_error(indices: list[int], what: str, flag: str, names: list[str]) -> GpuflowError:
    candidates = ", ".join(f"{names[index]!r} (column {index + 1})" for index in indices)
    return GpuflowError(f"Several columns could hold {what}: {candidates}. Choose one with {flag}.")


def _positions(table: Table, options: ReadOptions) -> list[PositionColumns]:
    x, y = (_position_flag(name, flag, table) for name, flag in ((options.x, "--x"), (options.y, "--y")))
    if x or y:
        return [PositionColumns(_completed(x, y, table))]
    if table.geometry in table.names:
        return [PositionColumns((table.names.index(table.geometry),))]
    if polylines := column_names.find(column_names.POLYLINE, table.names):
        return [PositionColumns((polylines[0],))]
    pairs = position_candidates(table.names, options.planar or options.crs not in (None, WGS84))
    geometry = column_names.find(column_names.GEOMETRY, table.names)
    if geometry and not (pairs and pairs[0].rank <= 1):  # start_lon is no match for a whole line.
        return [PositionColumns(tuple(require_one(geometry, "the geometry", "--x", table)))]
    if not pairs and table.bare_rows is not None:
        raise no_positions_error(table)
    return pairs


def _position_flag(name: str | None, flag: str, table: Table) -> list[int]:
    """Returns the column that a flag names, or for `a,b` those of a trip's start and end."""
    if name is None:
        return []
    parts = name.split(",") if name not in table.names and name.count(",") == 1 else [name]
    return [column_index(each, flag, table) for each in parts]


def _completed(x: list[int], y: list[int], table: Table) -> tuple[int, ...]:
    """Returns the position's columns, with the partner of one that was given alone."""
    if not (x and y):
        axis, given, names = int(not x), x or y, table.names
        tiers = [(column_names.LONGITUDE, column_names.LATITUDE), (column_names.X, column_names.Y)]
        tiers = tiers if column_names.is_geographic(names[given[0]]) else tiers[::-1]
        found = [partner for each in given for partner in partner_of(each, axis, names)]
        for tier in tiers:
            found = found or column_names.find(tier[1 - axis], names)
        if len(given) == 1:
            require_one(found, "xy"[1 - axis], f"--{'xy'[1 - axis]}", table)
        x, y = x or found, y or found
    if x == y:
        raise GpuflowError(f"--x and --y are both column {table.names[x[0]]!r}. Name two columns.")
    if len(x) == 1 and not y:
        return (x[0],)
    if len(x) != len(y):
        raise no_positions_error(table)
    return tuple(at for pair in zip(x, y, strict=True) for at in pair)


def require_scalars(name: str, kind: pa.DataType) -> None:
    if pa.types.is_nested(kind):
        raise GpuflowError(f"Column {name!r} holds {kind}, not single values. Name another.")


def no_positions_error(table: Table) -> GpuflowError:
    return GpuflowError(
        f"No position columns were found. {describe_columns(table)} Name the longitude or x with --x, "
        "and the latitude or y with --y."
    )


def crs_of(table: Table, position: tuple[int, ...], options: ReadOptions) -> str | None:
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
