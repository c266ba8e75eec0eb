"""The choice of the position, id and time columns: by flags, by names, or with no header by values."""

import re
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables.table import Table
from gpuflow.model.crs import WGS84
from gpuflow.model.report import Report

_TIME_FORM = re.compile(r"(.*):(dmy|mdy|s|ms|us|ns|days)", re.DOTALL)
_MAX_NAMES_SHOWN = 40

_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ]+\d\d?:\d\d.*|1\d{9}(\d{3})?(\.\d+)?")
_FRACTION = re.compile(r"[-+]?\d+[.,]\d+")
_LONGITUDE = r"-?(1[0-7]\d|\d\d?)(\.\d+)?"
_LATITUDE = r"-?[0-8]?\d(\.\d+)?"
_EXPONENT = r"-?\d\.\d+e[-+]\d{2,3}"
_ZERO = r"-?0\.0+e\+0+"
_LAYOUTS = {
    "T-Drive": {"id": r"\d+", "time": r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", "lon": _LONGITUDE, "lat": _LATITUDE},
    "Cabspotting": {"lat": _LATITUDE, "lon": _LONGITUDE, "occupied": "[01]", "time": r"1\d{9}"},
    "ETH": dict.fromkeys(("frame", "id", "x", "z", "y", "vx", "vz", "vy"), _EXPONENT) | {"z": _ZERO},
}
"""Public data sets that many files imitate: the name and the pattern of each column."""
_ETH_SECONDS = 0.4
"""The time between the fixes of an ETH track, whatever the video's frame rate."""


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
    form = None
    if given not in table.names and (match := _TIME_FORM.fullmatch(given or "")):
        given, form = match[1] or None, match[2]
    return _named_or_none(given, "--time", table), form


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


def infer_header(table: Table, options: ReadOptions, report: Report) -> tuple[Table, ReadOptions]:
    """Names the columns of a file with no header by their layout or their values, or else asks for them."""
    rows = table.bare_rows
    if rows is None or (options.x is not None and options.y is not None):
        return table, options
    columns = list(zip(*rows, strict=True))
    for name, patterns in _LAYOUTS.items():
        if options.x is None and options.y is None and _fits(columns, list(patterns.values())):
            report.notes.append(
                f"With no header, the columns were read as in {name}: {', '.join(patterns)}. "
                "If they are not, give them by number, with --id, --time, --x and --y."
            )
            if name == "ETH" and options.fps is None and options.time is None:
                options = options.replace(fps=_eth_frame_rate(rows))
            return replace(table, names=list(patterns), bare_rows=None), options
    return table, _infer_from_values({str(number): cells for number, cells in enumerate(columns, 1)}, options)


def _fits(columns: list[tuple[str, ...]], patterns: list[str]) -> bool:
    if len(columns) != len(patterns):
        return False
    for cells, pattern in zip(columns, patterns, strict=True):
        found = list(filter(re.compile(pattern).fullmatch, cells))
        is_degrees = pattern in (_LONGITUDE, _LATITUDE)
        # Degrees are written to a few metres at least. Such files also have the odd wild fix.
        is_too_coarse = is_degrees and not any(re.search(r"\.\d{4}", cell) for cell in found)
        if is_too_coarse or len(found) < 0.95 * len(cells):
            return False
    return True


def _eth_frame_rate(rows: list[list[str]]) -> float | None:
    fixes = sorted((row[1], float(row[0])) for row in rows if re.fullmatch(_EXPONENT, row[0]))
    steps = [b - a for (one, a), (other, b) in pairwise(fixes) if one == other and 0 < b - a < 1e6]
    return min(steps) / _ETH_SECONDS if steps else None


def _infer_from_values(columns: dict[str, tuple[str, ...]], options: ReadOptions) -> ReadOptions:
    """Infers columns from values. Only its limit of 90 degrees tells latitude, so most files need flags."""
    times = [number for number, cells in columns.items() if all(map(_TIME.fullmatch, cells))]
    reach = {
        number: max(abs(float(cell.replace(",", "."))) for cell in cells)
        for number, cells in columns.items()
        if number not in times and all(map(_FRACTION.fullmatch, cells))
    }
    others = [number for number in columns if number not in times and number not in reach]
    example = "--id 1 --time 2 --x 3 --y 4" if len(columns) >= 4 else "--x 1 --y 2"
    if len(times) == 1 and len(reach) == 2 and len(others) <= 1:
        y, x = sorted(reach, key=reach.__getitem__)
        # An id leads its row. Further along, a number is as likely a flag or a speed.
        is_plain = others in ([], ["1"]) and options.x is None and options.y is None
        if is_plain and reach[y] <= 90 < reach[x] <= 180 and not options.planar and options.crs is None:
            id_column = options.id or ("1" if others else None)
            time = times[0] + (options.time or "") if (options.time or ":")[0] == ":" else options.time
            return options.replace(id=id_column, time=time, x=x, y=y, crs=WGS84)
        x, y = reach
        example = f"{'--id 1 ' if others == ['1'] else ''}--time {times[0]} --x {x} --y {y}"
    first_row = ", ".join(f"{number}: {cells[0][:30]}" for number, cells in list(columns.items())[:20])
    raise GpuflowError(
        f"The file has no header, and its columns cannot be told from their values. Its first row is "
        f"{first_row}. Give the columns by number, such as {example}. Add --crs {WGS84} if --x is a "
        "longitude and --y a latitude, and --fps if the times are frame numbers."
    )
