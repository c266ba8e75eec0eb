"""The column that says which track a row belongs to."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gpuflow.io import arrow, names
from gpuflow.io.columns import only_one
from gpuflow.io.table import Table
from gpuflow.model.arrays import Floats, Ints32
from gpuflow.model.report import Report

_MANY_ROWS = 20
_ROUNDED = r"^\d[.,]\d+e\+0?[1-9]\d$"


def id_candidates(table: Table) -> list[int]:
    """The columns that `detect_id` needs."""
    tiers = names.JOURNEY + names.MOVER + names.PLAIN_ID
    known = [place for tier in tiers for place in names.find([tier], table.names)]
    return known + names.find_loosely(names.LOOSE_ID, table.names)


def detect_id(table: Table, loaded: dict[int, pa.Array], single_rows: bool, report: Report) -> list[int]:
    """No column, one, or a mover and its journey. `single_rows` says that no id is expected to repeat."""
    usable = table.names_with_values(loaded)
    # In GPS logs and aircraft data, "track" is also the heading.
    usable = [name if name and not _is_heading(name, loaded[at]) else "" for at, name in enumerate(usable)]
    journeys, movers, plain = (
        names.find(tiers, usable) for tiers in (names.JOURNEY, names.MOVER, names.PLAIN_ID)
    )
    if (journeys or movers) and not single_rows:
        # Beside one of the two, an `id` that repeats may be the other.
        repeating = [at for at in plain if len(loaded[at].unique()) <= len(loaded[at]) / 2]
        journeys, movers = journeys or repeating, movers or repeating
    if journeys:
        journey = _the_one(journeys, table, loaded)
        is_shared = movers and not single_rows and _splits(loaded[movers[0]], loaded[journey[0]])
        return [movers[0], *journey] if is_shared else journey
    if movers:
        return _the_one(movers, table, loaded)
    for places in (plain, names.find_loosely(names.LOOSE_ID, usable)):
        if kept := [at for at in places if single_rows or not _counts_rows(loaded[at])]:
            return _the_one(kept, table, loaded)
        if places:
            report.notes.append(
                f"Column {usable[places[0]]!r} differs in every row. Give it as --id if each row is a track."
            )
    return []


def number_ids(columns: list[pa.Array], report: Report) -> tuple[Ints32, NDArray[Any]]:
    """Each row's track (NO_TRACK if its id is empty), and the ids in order of first appearance."""
    column = arrow.joined(columns, "/")
    if pa.types.is_floating(column.type):
        column = arrow.only_where(~arrow.to_mask(pc.is_nan(column)), column)
    ids, numbers = arrow.distinct(column)
    if ids.type == arrow.TEXT:
        ids = pc.utf8_trim(ids, " \t\r\n\0")
        ids, renumbered = arrow.distinct(arrow.only_where(arrow.matches(ids, "."), ids))
        numbers = np.append(renumbered, np.int32(-1))[numbers]
        if (rounded := arrow.matches(ids, _ROUNDED)).any():
            report.notes.append(
                f"Ids such as {arrow.first_where(rounded, ids)} look rounded by a spreadsheet, "
                "so different tracks may share one."
            )
    if pa.types.is_integer(ids.type):
        return numbers, arrow.to_numpy(ids, np.dtype(str(ids.type)).type)
    return numbers, np.fromiter(ids.to_pylist(), object, len(ids))


def _the_one(places: list[int], table: Table, loaded: dict[int, pa.Array]) -> list[int]:
    """Candidates that group the rows alike, such as an id and a name, are as good as one."""
    first, *others = (loaded[place] for place in places)
    alike = all(np.array_equal(arrow.distinct(first)[1], arrow.distinct(other)[1]) for other in others)
    return places[:1] if alike else only_one(places, "the track's id", "--id", table)


def _splits(mover: pa.Array, journey: pa.Array) -> bool:
    """Whether one journey number is used by several movers, as when each counts its trips from 1."""
    (ids, journeys), movers = arrow.distinct(journey), arrow.distinct(mover)[1]
    some_mover = np.zeros(len(ids) + 1, np.int32)
    some_mover[journeys] = movers
    return mover.null_count == 0 and bool(((some_mover[journeys] != movers) & (journeys >= 0)).any())


def _numbers(column: pa.Array) -> Floats | None:
    kind = column.type
    is_plain = kind == arrow.TEXT or pa.types.is_integer(kind) or pa.types.is_floating(kind)
    numbers = arrow.cast_or_none(column.drop_null(), pa.float64()) if is_plain else None
    return None if numbers is None else arrow.to_numpy(numbers, np.float64)


def _is_heading(name: str, column: pa.Array) -> bool:
    numbers = _numbers(column) if names.key(name) == "track" else None
    return numbers is not None and bool((np.modf(numbers)[0] > 0).any() and np.nanmax(numbers) <= 360)


def _counts_rows(column: pa.Array) -> bool:
    """A few distinct ids may be as many one-point tracks, unless they count up."""
    if len(column) < 3 or len(column.unique()) < len(column):
        return False
    if len(column) >= _MANY_ROWS:
        return True
    numbers = _numbers(column)
    return numbers is not None and bool((np.diff(numbers) == 1).all())
