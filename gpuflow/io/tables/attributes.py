"""The columns that are not position, id or time: numbers as numbers, and all the rest as labels."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.tables.numbers import MISSING, look_like_numbers, parse_numbers
from gpuflow.model.arrays import Ints
from gpuflow.model.column import Column, LazyColumns, fit_in_floats

_CODE = r"^[-+]?(0\d|\d{16,}$)"
"""A code that looks like a number. As floats, 007 would lose its zeros and 19 digits their last ones."""
_SAMPLE = 100


def attribute_columns(
    arrays: Mapping[str, arrow.AnyArray], prefer_comma: bool = False
) -> Mapping[str, Column]:
    """Returns the arrays that have scalar values, as columns. Each is decoded when it is first used."""
    filled = {name: array for name, array in arrays.items() if array.null_count < len(array)}
    kept = {name: _owned(array) for name, array in filled.items() if is_scalar_type(array.type)}
    return LazyColumns({name: partial(_load, array, prefer_comma) for name, array in kept.items()})


def is_scalar_type(kind: pa.DataType) -> bool:
    """Whether a type can be kept as an attribute. Lists, records and bytes cannot."""
    if isinstance(kind, pa.BaseExtensionType):
        return is_scalar_type(kind.storage_type)
    if pa.types.is_dictionary(kind):
        return is_scalar_type(kind.value_type)
    is_time = pa.types.is_temporal(kind) and not pa.types.is_interval(kind)
    return is_time or arrow.is_text(kind) or arrow.is_numeric(kind) or kind == pa.bool_()


def distinct_names(names: list[str]) -> list[str]:
    """Makes names unique. A column with no name, or with that of an earlier one, is known by its number."""
    taken: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        name = f"column {number}" if name in ("", str(number)) else name
        while name in taken:
            name = f"{name} ({number})"
        taken[name] = None
    return list(taken)


def _owned(array: arrow.AnyArray) -> arrow.AnyArray:
    """Copies numbers that may be a view of a data frame, which could change before they are used."""
    is_view = isinstance(array, pa.Array) and pa.types.is_primitive(array.type)
    return pa.concat_arrays([array]) if is_view else array


def _load(source: arrow.AnyArray, prefer_comma: bool, rows: Ints | None) -> Column:
    """Decodes `rows` of a column. They are taken first, so a dropped row of units forces no labels."""
    array = arrow.encoded(source) if pa.types.is_dictionary(source.type) else arrow.plain(source)
    if rows is not None:
        array = array.take(arrow.from_numpy(rows))
    if not pa.types.is_dictionary(array.type):
        return _decode(array, prefer_comma)
    values, numbers = arrow.distinct(array)
    if array.null_count:  # It is where -1, as an index, lands.
        values = pa.concat_arrays([values, pa.nulls(1, values.type)])
    return _decode(values, prefer_comma).take(numbers.astype(np.int64))


def _decode(array: pa.Array, prefer_comma: bool) -> Column:
    if pa.types.is_integer(array.type):
        integers = arrow.to_numpy(array, np.dtype(str(array.type)).type)
        if not array.null_count:
            return Column(integers.astype(np.uint64 if integers.max(initial=0) >= 2**63 else np.int64))
        if not fit_in_floats(integers):
            return _labels(array.cast(arrow.TEXT))
    if pa.types.is_duration(array.type):
        micros = array.cast(pa.duration("us"), safe=False).view(pa.int64())
        return Column(parse_numbers(micros, "")[0] / 1e6)
    if arrow.is_numeric(array.type):
        return Column(np.array(parse_numbers(array, "")[0]))
    if pa.types.is_timestamp(array.type):
        return _labels(arrow.iso_text(arrow.in_coarsest_unit(array), array.type.tz is not None))
    text = arrow.trimmed(array.cast(arrow.TEXT))
    return _numbers(text, prefer_comma) or _labels(text)


def _numbers(text: pa.Array, prefer_comma: bool) -> Column | None:
    if not look_like_numbers(text.slice(0, _SAMPLE)):
        return None
    integers = None if text.null_count else arrow.cast_or_none(text, pa.int64())
    # Arrow also reads 007 and 0x1F as integers.
    if integers is not None and integers.cast(arrow.TEXT).equals(text):
        return Column(np.array(arrow.to_numpy(integers, np.int64)))
    are_numbers = arrow.cast_or_none(text, pa.float64()) is not None or look_like_numbers(text)
    if not are_numbers or arrow.matches(text, _CODE).any():
        return None
    with suppress(GpuflowError):  # 1,234 may be either of two numbers.
        numbers, unreadable = parse_numbers(text, "", prefer_comma)
        # 40e999 is a code too, and a column of nothing but NA may be one of countries.
        overflows = np.isinf(numbers).any() and (np.isinf(numbers) & arrow.matches(text, r"\d")).any()
        only_missing = np.isnan(numbers).all() and arrow.matches(text, MISSING).any()
        if not (unreadable.any() or overflows or only_missing):
            return Column(np.array(numbers))
    return None


def _labels(text: pa.Array) -> Column:
    labels, numbers = arrow.distinct(text)
    if not len(labels):
        return Column(np.full(len(text), np.nan))
    return Column(np.array(numbers), np.array(labels.to_pylist(), object))
