"""The columns of a table with no header: by a known layout, by plain values, or else by asking."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables.suggestions import Suggestion, suggest_columns
from gpuflow.io.tables.table import Table
from gpuflow.model.crs import WGS84
from gpuflow.model.report import Report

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
_ROLES = "id", "time", "x", "y"
_ETH_SECONDS = 0.4
"""The time between the fixes of an ETH track, whatever the video's frame rate."""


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
    numbered = {str(number): cells for number, cells in enumerate(columns, 1)}
    if (inferred := _infer_from_values(numbered, options)) is not None:
        return table, inferred
    known, key = {} if options.verdicts is None else options.verdicts, len(columns)
    suggestion = suggestion_for(table) or known.get(key)
    if suggestion is None or (completed := _completed(options, suggestion)) is None:
        raise _no_header_error(rows[0], suggestion)
    known.setdefault(key, suggestion)
    roles = ", ".join(f"{role} {getattr(completed, role)}" for role in _ROLES if role in suggestion.options)
    report.notes.append(
        f"With no header, the columns were chosen by their values: {roles}. "
        "If that is wrong, give them by number, with --id, --time, --x and --y."
        + " If the times count frames, add --fps."
        * (suggestion.may_count_frames and options.fps is None)
    )
    return table, completed


def _completed(options: ReadOptions, suggestion: Suggestion) -> ReadOptions | None:
    """Adds a suggestion to the options, if it leaves nothing open and fits the position that was given."""
    found = {"id": "none"} | suggestion.options
    if options.planar or options.crs is not None:
        found.pop("crs", None)
    if options.planar and suggestion.unordered is not None and "time" in found:
        found |= dict(zip("xy", suggestion.unordered, strict=True))
    elif not suggestion.is_complete or (options.crs is not None and "crs" not in suggestion.options):
        return None
    if (options.time or "").startswith(":"):
        options = options.replace(time=found.pop("time") + (options.time or ""))
    if any(getattr(options, axis) not in (None, found[axis]) for axis in "xy"):
        return None
    return options.replace(**{role: value for role, value in found.items() if getattr(options, role) is None})


def suggestion_for(table: Table) -> Suggestion | None:
    with suppress(GpuflowError):  # Rows that cannot be parsed bear nothing out.
        return None if table.first_cells is None else suggest_columns(table.first_cells())
    return None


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


def _infer_from_values(columns: dict[str, tuple[str, ...]], options: ReadOptions) -> ReadOptions | None:
    """Infers columns from values. Only its limit of 90 degrees tells latitude, so most files need flags."""
    times = [number for number, cells in columns.items() if all(map(_TIME.fullmatch, cells))]
    reach = {
        number: max(abs(float(cell.replace(",", "."))) for cell in cells)
        for number, cells in columns.items()
        if number not in times and all(map(_FRACTION.fullmatch, cells))
    }
    others = [number for number in columns if number not in times and number not in reach]
    if len(times) == 1 and len(reach) == 2 and len(others) <= 1:
        y, x = sorted(reach, key=reach.__getitem__)
        # An id leads its row. Further along, a number is as likely a flag or a speed.
        is_plain = others in ([], ["1"]) and options.x is None and options.y is None
        if is_plain and reach[y] <= 90 < reach[x] <= 180 and not options.planar and options.crs is None:
            id_column = options.id or ("1" if others else None)
            time = times[0] + (options.time or "") if (options.time or ":")[0] == ":" else options.time
            return options.replace(id=id_column, time=time, x=x, y=y, crs=WGS84)
    return None


def _no_header_error(row: list[str], suggestion: Suggestion | None) -> GpuflowError:
    first_row = ", ".join(f"{number}: {cell[:30]}" for number, cell in enumerate(row[:20], 1))
    advice = (
        f"Give the columns by number, with --id, --time, --x and --y. Add --crs {WGS84} if --x is a "
        "longitude and --y a latitude, and --fps if the times are frame numbers."
    )
    return GpuflowError(
        f"The file has no header, so its columns must be chosen. Its first row is {first_row}. "
        f"{advice if suggestion is None else suggestion.advice()}"
    )
