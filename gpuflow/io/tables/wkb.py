"""The parser of well-known binary or text into Shapely geometries, with a limit on nesting."""

import struct
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow

_MAX_DEPTH = 64
"""The limit of nesting. GEOS reads collections by recursion, and crashes on very deep ones."""
_MAX_SAFE_BYTES = 4096
"""The length up to which a value is too short to harm GEOS."""
_NOT_BRACKETS = bytes(set(range(256)) - set(b"()"))
_POINT, _LINE, _POLYGON, _ARC = 1, 2, 3, 8


def to_shapely(column: pa.Array) -> NDArray[Any]:
    """Parses geometries, with None where there is none or it is unreadable. Open rings are closed."""
    import shapely

    column = column if column.type == arrow.TEXT else column.cast(pa.large_binary())
    cells = np.fromiter(column.to_pylist(), object, len(column))
    depth = _text_depth if column.type == arrow.TEXT else _binary_depth
    is_long = arrow.lengths(column) > _MAX_SAFE_BYTES
    if max(map(depth, cells[is_long]), default=0) > _MAX_DEPTH:
        raise GpuflowError(
            f"A geometry is damaged, or nested deeper than the limit of {_MAX_DEPTH} levels. Remove it."
        )
    parse = shapely.from_wkt if column.type == arrow.TEXT else shapely.from_wkb
    try:
        with np.errstate(invalid="ignore"):
            geometries: NDArray[Any] = parse(cells, on_invalid="fix")
    except (NotImplementedError, TypeError, UnicodeError):
        raise GpuflowError("The geometries are curved or of an unknown kind. Save them as lines.") from None
    return geometries


def _text_depth(text: str) -> int:
    brackets = np.frombuffer(text.encode().translate(None, _NOT_BRACKETS), np.uint8)
    return int(np.cumsum(np.where(brackets == ord("("), 1, -1)).max(initial=0))


def _binary_depth(binary: bytes) -> int:
    """Measures nesting, from each part's header to the next. A senseless header counts as too deep."""
    at, deepest, parts_left = 0, 0, [1]
    with suppress(struct.error, IndexError):  # GEOS will not get past the end either.
        while parts_left and deepest <= _MAX_DEPTH:
            if not parts_left[-1]:
                parts_left.pop()
                continue
            parts_left[-1] -= 1
            if binary[at] > 1:
                return _MAX_DEPTH + 1
            number = struct.Struct("<I" if binary[at] else ">I")
            (code,) = number.unpack_from(binary, at + 1)
            # Z and M show in the thousands, or in the top two bits. The third bit adds an SRID.
            thousands, kind = divmod(code & 0xFFFF, 1000)
            size = 8 * (2 + (thousands in (1, 3) or code >> 31) + (thousands in (2, 3) or code >> 30 & 1))
            at += 9 if code >> 29 & 1 else 5
            if kind == _POINT:
                at += size
                continue
            (count,) = number.unpack_from(binary, at)
            at += number.size
            if kind in (_LINE, _ARC):
                at += count * size
            elif kind == _POLYGON:
                for _ in range(count):
                    at += number.size + number.unpack_from(binary, at)[0] * size
            else:
                parts_left.append(count)
                deepest = max(deepest, len(parts_left) - 1)
    return deepest
