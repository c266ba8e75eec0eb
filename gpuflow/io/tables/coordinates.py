"""Coordinates as tables write them: scaled, in minutes, beside their hemispheres, or both in one cell."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.errors import GpuflowError, flag_value
from gpuflow.io import arrow, column_names
from gpuflow.io.tables.geometry import PointColumns
from gpuflow.io.tables.numbers import MISSING, parse_numbers
from gpuflow.io.tables.sample import SAMPLE_ROWS, RowSample
from gpuflow.io.tables.table import Table
from gpuflow.io.times.timestamps import extract_groups, parse_digits
from gpuflow.model.arrays import Bools, Floats, Points
from gpuflow.model.continuity import heading_error
from gpuflow.model.parallel import in_parallel
from gpuflow.model.report import Report
from gpuflow.model.steps import share_of

IN_MINUTES = "Positions were read as degrees and minutes, ddmm.mmmm."
_GLANCE = 200
_HEMISPHERES = r"^\s*(e|w|east|west)\s*$", r"^\s*(n|s|north|south)\s*$"
_HEMISPHERE_NAMES = (
    re.compile(r"\b(e w|ew|east west)\b|\b(lon|lng|long)\w* ?(dir|hem|ref|ind|card|sign|ew)"),
    re.compile(r"\b(n s|ns|north south)\b|\blat\w* ?(dir|hem|ref|ind|card|sign|ns)"),
)
_SCALE = re.compile(r"(?:\b|lat|lon|lng|tude|deg)1?e ?([5-7])\b")
_SEMICIRCLES = re.compile(r"semicircles|\bposition (lat|long)$")
"""The names of FIT's unit, of which 2³¹ make 180 degrees."""
_ANGLE = (
    r"(?i)^\s*(?P<before>[NSEW-])?\s*(?P<degrees>\d+(?:\.\d+)?)"
    r"(?:\s*[°ºd: ]\s*(?:(?P<minutes>\d\d?(?:\.\d+)?)"
    r"(?:\s*['\x{2032}\x{2019}m: ]\s*(?:(?P<seconds>\d\d?(?:\.\d+)?)"
    r"\s*(?:''|[\x22\x{2033}\x{201d}])?)?)?)?)?"
    r"\s*(?P<after>[NSEW])?\s*$"
)
_NUMBER = r"[NSEW]?[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?°?(?: ?[NSEW])?"
_PAIR = (
    rf"^\s*(?:geo:)?[(\[{{]?\s*(?P<first>{_NUMBER})(?:\s*[,;/|]\s*|\s+)(?P<second>{_NUMBER})"
    rf"(?:[,;\s]+{_NUMBER})?\s*[)\]}}]?\s*$"
)
_HEMISPHERE_ORDERS = r"[\d\W][ew]\b.*[ns]|^\W*[ew]\d", r"[\d\W][ns]\b.*[ew]|^\W*[ns]\d"
_PAIR_NAME = re.compile(r"pos|loc|coord|point|gps|geo|lat|lon|lng|\bx ?y\b")
_HEADING = re.compile("heading|course|direction|bearing|cog|track|hdg")
_FLIGHTRADAR = {"timestamp", "callsign", "position", "direction"}
"""Flightradar24's export, which has the latitude first."""


class UnorderedPairError(GpuflowError):
    """The error for a column of two numbers, in which nothing shows which is the longitude."""

    def __init__(self, message: str, parts: tuple[str, str] | None = None) -> None:
        super().__init__(message)
        self.parts = parts


def read_coordinates(
    table: Table,
    cells: Mapping[int, arrow.AnyArray],
    columns: tuple[int, ...],
    in_degrees: bool,
    report: Report,
) -> PointColumns:
    """Returns the positions in the columns x and y."""

    def read(axis: int) -> tuple[Floats, Bools, bool]:
        at = columns[axis]
        column, name = arrow.plain(cells[at]), table.names[at]
        values, unreadable = _parse_angles(column, name, table.prefer_comma)
        if unreadable.any() and unreadable.sum() > np.isfinite(values).sum():
            raise GpuflowError(
                f"Column {name!r} holds values such as {arrow.first_example(unreadable, column)}, which are "
                "not numbers. Write positions as decimals, or name other columns with --x and --y."
            )
        if not in_degrees:
            return values, unreadable, False
        if (per_degree := _units_per_degree(name)) and (np.abs(values) > 360).any():
            values = values / per_degree
        if (side := _hemisphere_column(table.names, cells, at, axis)) is not None:
            values = np.where(matching(cells[side], r"^\s*[sw]"), -np.abs(values), values)
        has_letters = (
            column.type == arrow.TEXT
            and arrow.matches(column[:_GLANCE], r"^\s*[nsew]\s*\d|\d\s*[nsew]\s*$").any()
        )
        return values, unreadable, side is not None or bool(has_letters)

    is_long = len(cells[columns[0]]) > 100_000
    (x, bad_x, x_has_side), (y, bad_y, y_has_side) = (in_parallel if is_long else map)(read, (0, 1))
    if x_has_side and y_has_side and _are_minutes(x, y):
        report.notes.append(IN_MINUTES)
        x, y = (np.trunc(each / 100) + np.fmod(each, 100) / 60 for each in (x, y))
    elif in_degrees and _look_scaled(x[:SAMPLE_ROWS], y[:SAMPLE_ROWS]):
        x_name, y_name = (table.names[at] for at in columns)
        raise GpuflowError(
            f"Columns {x_name!r} and {y_name!r} hold whole numbers that look like scaled degrees. End their "
            "names with the scale, as in lon_e7, lon_e6 or lon_semicircles. If they are not degrees, give "
            "--crs or --planar."
        )
    return PointColumns(x, y, bad_x | bad_y)


def as_places(x: Floats, y: Floats, in_degrees: bool) -> Points:
    """Returns positions whose distances can be compared, with NaN for none and for placeholders."""
    known = np.isfinite(x) & np.isfinite(y) & (np.abs(x) < 1e15) & (np.abs(y) < 1e15)
    if in_degrees:
        known &= (np.abs(y) <= 90) & (np.abs(x) <= 360) & ((x != 0) | (y != 0))
    x, y = np.where(known, x, np.nan), np.where(known, y, np.nan)
    if in_degrees and known.any():
        # Mercator's projection keeps directions. It is cut opposite the first fix.
        x = (x - x[known][0] + 180) % 360 - 180
        y = np.degrees(np.arcsinh(np.tan(np.radians(np.clip(y, -85, 85)))))
    return np.asarray(x + 1j * y)


def matching(column: arrow.AnyArray, pattern: str) -> Bools:
    """Marks the cells that match as text. Each distinct value is tried once."""
    values, numbers = arrow.distinct(column if pa.types.is_dictionary(column.type) else arrow.plain(column))
    return np.append(arrow.matches(values.cast(arrow.TEXT), pattern), False)[numbers]


def _parse_angles(column: pa.Array, name: str, prefer_comma: bool) -> tuple[Floats, Bools]:
    """Parses numbers, and angles such as N42.5 or 42°36'37"N."""
    marks = r"^\s*[nsew]\s*\d|\d\s*[nsew]\s*$|\d\s*[°º:]\s*\d"
    if column.type != arrow.TEXT or not arrow.matches(column.drop_null()[:_GLANCE], marks).any():
        return parse_numbers(column, name, prefer_comma)
    parts = extract_groups(pc.replace_substring(column, ",", "."), _ANGLE)
    degrees, minutes, seconds = (parse_digits(parts[key]) for key in ("degrees", "minutes", "seconds"))
    values = degrees + np.nan_to_num(minutes) / 60 + np.nan_to_num(seconds) / 3600
    values[(minutes >= 60) | (seconds > 60)] = np.nan
    values[arrow.matches(parts["before"], "[sw-]") | arrow.matches(parts["after"], "[sw]")] *= -1
    return values, np.isnan(values) & arrow.to_mask(column.is_valid()) & ~arrow.matches(column, MISSING)


def _hemisphere_column(
    names: list[str], cells: Mapping[int, arrow.AnyArray], at: int, axis: int
) -> int | None:
    """Finds the column of N and S, or of E and W: by its name, or else next to its coordinate."""
    named = column_names.find_loosely(_HEMISPHERE_NAMES[axis], names)
    beside = [each for each in (at + 1, at - 1) if each in cells and not _HEADING.search(names[each].lower())]
    for each in (*sorted(named, key=lambda other: abs(other - at - 0.5)), *beside):
        kind = cells[each].type if each in cells and each != at else pa.null()
        if arrow.is_text(kind.value_type if pa.types.is_dictionary(kind) else kind):
            head = cells[each].slice(0, SAMPLE_ROWS).drop_null().slice(0, _GLANCE)
            fits = matching(head, _HEMISPHERES[axis])
            if fits.any() and share_of(fits | matching(head, MISSING)) > 0.9:
                return each
    return None


def _units_per_degree(name: str) -> float | None:
    words = column_names.words(name)
    if _SEMICIRCLES.search(words):
        return 2**31 / 180
    return 10.0 ** int(scale[1]) if (scale := _SCALE.search(words)) else None


def _look_scaled(x: Floats, y: Floats) -> bool:
    """Whether these are whole numbers too large to be metres on any map. They do not show their scale."""
    size = np.fmax(np.abs(x), np.abs(y))
    return share_of((size > 2.1e7) & (size <= 2**31) & (size == np.rint(size))) > 0.5


def _are_minutes(x: Floats, y: Floats) -> bool:
    """Whether positions are NMEA's ddmm.mmmm: too large for degrees, and never 60 minutes or more."""
    known = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    x, y = np.abs(x[known]), np.abs(y[known])
    fits = (x % 100 < 60) & (y % 100 < 60) & (x <= 18_000) & (y <= 9000)
    return share_of((x > 360) | (y > 90)) > 0.5 and share_of(fits) > 0.99


def holds_pairs(column: arrow.AnyArray, name: str) -> bool:
    """Whether each cell is two coordinates. With no decimal point, 50,215 would be one number."""
    head = arrow.plain(column.slice(0, SAMPLE_ROWS).drop_null().slice(0, _GLANCE))
    is_named = bool(_PAIR_NAME.search(column_names.words(name)))
    if arrow.is_list(head.type) and arrow.is_numeric(head.type.value_type):
        lengths = arrow.list_lengths(head)
        return is_named and share_of(np.isin(lengths[lengths > 0], (2, 3))) > 0.5
    if head.type != arrow.TEXT:
        return False
    is_plain = arrow.matches(head, r"\.\d.*[,;/| ].*\.\d" + r"|^\s*[(\[]" * is_named)
    return bool((arrow.matches(head, _PAIR) & is_plain).sum() > (~arrow.matches(head, MISSING)).sum() / 2)


def split_pairs(column: pa.Array, name: str) -> PointColumns:
    """Returns the first and the second number of each cell."""
    if arrow.is_list(column.type):
        column = pc.binary_join(column.cast(pa.large_list(arrow.TEXT)), arrow.wrap_string(b" ")[0])
    parts = extract_groups(column, _PAIR)
    first, second = (_parse_angles(parts[key], name, False)[0] for key in ("first", "second"))
    is_filled = arrow.to_mask(column.is_valid()) & ~arrow.matches(column, rf"{MISSING}|^\W*$")
    return PointColumns(first, second, np.isnan(first + second) & is_filled)


def longitude_part(
    table: Table, cells: Mapping[int, arrow.AnyArray], at: int, pair: PointColumns, is_planar: bool
) -> int | None:
    """Returns which of a cell's two numbers is the longitude, from 0, or None if they are no degrees."""
    name = table.names[at]
    first, second = (each[:SAMPLE_ROWS] for each in pair[:2])
    past_90, past_360 = (
        [share_of(np.abs(each) > limit) > 0.05 for each in (first, second)] for limit in (90, 360)
    )
    spelt = column_names.words(name).replace(" ", "")
    if is_planar or any(past_360) or all(past_90) or spelt.endswith("xy"):
        return None
    if named := re.search(r"(lat)\w*(lon|lng)|(?:lon|lng)\w*lat", spelt):
        return int(bool(named[1]))
    if any(past_90):
        return past_90.index(True)
    head = arrow.plain(cells[at].slice(0, _GLANCE))
    if head.type == arrow.TEXT:
        for part, letters in enumerate(_HEMISPHERE_ORDERS):
            if arrow.matches(head, letters).any():
                return part
    if name.endswith("geometry.coordinates") or any(
        each == name.replace("coordinates", "type") != name for each in table.names
    ):
        return 0  # It is a GeoJSON point.
    if set(map(column_names.key, table.names)) >= _FLIGHTRADAR:
        return 1
    if (by_heading := _order_by_heading(RowSample(table.names, cells), first, second)) is not None:
        return by_heading
    parts = f"{name}:1", f"{name}:2"
    raise UnorderedPairError(
        f"Column {name!r} holds two coordinates, in an order that they do not show. If the latitude is "
        f"first, give --x {flag_value(parts[1])}. If the longitude is, give --x {flag_value(parts[0])}. "
        "If they are neither, give --planar.",
        parts,
    )


def _order_by_heading(sample: RowSample, first: Floats, second: Floats) -> int | None:
    """Finds the order in which the steps from row to row go where a column of headings says."""
    for at in column_names.find([_HEADING], sample.names):
        if at in sample.cells and (degrees := sample.numbers(at)) is not None:
            orders = (first, second), (second, first)
            errors = [heading_error(degrees[1:], np.diff(as_places(x, y, True))) for x, y in orders]
            if min(errors) < 20 and max(errors) > 2 * min(errors) + 10:
                return errors.index(min(errors))
    return None
