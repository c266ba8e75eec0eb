"""The parser of numbers, however people and spreadsheets write them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.model.arrays import Bools, Floats

MISSING = r"^\s*(|nan|nat|#?n/?a|<na>|null|none|nil|\\n|-+|\?|\.)\s*$"
"""The ways of writing that there is no value."""
_SIGNS = {r"^([\d.,]+) *[NE]$": r"\1", r"^([\d.,]+) *[SW-]$": r"-\1", r"^\(([\d.,]+)\)$": r"-\1"}
"""The rewrites for hemispheres, and for the minus as spreadsheets may show it."""


def _pattern(mark: str, groups: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{groups}]\d{{3}})+)"
    return rf"^[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?$"


_WITH_POINT, _WITH_COMMA = _pattern(".", ", '"), _pattern(",", ". '")


def parse_numbers(column: pa.Array, name: str, prefer_comma: bool = False) -> tuple[Floats, Bools]:
    """Returns the numbers, with NaN where there is none, and a mask of the cells that cannot be read.

    `prefer_comma` takes 1,234 for a fraction if no other row settles it.
    """
    nothing = np.zeros(len(column), bool)
    if column.type != arrow.TEXT:
        if not arrow.is_numeric(column.type):
            raise GpuflowError(f"Column {name!r} holds {column.type}, not numbers. Name another column.")
        return _floats(column), nothing
    numbers, failed = arrow.cast_in_slices(column, pa.float64())
    if not failed.any():
        return _floats(numbers), nothing
    rest = column.filter(arrow.from_mask(failed))
    if failed.all() or arrow.matches(rest, ",").any():  # Only the whole column can settle a comma.
        return _parse_formatted(column, name, prefer_comma)
    values = np.array(_floats(numbers))
    values[failed], nothing[failed] = _parse_formatted(rest, name, prefer_comma)
    return values, nothing


def look_like_numbers(text: pa.Array) -> bool:
    """Whether every cell is a bare number or has no value. Bus route 14E is not a longitude."""
    fits = arrow.matches(_to_ascii(text), f"{_WITH_POINT}|{_WITH_COMMA}|{MISSING}|^[-+]?inf$")
    return bool(fits.sum() == len(text) - text.null_count)


def _parse_formatted(column: pa.Array, name: str, prefer_comma: bool) -> tuple[Floats, Bools]:
    text = _normalise(column)
    with_point, with_comma = arrow.matches(text, _WITH_POINT), arrow.matches(text, _WITH_COMMA)
    lead = int(with_comma.sum()) - int(with_point.sum())
    if lead == 0 and (unsettled := with_comma & arrow.matches(text, ",")).any():
        if not prefer_comma:
            raise GpuflowError(
                f"In column {name!r}, the comma of {arrow.first_example(unsettled, text)} could mark "
                "decimals or thousands. Save the file with decimal points and no thousands separators."
            )
        lead = 1
    readable = with_comma if lead > 0 else with_point
    digits = arrow.null_unless(readable, text)
    for mark in ". '" if lead > 0 else ", '":
        digits = pc.replace_substring(digits, mark, "")
    missing = arrow.matches(text, MISSING) | arrow.to_mask(text.is_null())
    return _floats(pc.replace_substring(digits, ",", ".")), ~readable & ~missing


def _floats(array: pa.Array) -> Floats:
    return arrow.to_numpy(array.cast(pa.float64(), safe=False), np.float64, np.nan)


def _to_ascii(text: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(text)).as_py():
        return text
    text = arrow.replaced(pc.utf8_normalize(text, "NFKC"), "[\N{MINUS SIGN}\N{EN DASH}]", "-")
    return arrow.replaced(text, "°", "")


def _normalise(text: pa.Array) -> pa.Array:
    text = pc.utf8_trim_whitespace(_to_ascii(text))
    if arrow.matches(text, r"[NESW)-]$").any():
        for pattern, replacement in _SIGNS.items():
            text = arrow.replaced(text, pattern, replacement)
    return text
