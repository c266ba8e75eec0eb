"""The column that says which track a row belongs to."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gpuflow.io import arrow, column_names
from gpuflow.io.tables.column_roles import require_one
from gpuflow.io.tables.table import Table
from gpuflow.model.arrays import Floats, Ints32
from gpuflow.model.report import Report

_MANY_ROWS = 20
_PROBES = 500
_PRINTED_FLOAT = r"^\d\.\d{6,}e\+0\d$"
_ROUNDED = r"^\d[.,]\d+e\+0?[1-9]\d$"


def id_tiers(names: list[str]) -> list[list[int]]:
    """Returns the columns that are named like a trip, a mover and an id, and then the less sure ones."""
    kinds = column_names.TRIP_ID, column_names.OBJECT_ID, column_names.PLAIN_ID
    last_parts = [name.rpartition(".")[2] if "." in name else "" for name in names]
    return [
        *(column_names.find_all(each, names) for each in kinds),
        *(column_names.find(each, last_parts) for each in kinds[:2]),
        column_names.find(column_names.TOPIC, names),
        column_names.find_loosely(column_names.LOOSE_ID, names),
    ]


def id_candidates(table: Table) -> list[int]:
    """Returns the columns that `detect_id` needs."""
    return list(dict.fromkeys(at for tier in id_tiers(table.names) for at in tier))


def detect_id(
    table: Table,
    loaded: dict[int, arrow.AnyArray],
    ruled_out: Collection[int],
    single_rows: bool,
    is_partial: bool,
    report: Report,
) -> list[int]:
    """Picks no column, one, or an object's and its trip's, by the names that the values have not ruled out.

    `single_rows` says that no id should repeat, and `is_partial` that none need repeat yet.
    """
    usable = [
        name if name and at not in ruled_out and not _has_fractions(name, loaded[at]) else ""
        for at, name in enumerate(table.names_with_values(loaded))
    ]
    tiers = column_names.TRIP_ID, column_names.OBJECT_ID, column_names.PLAIN_ID
    trips, objects, plain = (column_names.find(each, usable) for each in tiers)
    if is_partial and objects:
        trips = [at for at in trips if not column_names.find(column_names.AMBIGUOUS_ID, [usable[at]])]
    if (trips or objects) and not single_rows:
        # Beside one of the two, an `id` that repeats may be the other.
        repeating = [at for at in plain if _has_at_most(len(loaded[at]) / 2, loaded[at])]
        trips, objects = trips or repeating, objects or repeating
    if trips:
        trip = _choose_one(trips, table, loaded)
        if not objects or (single_rows and not is_partial):
            return trip
        # Later rows of a feed may share the numbers of trips.
        is_shared = (is_partial and objects[:1] != trip) or _shares_trip_numbers(
            _groups(loaded, objects[0]), _groups(loaded, trip[0])
        )
        return [objects[0], *trip] if is_shared else trip
    if objects:
        return _choose_one(objects, table, loaded)
    for indices in id_tiers(usable)[2:]:
        if kept := [at for at in indices if single_rows or is_partial or not _is_row_counter(loaded[at])]:
            return _choose_one(kept, table, loaded)
        if indices:
            report.notes.append(
                f"Column {usable[indices[0]]!r} differs in every row. Give it as --id if each row is a track."
            )
    return []


def factorize_ids(columns: list[arrow.AnyArray], report: Report) -> tuple[Ints32, NDArray[Any]]:
    """Returns each row's track (NO_TRACK if its id is empty), and the ids in order of first appearance."""
    ids, numbers = number_ids(columns)
    if ids.type == arrow.TEXT:
        if (rounded := arrow.matches(ids, _ROUNDED)).any():
            report.notes.append(
                f"Ids such as {arrow.first_example(rounded, ids)} look rounded by a spreadsheet, "
                "so different tracks may share one."
            )
        ids = _without_exponents(ids)
    if pa.types.is_integer(ids.type):
        return numbers, arrow.to_numpy(ids, np.dtype(str(ids.type)).type)
    return numbers, np.fromiter(ids.to_pylist(), object, len(ids))


def number_ids(columns: list[arrow.AnyArray]) -> tuple[pa.Array, Ints32]:
    """Factorizes several columns into ids such as `bus4/1`. Only the pairs that occur are spelt out."""
    ids, numbers = _distinct_ids(columns[0])
    for column in columns[1:]:
        more, others = _distinct_ids(column)
        keys = arrow.from_numpy(numbers.astype(np.int64) << 32 | others)
        pairs, numbers = arrow.distinct(arrow.null_unless((numbers >= 0) & (others >= 0), keys))
        first, second = np.divmod(arrow.to_numpy(pairs, np.int64), 2**32)
        ids = arrow.join_text([ids.take(arrow.from_numpy(first)), more.take(arrow.from_numpy(second))], "/")
    return ids, numbers


def _distinct_ids(column: arrow.AnyArray) -> tuple[pa.Array, Ints32]:
    """Factorizes a column like `arrow.distinct`, but padding makes no difference and NaN is no id."""
    ids, numbers = arrow.distinct(column)
    if pa.types.is_floating(ids.type):
        ids = arrow.null_unless(~arrow.to_mask(pc.is_nan(ids)), ids)
    elif ids.type == arrow.TEXT:
        tidy = arrow.trimmed(ids)
        if tidy.equals(ids):
            return ids, numbers
        ids = tidy
    else:
        return ids, numbers
    distinct, new = arrow.distinct(ids)
    return distinct, np.append(new, np.int32(-1))[numbers]


def _groups(loaded: dict[int, arrow.AnyArray], index: int) -> Ints32:
    """Returns each row's group, and leaves the column encoded: that is the costly part of numbering it."""
    ids, numbers = _distinct_ids(loaded[index])
    loaded[index] = arrow.from_codes(numbers, ids)
    return numbers


def _without_exponents(ids: pa.Array) -> pa.Array:
    """Restores whole ids from MATLAB and NumPy, which save a matrix with id 12 as 1.2000000e+01."""
    if not arrow.matches(ids, _PRINTED_FLOAT).all():
        return ids
    whole = arrow.cast_or_none(ids.cast(pa.float64()), pa.int64())
    return whole if whole is not None and len(whole.unique()) == len(ids) else ids


def _choose_one(indices: list[int], table: Table, loaded: dict[int, arrow.AnyArray]) -> list[int]:
    """Returns the only candidate. Those that group the rows alike, such as an id and a name, count as one."""
    alike = all(np.array_equal(_groups(loaded, indices[0]), _groups(loaded, other)) for other in indices[1:])
    return indices[:1] if alike else require_one(indices, "the track's id", "--id", table)


def _shares_trip_numbers(objects: Ints32, trips: Ints32) -> bool:
    """Whether one trip number is used by several objects, as when each counts its trips from 1."""
    some_object = np.zeros(trips.max() + 2, np.int32)
    some_object[trips] = objects
    return objects.min() >= 0 and bool(((some_object[trips] != objects) & (trips >= 0)).any())


def _has_at_most(values: float, column: arrow.AnyArray) -> bool:
    """Whether a column has at most so many distinct values. A long one is estimated from how some recur."""
    if len(column) < 200 * _PROBES:
        return len(arrow.distinct(column)[0]) + bool(column.null_count) <= values
    is_encoded = isinstance(column, pa.ChunkedArray) and pa.types.is_dictionary(column.type)
    if is_encoded and sum(len(chunk.dictionary) for chunk in column.chunks) <= values:
        return True
    rows = np.random.default_rng(0).integers(len(column), size=_PROBES)
    column = arrow.plain(column)
    probes, numbers = arrow.distinct(column.take(arrow.from_numpy(rows)))
    found = arrow.to_numpy(pc.index_in(column, probes).drop_null(), np.int32)
    counts = np.append(np.bincount(found, minlength=len(probes)), len(column))[numbers]
    return bool(np.mean(len(column) / counts) <= values)


def _numbers(column: pa.Array) -> Floats | None:
    column = arrow.plain(column)
    kind = column.type
    is_plain = kind == arrow.TEXT or pa.types.is_integer(kind) or pa.types.is_floating(kind)
    numbers = arrow.cast_or_none(column.drop_null(), pa.float64()) if is_plain else None
    return None if numbers is None else arrow.to_numpy(numbers, np.float64)


def _has_fractions(name: str, column: pa.Array) -> bool:
    """Whether `track` has fractions of a degree, which show a heading even in a single row."""
    numbers = _numbers(column.slice(0, 100 * _PROBES)) if column_names.key(name) == "track" else None
    return numbers is not None and bool((np.modf(numbers)[0] > 0).any() and np.nanmax(numbers) <= 360)


def _is_row_counter(column: pa.Array) -> bool:
    """Whether ids only number the rows. A few may be as many one-point tracks, unless they count up."""
    if len(column) < 3 or _has_at_most(len(column) - 1, column):
        return False
    if len(column) >= _MANY_ROWS:
        return True
    numbers = _numbers(column)
    return numbers is not None and bool((np.diff(numbers) == 1).all())
