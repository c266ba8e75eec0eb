"""Positions that are packed into one column: lists of [x, y] pairs."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.tables.numbers import MISSING, parse_numbers
from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.report import Report

_PAIR = r"\s*\[[^\[\],]*,[^\[\],]*\]\s*"
_POLYLINE = rf"^\s*\[{_PAIR}(,{_PAIR})*\]\s*$"
_EMPTY = r"^\s*\[\s*\]\s*$|" + MISSING
_ROWS_PER_BATCH = 20_000


def parse_polylines(column: pa.Array, name: str, report: Report) -> tuple[Floats, Floats, Ints]:
    """Returns x, y, and the number of points in each row."""
    if column.type == arrow.TEXT:
        starts = range(0, len(column), _ROWS_PER_BATCH)
        blocks = [_from_text(column.slice(start, _ROWS_PER_BATCH), name) for start in starts]
        values, counts, unreadable = (np.concatenate(each) for each in zip(*blocks, strict=True))
    else:
        values, counts = _from_lists(column, name)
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


def _from_text(text: pa.Array, name: str) -> tuple[Floats, Ints, Bools]:
    readable = arrow.matches(text, _POLYLINE)
    empty = arrow.matches(text, _EMPTY) | arrow.to_mask(text.is_null())
    cells = pc.split_pattern(arrow.null_unless(readable, text), ",")
    values, _ = parse_numbers(pc.ascii_trim(cells.flatten(), "[] \t\r\n"), name)
    return values, arrow.list_lengths(cells) // 2, ~readable & ~empty


def _from_lists(column: pa.Array, name: str) -> tuple[Floats, Ints]:
    if arrow.is_list(column.type) and arrow.is_list(column.type.value_type):
        pairs = column.flatten()
        if (arrow.list_lengths(pairs) == 2).all():
            return parse_numbers(pairs.flatten(), name)[0], arrow.list_lengths(column)
    raise GpuflowError(
        f"Column {name!r} does not hold lists of [x, y] pairs. Name the position columns with --x and --y."
    )
