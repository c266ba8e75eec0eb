"""Conversions between Arrow and NumPy through their buffers, and helpers for Arrow arrays.

PyArrow's own conversions, and any Python scalar passed to one of its kernels, import pandas if it
is installed. That takes longer than reading most files.
"""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gpuflow.model.arrays import Bools, Ints, Ints32

TEXT = pa.large_string()
AnyArray: TypeAlias = pa.Array | pa.ChunkedArray

_ROWS_PER_CAST = 1 << 13


def is_text(kind: pa.DataType) -> bool:
    return kind in (TEXT, pa.string(), pa.string_view())


def is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def has_scalars(column: AnyArray) -> bool:
    return column.null_count < len(column) and not pa.types.is_nested(column.type)


def plain(column: AnyArray) -> pa.Array:
    """Returns one array that is neither chunked nor encoded, with any kind of string as TEXT."""
    if isinstance(column, pa.ChunkedArray):
        chunks = [plain(chunk) for chunk in column.chunks or [pa.nulls(0, column.type)]]
        return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
    if isinstance(column, pa.ExtensionArray):
        return plain(column.storage)
    if isinstance(column, pa.DictionaryArray):
        return plain(column.dictionary).take(column.indices)
    return column.cast(TEXT) if column.type in (pa.string(), pa.string_view(), pa.null()) else column


def encoded(column: AnyArray) -> pa.DictionaryArray:
    """Returns one dictionary array, whose values are distinct, plain and not null."""
    if not pa.types.is_dictionary(column.type):
        return plain(column).dictionary_encode()
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    chunks = chunks or [pa.nulls(0, column.type)]
    values, renumbered = distinct(pa.concat_arrays([plain(chunk.dictionary) for chunk in chunks]))
    if len(chunks) == 1 and len(values) == len(renumbered) and chunks[0].indices.type == pa.int32():
        return pa.DictionaryArray.from_arrays(chunks[0].indices, values, safe=False)
    numbers, row, entry = np.empty(len(column), np.int32), 0, 0
    for chunk in chunks:
        new = np.append(renumbered[entry : entry + len(chunk.dictionary)], np.int32(-1))
        indices = to_numpy(chunk.indices.cast(pa.int32()), np.int32, -1)
        new.take(indices, 0, numbers[row : row + len(chunk)], "wrap")
        row, entry = row + len(chunk), entry + len(chunk.dictionary)
    return from_codes(numbers, values)


def to_numpy(array: pa.Array, dtype: type[np.generic], missing: float = 0) -> NDArray[Any]:
    """Returns the values of an array that is stored as `dtype`. The result may be read-only."""
    if not len(array):
        return np.empty(0, dtype)
    values = np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]
    return np.where(to_mask(array.is_valid()), values, missing) if array.null_count else values


def to_mask(flags: pa.Array) -> Bools:
    """Returns Arrow booleans as a NumPy mask, in which null is false."""
    return to_numpy(flags.cast(pa.uint8()), np.uint8).view(np.bool_)


def from_numpy(numbers: NDArray[Any]) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, buffer])


def from_mask(mask: Bools) -> pa.Array:
    bits = np.packbits(mask, bitorder="little")
    return pa.Array.from_buffers(pa.bool_(), len(mask), [None, pa.py_buffer(bits)])


def from_values(values: NDArray[Any]) -> pa.Array:
    """Converts values to numbers, times with no zone, or else TEXT. NaN, NaT and None become null."""
    if values.dtype.kind == "b":
        return from_mask(values)
    if values.dtype.kind in "iu":
        return from_numpy(values)
    if values.dtype.kind == "f":
        return null_unless(~np.isnan(values), from_numpy(values))
    if values.dtype.kind == "M":
        micros = from_numpy(values.astype("datetime64[us]", copy=False).view(np.int64))
        return null_unless(~np.isnat(values), micros).view(pa.timestamp("us"))
    return from_bytes([None if item is None else _to_utf8(item) for item in values.tolist()]).view(TEXT)


def _to_utf8(item: object) -> bytes:
    text = item.decode(errors="backslashreplace") if isinstance(item, bytes) else str(item)
    return text.encode(errors="backslashreplace")


def from_bytes(values: list[bytes | None]) -> pa.Array:
    whole = [value or b"" for value in values]
    offsets = np.cumsum([0, *map(len, whole)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(whole))]
    present = np.array([value is not None for value in values], bool)
    return null_unless(present, pa.Array.from_buffers(pa.large_binary(), len(values), buffers))


def from_codes(numbers: NDArray[Any], labels: pa.Array) -> pa.DictionaryArray:
    """Returns the dictionary array of the label that each number points to, with null for -1."""
    indices = null_unless(numbers >= 0, from_numpy(numbers.astype(np.int32, copy=False)))
    return pa.DictionaryArray.from_arrays(indices, labels, safe=False)


def in_coarsest_unit(times: pa.Array) -> pa.Array:
    """Casts timestamps so that they print with no more decimals than they need."""
    for unit in ("s", "ms", "us"):
        if (coarse := cast_or_none(times, pa.timestamp(unit, times.type.tz))) is not None:
            return coarse
    return times


def iso_text(times: pa.Array, is_utc: bool) -> pa.Array:
    # Printing a zone would need a zone database.
    text = pc.binary_replace_slice(times.view(pa.timestamp(times.type.unit)).cast(TEXT), 10, 11, "T")
    return pc.binary_replace_slice(text, 99, 99, "Z") if is_utc else text


def trimmed(text: pa.Array) -> pa.Array:
    """Returns text without the spaces or NULs that pad it, and null where nothing is left."""
    text = pc.utf8_trim(text, " \t\r\n\0\N{NO-BREAK SPACE}\N{IDEOGRAPHIC SPACE}")
    return null_unless(lengths(text) > 0, text)


def lengths(text: pa.Array) -> Ints:
    """Returns the length of each value in bytes, with 0 for null."""
    return to_numpy(pc.binary_length(text).cast(pa.int64()), np.int64)


def list_lengths(lists: pa.Array) -> Ints:
    """Returns the number of items in each list, with 0 for null."""
    return to_numpy(pc.list_value_length(lists).cast(pa.int64()), np.int64)


def wrap_string(content: bytes | memoryview) -> pa.Array:
    """Wraps bytes as a text array of one value, without copying or checking them."""
    offsets = np.array([0, len(content)], np.int64)
    return pa.Array.from_buffers(TEXT, 1, [None, pa.py_buffer(offsets), pa.py_buffer(content)])


def buffer_reader(content: memoryview) -> pa.BufferReader:
    """Returns a reader over memory that Arrow owns, copying `content` only if need be.

    Arrow's threads may let go of their input late. If Python owns it and is exiting, the process aborts.
    """
    borrowed = pa.py_buffer(content)
    if isinstance(owner := content.obj, pa.Buffer):
        return pa.BufferReader(owner.slice(borrowed.address - owner.address, borrowed.size))
    copy = pa.allocate_buffer(borrowed.size)
    memoryview(copy).cast("B")[:] = content
    return pa.BufferReader(copy)


def join_text(columns: list[pa.Array], separator: str) -> pa.Array:
    if len(columns) == 1:
        return columns[0]
    texts = [pc.utf8_trim_whitespace(column.cast(TEXT)) for column in columns]
    return pc.binary_join_element_wise(*texts, wrap_string(separator.encode())[0])


def null_unless(mask: Bools, array: pa.Array) -> pa.Array:
    """Returns the array with null wherever `mask` is false."""
    return array if mask.all() else pc.if_else(from_mask(mask), array, pa.nulls(1, array.type)[0])


def matches(text: pa.Array, pattern: str) -> Bools:
    """Returns a mask of the values in which `pattern` is found, in any case."""
    return to_mask(pc.match_substring_regex(text, pattern, ignore_case=True))


def replaced(text: pa.Array, pattern: str, replacement: str) -> pa.Array:
    return pc.replace_substring_regex(text, pattern, replacement)


def distinct(array: AnyArray) -> tuple[pa.Array, Ints32]:
    """Returns the distinct values in order of first appearance, and each row's index into them (null: -1)."""
    was_encoded = pa.types.is_dictionary(array.type)
    coded = encoded(array) if was_encoded or isinstance(array, pa.ChunkedArray) else array.dictionary_encode()
    values, numbers = coded.dictionary, to_numpy(coded.indices, np.int32, -1)
    if was_encoded and not _appear_in_order(numbers, len(values)):
        used, numbers = distinct(coded.indices)
        values = values.take(used)
    return values, numbers


def _appear_in_order(numbers: Ints32, count: int) -> bool:
    """Whether 0, 1, 2 ... count - 1 are each first seen in turn."""
    if not len(numbers) or numbers[0] > 0:
        return False
    highest = np.maximum.accumulate(numbers)
    rises = np.count_nonzero(highest[1:] != highest[:-1])
    return bool(highest[-1] == count - 1 and rises == count - 1 - numbers[0])


def cast_or_none(array: pa.Array, target: pa.DataType) -> pa.Array | None:
    try:
        # A cast that fails visits every row first, and slowly.
        array.slice(0, 256).cast(target)
        return array.cast(target)
    except pa.ArrowInvalid:
        return None


def cast_in_slices(text: pa.Array, target: pa.DataType) -> tuple[pa.Array, Bools]:
    """Casts slice by slice, so that one bad cell does not slow millions down.

    Returns the values, which are null in the slices that cannot be cast, and a mask of those rows.
    """
    pieces, failed = [], np.zeros(len(text), bool)
    for start in range(0, len(text), _ROWS_PER_CAST):
        piece = text.slice(start, _ROWS_PER_CAST)
        if (cast := cast_or_none(piece, target)) is None:
            cast, failed[start : start + len(piece)] = pa.nulls(len(piece), target), True
        pieces.append(cast)
    return pa.concat_arrays(pieces or [pa.nulls(0, target)]), failed


def first_example(mask: Bools, array: pa.Array) -> str:
    """Quotes the first value at which `mask` is true, as an example for a message."""
    return repr(str(array[int(mask.argmax())].as_py())[:60])
