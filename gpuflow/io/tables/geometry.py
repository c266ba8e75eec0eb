"""Columns of geometry: well-known text or binary (plain, extended or in hex), GeoArrow, or polylines."""

import json
import struct
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.tables.numbers import MISSING, parse_numbers
from gpuflow.io.tables.vertices import Vertices, vertices_of
from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.report import Report

WKT = r"^\s*(SRID=\d+;\s*)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION) ?(Z|M|ZM)? *(\(|EMPTY)"
HEX_WKB = r"^(\\x)?(01[0-9a-f]{4}00[0-9a-f]{2}|00[0-9a-f]{2}00[0-9a-f]{4})([0-9a-f]{2}){16,}$"

_PLAIN_WKT_POINT = r"(?i)^POINT ?\((?P<x>[-+\d.e]+) (?P<y>[-+\d.e]+)\)$"
_WKB_POINT = np.dtype([("little_endian", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])
_SRID = r"(?i)^\s*SRID=(?P<srid>\d{1,9});"
_BINARY = pa.binary(), pa.large_binary(), pa.binary_view()
_SAMPLE = 100

_MAX_DEPTH = 64
"""The limit of nesting. GEOS reads collections by recursion, and crashes on very deep ones."""
_MAX_SAFE_BYTES = 4096
"""The length up to which a value is too short to harm GEOS."""
_NOT_BRACKETS = bytes(set(range(256)) - set(b"()"))
_POINT, _LINE, _POLYGON, _ARC = 1, 2, 3, 8

_PAIR = r"\s*\[[^\[\],]*,[^\[\],]*\]\s*"
_POLYLINE = rf"^\s*\[{_PAIR}(,{_PAIR})*\]\s*$"
_EMPTY = r"^\s*\[\s*\]\s*$|" + MISSING
_ROWS_PER_BATCH = 20_000


class PointColumns(NamedTuple):
    """The coordinates of each row, and a mask of the rows in which they cannot be read."""

    x: Floats
    y: Floats
    unreadable: Bools


def is_geometry(column: arrow.AnyArray) -> bool:
    """Whether a column holds geometries, judged from its first values."""
    if isinstance(column.type, pa.BaseExtensionType) and column.type.extension_name.startswith("geoarrow"):
        return True
    kind = column.type
    while isinstance(kind, pa.ListType | pa.LargeListType):
        kind = kind.value_type
    if pa.types.is_nested(column.type):
        is_record = pa.types.is_struct(kind) and [each.name for each in kind][:2] == ["x", "y"]
        return is_record or (pa.types.is_fixed_size_list(kind) and kind.value_field.name.startswith("xy"))
    head = arrow.plain(column.slice(0, _SAMPLE * 100))
    if head.type in _BINARY:
        values = head.cast(pa.large_binary()).drop_null().slice(0, _SAMPLE).to_pylist()
        head = arrow.from_values(np.array([value[:21].hex() for value in values], object))
    if head.type != arrow.TEXT:
        return False
    sample = head.drop_null().slice(0, _SAMPLE)
    return bool(arrow.matches(sample, f"{WKT}|{HEX_WKB}").sum() > (~arrow.matches(sample, MISSING)).sum() / 2)


def parse_simple_points(column: pa.Array, name: str) -> PointColumns | None:
    """Parses 2D points in their usual spellings, with no Python object for each, or else returns None."""
    nothing, present = np.zeros(len(column), bool), arrow.to_mask(column.is_valid())
    if (axes := _geoarrow_axes(column, name)) is not None:
        return PointColumns(axes["x"], axes["y"], nothing) if len(axes) == 2 else None
    if column.type == arrow.TEXT and arrow.matches(column.slice(0, _SAMPLE), _PLAIN_WKT_POINT).any():
        if (pairs := pc.extract_regex(column, _PLAIN_WKT_POINT)).null_count > column.null_count:
            return None
        (x, bad_x), (y, bad_y) = (parse_numbers(values, name) for values in pairs.flatten())
        return PointColumns(x, y, bad_x | bad_y)
    if column.type not in _BINARY or not present.any():
        return None
    size = _WKB_POINT.itemsize
    if (fixed := arrow.cast_or_none(column.cast(pa.large_binary()).drop_null(), pa.binary(size))) is None:
        return None
    points = np.frombuffer(fixed.buffers()[1], _WKB_POINT, len(fixed), fixed.offset * size)
    if not ((points["little_endian"] == 1) & (points["kind"] == 1)).all():
        return None
    x, y = np.full((2, len(column)), np.nan)
    x[present], y[present] = points["x"], points["y"]
    return PointColumns(x, y, nothing)


def parse_geometry(column: pa.Array, name: str, report: Report) -> tuple[Vertices, str | None]:
    """Returns the vertices of a column, and the coordinate system if its geometries state one."""
    if pa.types.is_nested(column.type):
        return _geoarrow_vertices(column, name, report), None
    if column.type not in (arrow.TEXT, *_BINARY):
        raise GpuflowError(
            f"Column {name!r} holds {column.type}, not geometry. Name others with --x and --y."
        )
    import shapely

    geometries = _from_text(column) if column.type == arrow.TEXT else to_shapely(column)
    unreadable = shapely.is_missing(geometries) & arrow.to_mask(column.is_valid())
    if column.type == arrow.TEXT and (unreadable := unreadable & ~arrow.matches(column, MISSING)).any():
        report.notes.append(
            f"Values of {name!r} that cannot be read, such as {arrow.first_example(unreadable, column)}, "
            f"count as no geometry: {unreadable.sum():,}."
        )
    codes = [code for code in np.unique(shapely.get_srid(geometries)).tolist() if code > 0]
    if len(codes) > 1:
        raise GpuflowError(
            f"Column {name!r} mixes SRID {codes[0]} and {codes[1]}. Bring it into one of them."
        )
    return vertices_of(geometries, report), f"EPSG:{codes[0]}" if codes else None


def _from_text(column: pa.Array) -> NDArray[Any]:
    import shapely

    is_hex = arrow.matches(column, HEX_WKB)
    if is_hex.sum() > arrow.matches(column, WKT).sum():
        digits = pc.utf8_ltrim(arrow.null_unless(is_hex, column), r"\x").to_pylist()
        return to_shapely(arrow.from_bytes([each and bytes.fromhex(each) for each in digits]))
    geometries = to_shapely(arrow.replaced(column, _SRID, ""))
    codes = parse_numbers(pc.extract_regex(column, _SRID).flatten()[0], "")[0]
    if np.isfinite(codes).any():
        geometries = shapely.set_srid(geometries, np.nan_to_num(codes).astype(np.intc))
    return geometries


def _geoarrow_axes(points: pa.Array, name: str) -> dict[str, Floats] | None:
    """Returns x, y and perhaps z and m, from records or from lists that have them side by side."""
    if pa.types.is_struct(points.type) and 2 <= points.type.num_fields <= 4:
        spelling, axes = "".join(each.name for each in points.type), points.flatten()
    elif pa.types.is_fixed_size_list(points.type) and 2 <= (size := points.type.list_size) <= 4:
        spelling, present = points.type.value_field.name, arrow.to_mask(points.is_valid())
        starts = (np.arange(len(points)) + points.offset) * size
        indices = (arrow.null_unless(present, arrow.from_numpy(starts + axis)) for axis in range(size))
        axes = list(map(points.values.take, indices))
    else:
        return None
    letters = "xym" if spelling == "xym" else "xyzm"
    numbers = (parse_numbers(arrow.plain(axis), name)[0] for axis in axes)
    return dict(zip(letters, numbers, strict=False))


def _geoarrow_vertices(column: pa.Array, name: str, report: Report) -> Vertices:
    """Returns the vertices of points, of lists of points, or of lists of such lists."""
    inner, depth = column, 0
    row = line = np.arange(len(column))
    while isinstance(inner.type, pa.ListType | pa.LargeListType):
        counts = arrow.list_lengths(inner)
        row, line = np.repeat(row, counts), np.repeat(np.arange(len(inner)), counts)
        inner, depth = inner.flatten(), depth + 1
    if (axes := _geoarrow_axes(inner, name)) is None or depth > 2:
        raise GpuflowError(f"Column {name!r} holds neither points nor lines. Give the tracks themselves.")
    report.drop("no geometry", len(column) - len(np.unique(row)))
    positions = np.column_stack([axes.get(letter, np.full(len(inner), np.nan)) for letter in "xyzm"])
    return Vertices(positions, row, line, np.full(len(row), depth == 0))


def crs_text(crs: Any) -> str | None:
    if isinstance(crs, dict):
        return f"{code['authority']}:{code['code']}" if (code := crs.get("id")) else json.dumps(crs)
    return None if crs is None else str(crs).replace("srid:", "EPSG:")


def geoarrow_column(schema: pa.Schema) -> tuple[str | None, str | None]:
    """Returns the first column that is marked as GeoArrow, and its coordinate system."""
    for field in schema:
        marks = field.metadata or {}
        kind = marks.get(b"ARROW:extension:name", b"").decode()
        details = marks.get(b"ARROW:extension:metadata")
        if isinstance(field.type, pa.ExtensionType):
            kind, details = field.type.extension_name, field.type.__arrow_ext_serialize__()
        if kind.startswith("geoarrow") and "polygon" in kind:
            raise GpuflowError(f"Column {field.name!r} holds polygons, not points or lines. Give the tracks.")
        if kind.startswith("geoarrow"):
            return field.name, crs_text(json.loads(details or "{}").get("crs"))
    return None, None


def to_shapely(column: pa.Array) -> NDArray[Any]:
    """Parses WKB or WKT, with None where there is none or it is unreadable. Open rings are closed."""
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


def parse_polylines(column: pa.Array, name: str, report: Report) -> tuple[Floats, Floats, Ints]:
    """Parses lists of [x, y] pairs. Returns x, y, and the number of points in each row."""
    if column.type == arrow.TEXT:
        starts = range(0, len(column), _ROWS_PER_BATCH)
        blocks = [_polylines_from_text(column.slice(start, _ROWS_PER_BATCH), name) for start in starts]
        values, counts, unreadable = (np.concatenate(each) for each in zip(*blocks, strict=True))
    else:
        values, counts = _polylines_from_lists(column, name)
        unreadable = np.zeros(len(column), bool)
    if unreadable.sum() > np.count_nonzero(counts):
        raise GpuflowError(
            f"Column {name!r} holds {arrow.first_example(unreadable, column)}, not lists such as "
            "[[-8.61,41.14],[-8.62,41.15]]. Name the position columns with --x and --y."
        )
    report.drop("unreadable polyline", unreadable.sum())
    report.drop("empty polyline", ((counts == 0) & ~unreadable).sum())
    return values[0::2], values[1::2], counts


def are_polylines(column: pa.Array) -> bool:
    if column.type == arrow.TEXT:
        return bool(arrow.matches(column.slice(0, _ROWS_PER_BATCH), _POLYLINE).any())
    return arrow.is_list(column.type) and arrow.is_list(column.type.value_type)


def _polylines_from_text(text: pa.Array, name: str) -> tuple[Floats, Ints, Bools]:
    readable = arrow.matches(text, _POLYLINE)
    empty = arrow.matches(text, _EMPTY) | arrow.to_mask(text.is_null())
    cells = pc.split_pattern(arrow.null_unless(readable, text), ",")
    values, _ = parse_numbers(pc.ascii_trim(cells.flatten(), "[] \t\r\n"), name)
    return values, arrow.list_lengths(cells) // 2, ~readable & ~empty


def _polylines_from_lists(column: pa.Array, name: str) -> tuple[Floats, Ints]:
    if arrow.is_list(column.type) and arrow.is_list(column.type.value_type):
        pairs = column.flatten()
        if (arrow.list_lengths(pairs) == 2).all():
            return parse_numbers(pairs.flatten(), name)[0], arrow.list_lengths(column)
    raise GpuflowError(
        f"Column {name!r} does not hold lists of [x, y] pairs. Name the position columns with --x and --y."
    )
