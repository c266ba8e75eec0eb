"""Tables with both ends of a trip in each row, as taxis and shared bicycles are published."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.tables.attributes import attribute_columns, distinct_names
from gpuflow.io.tables.column_roles import ColumnRoles, several_error
from gpuflow.io.tables.geometry import PointColumns
from gpuflow.io.tables.id_column import factorize_ids, id_tiers
from gpuflow.io.tables.position_names import END, START
from gpuflow.io.tables.sample import RowSample
from gpuflow.io.tables.table import Table
from gpuflow.io.tables.time_column import read_times, time_tiers
from gpuflow.model.arrays import Ints
from gpuflow.model.column import take_columns
from gpuflow.model.fixes import NO_TIME, Fixes
from gpuflow.model.report import TRIP_ROWS, Report

Cells = Mapping[int, arrow.AnyArray]


def read_trip_rows(
    table: Table,
    cells: Cells,
    position: tuple[int, ...],
    ends: list[PointColumns],
    roles: ColumnRoles,
    crs: str | None,
    options: ReadOptions,
    report: Report,
) -> ParsedFile:
    """Makes a track of two fixes from each row, even if ids repeat: nobody saw the way between trips."""
    x, y, unreadable = (np.column_stack(each).ravel() for each in zip(*ends, strict=True))
    present = np.isfinite(x) & np.isfinite(y)
    if not present.any():
        raise NoRowsError("No row has a position. Name other columns with --x and --y.")
    report.drop("unreadable position", unreadable.sum())
    report.drop("no position", (~present & ~unreadable).sum())
    rows = np.flatnonzero(present) // 2
    id_at = roles.id if roles.id is not None else _label_column(table.names_with_values(dict(cells)))
    times = _time_columns(table, cells, roles)
    named = {
        "id": id_at,
        "time": [at for each in times for at in each],
        "x": position[::2],
        "y": position[1::2],
    }
    report.columns = {role: ",".join(table.names[at] for at in each) for role, each in named.items() if each}
    report.notes.append(TRIP_ROWS)
    time, order = _times(table, cells, times, roles.time_form, options, report)
    labels, used = distinct_names(table.names), {at for each in named.values() for at in each}
    others = attribute_columns({labels[at]: cells[at] for at in cells if at not in used}, table.prefer_comma)
    ids = _labels([cells[at] for at in id_at], len(x) // 2, report)
    time = None if time is None else time[present]
    fixes = Fixes(x[present], y[present], rows.astype(np.int32), ids, time, crs, take_columns(others, rows))
    return ParsedFile(fixes, report, shares_ids=False, date_order=order)


def _label_column(names: list[str]) -> list[int]:
    trips, _, plain, *_ = id_tiers(names)
    return (trips or plain)[:1]


def _labels(columns: list[arrow.AnyArray], rows: int, report: Report) -> NDArray[Any]:
    if not columns:
        return np.arange(1, rows + 1)
    numbers, ids = factorize_ids(columns, report)
    return (np.append(ids.astype(object), "") if numbers.min() < 0 else ids)[numbers]


def _time_columns(table: Table, cells: Cells, roles: ColumnRoles) -> list[tuple[int, ...]]:
    """Returns the columns of the start's time and of the end's, of the start's alone, or none."""
    spelt = [re.sub(r"(?<=\w)(date|time)", r" \1", column_names.words(name), count=1) for name in table.names]
    if (given := roles.time) is not None:
        half = len(given) // 2
        is_date = column_names.key(table.names[given[0]]).endswith("date") if given else False
        has_both = half > 0 and not len(given) % 2 and (END.search(spelt[given[half]]) or not is_date)
        return [tuple(given[:half]), tuple(given[half:])] if has_both else [tuple(given)] * bool(given)
    sample = RowSample(table.names, cells)
    tiers = time_tiers(table.names_with_values(sample.cells), sample.cells, False)
    found = [each for tier in tiers for each in tier]
    found = [each for each in found if not any(set(each) < set(other) for other in found)]
    starts, ends = ([each for each in found if word.search(spelt[each[-1]])] for word in (START, END))
    starts = starts or [each for each in found if each not in ends][:1]
    for each in (starts, ends):
        if len(each) > 1:
            raise several_error([one[-1] for one in each], "the time", "--time", table.names)
    return starts + ends if starts else []


def _times(
    table: Table,
    cells: Cells,
    times: list[tuple[int, ...]],
    form: str | None,
    options: ReadOptions,
    report: Report,
) -> tuple[Ints | None, str | None]:
    """Returns the time of each start and each end, in turn."""
    if not times:
        return None, None
    rows = len(cells[times[0][0]])
    micros, order = np.full((rows, 2), NO_TIME), None
    for end, columns in enumerate(times):
        values, names = [arrow.plain(cells[at]) for at in columns], [table.names[at] for at in columns]
        track = np.arange(rows, dtype=np.int32)
        micros[:, end], order = read_times(values, names, form or order, track, options, report)
    # Sorting by time would turn such a trip round.
    is_reversed = (micros[:, 1] < micros[:, 0]) & (micros[:, 1] != NO_TIME)
    if len(times) == 2 and is_reversed.mean() > 0.5:
        raise GpuflowError(
            "Most trips end before they start. Give --time the start's column and then the end's."
        )
    micros[is_reversed, 1] = NO_TIME
    report.repair("end time before the start left out", np.count_nonzero(is_reversed))
    report.notes[:] = dict.fromkeys(report.notes)
    return micros.ravel(), order
