"""The reader of tables whose format fixes the id, the time and the position, and helpers to fill them."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa

from gpuflow.io.gps_recording import LAT, LON, TIME, apply_options, as_timestamps
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import head_text
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.tables.vector_table import make_table
from gpuflow.model.report import Report

ID = "id"
_JSON_START = re.compile(r"\s*([\[{]|//|```)")


def read_known(
    file: File, columns: Mapping[str, pa.Array], options: ReadOptions, report: Report, shares_ids: bool
) -> ParsedFile:
    """Reads columns named ID, TIME, and LON and LAT or else x and y. A TIME of floats is in seconds.

    They are read as a table, so the import panel shows them, and --id and --time can name others.
    """
    if not columns:
        found = f" ({report.one_line()})" if report.dropped else ""
        raise NoRowsError(f"There are no positions{found}. Give a file that has some.")
    columns = dict(columns)
    if TIME in columns and pa.types.is_floating(columns[TIME].type):
        columns[TIME] = as_timestamps(parse_numbers(columns[TIME], TIME)[0])
    has_time = TIME in columns and columns[TIME].null_count < len(columns[TIME])
    given = options.replace(id=options.id or ID, time=options.time or (TIME if has_time else "none"))
    table = make_table(file.stem, columns)
    if LON in columns:
        part = read_table(table, given.replace(x=LON, y=LAT, crs=None, planar=False, fps=None), report)
        part = replace(part, fixes=apply_options(part.fixes, options.replace(id=None), report))
    else:
        part = read_table(table, given.replace(x="x", y="y"), report)
    return replace(part, shares_ids=shares_ids and part.shares_ids)


def json_head(file: File, size: int = 1 << 14) -> str:
    """Returns the start of a file if that is JSON, and otherwise nothing."""
    return head_text(file, size) if _JSON_START.match(head_text(file, 64)) else ""


def as_number(value: Any) -> float:
    """Returns a number, or text that spells one, as a float. Anything else is NaN."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def as_seconds(value: Any) -> float:
    """Returns the seconds since 1970 of ISO text, or of a count of seconds or milliseconds, or else NaN."""
    if isinstance(value, str) and value[4:5] == "-":
        try:
            moment = datetime.fromisoformat(value)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except (ValueError, OverflowError):
            return math.nan
    count = as_number(value)
    return count / 1000 if count >= 1e11 else count


def member(value: Any, *path: str) -> Any:
    """Follows names through nested objects. Returns None if one is missing, or is not in an object."""
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def scalars(record: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the members that can be columns, which lists and objects cannot."""
    return {name: value for name, value in record.items() if not isinstance(value, list | dict)}
