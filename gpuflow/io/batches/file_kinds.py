"""The kinds of file among joined rows: files of one kind call for the same choice of columns."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.io import arrow
from gpuflow.io.text.csv_joining import JoinedRows
from gpuflow.model.arrays import Floats, Ints, Ints32

_SIZES = [2, 3, 20]
_SOME_ROWS = np.arange(8)
_COORDINATES = [0.0, 90.0, 180.0, 360.0]
_LEAST_TIMES, _GREATEST_TIMES = [1e4, 1e5, 1e8], [1e4, 1e5, *10.0 ** np.arange(7, 19)]
"""The magnitudes between which numbers are taken for times in the same unit."""


class LocalCodes(NamedTuple):
    """Codes that are numbered anew in each file, by first appearance."""

    numbers: Ints32
    """Each row's number within its file, or -1."""
    codes: Ints
    """The old code of each number, one file after another."""
    edges: Ints
    """Where each file starts in `codes`, and the end."""


def local_codes(codes: NDArray[Any], starts: Ints) -> LocalCodes:
    """`starts` has the first row of each file. Code -1 is no value."""
    is_new = np.empty(len(codes), bool)
    is_new[1:], is_new[starts] = codes[1:] != codes[:-1], True
    heads = np.flatnonzero(is_new)
    file, head_codes = np.searchsorted(starts, heads, "right") - 1, codes[heads]
    pairs, numbers = arrow.distinct(
        arrow.null_unless(head_codes >= 0, arrow.from_numpy(file << 32 | head_codes))
    )
    files, old = np.divmod(arrow.to_numpy(pairs, np.int64), 2**32)
    edges = np.searchsorted(files, np.arange(len(starts) + 1))
    within = np.where(numbers < 0, -1, numbers - edges[file]).astype(np.int32)
    return LocalCodes(np.repeat(within, np.diff(heads, append=len(codes))), old, edges)


def file_kinds(rows: JoinedRows, positions: Sequence[int], ids: Sequence[int]) -> list[bytes]:
    """Returns a key for each file. `ids` are the columns that could be the id."""
    return list(map(bytes, np.array(list(_traits(rows, positions, ids)), np.uint8).T))


def first_row_kinds(rows: JoinedRows) -> list[bytes]:
    """Returns a further key for files with no header, whose layout is told by how their values look."""
    starts = np.cumsum(rows.counts) - rows.counts
    traits = []
    for column in rows.columns:
        if column.type == pa.float64():
            thousandths = (
                arrow.to_numpy(column, np.float64)[starts[:, None] + _SOME_ROWS % rows.counts[:, None]] * 1000
            )
            with np.errstate(invalid="ignore"):
                traits.append((np.abs(thousandths - np.rint(thousandths)) > 1e-6).any(axis=1))
        elif not pa.types.is_timestamp(column.type):
            first = arrow.plain(column.take(arrow.from_numpy(starts)))
            traits += [arrow.matches(first, pattern) for pattern in (r"^\d+$", r"^\d{10}", r"\.\d", r"\pL")]
    return list(map(bytes, np.array(traits, np.uint8).T))


def other_statuses(rows: JoinedRows, statuses: Sequence[int]) -> NDArray[Any]:
    """Marks the files with a status other than NMEA's A and V. In those, V does not mean void."""
    is_other = np.zeros(rows.counts.sum(), bool)
    for index in statuses:
        labels, codes = arrow.distinct(rows.columns[index])
        is_other |= np.append(~arrow.matches(labels, r"^\s*(a|v|active|void)\s*$"), False)[codes]
    return _any(is_other, np.cumsum(rows.counts) - rows.counts)


def _traits(rows: JoinedRows, positions: Sequence[int], ids: Sequence[int]) -> Iterator[NDArray[Any]]:
    counts = rows.counts
    starts = np.cumsum(counts) - counts
    yield np.searchsorted(_SIZES, counts, "right")
    for index, column in enumerate(rows.columns):
        yield _any(arrow.to_mask(column.is_valid()), starts) if column.null_count else np.ones_like(counts)
        if column.type == pa.float64():
            sizes: Floats = np.abs(arrow.to_numpy(column, np.float64, np.nan))
            greatest = np.fmax.reduceat(sizes, starts)
            if index in positions:
                yield np.searchsorted(_COORDINATES, greatest)
            else:
                yield np.searchsorted(_LEAST_TIMES, np.fmin.reduceat(sizes, starts), "right")
                yield np.searchsorted(_GREATEST_TIMES, greatest, "right")
    groupings = []
    for index in ids:
        labels, codes = arrow.distinct(rows.columns[index])
        local = local_codes(codes, starts)
        distinct = np.diff(local.edges)
        yield np.select([distinct <= 1, distinct <= counts / 2, distinct < counts], [0, 1, 2], 3)
        file = np.repeat(np.arange(len(counts)), distinct)
        for pattern in (r"\D", r"^[-+\d]*\.\d", r"\de\+"):
            yield np.bincount(file, arrow.matches(labels, pattern)[local.codes], len(counts)) > 0
        groupings.append((codes, distinct))
    # Whether one column divides the other's groups, as trips do vehicles.
    for (one, in_one), (other, in_other) in combinations(groupings, 2):
        pairs = arrow.distinct(arrow.from_numpy((one.astype(np.int64) + 1) << 32 | (other + 1)))[1]
        in_both = np.diff(local_codes(pairs, starts).edges)
        yield from (in_both > in_one, in_both > in_other)


def _any(mask: NDArray[np.bool_], starts: Ints) -> NDArray[Any]:
    return np.asarray(np.logical_or.reduceat(mask, starts))
