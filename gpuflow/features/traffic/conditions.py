"""Outside conditions, such as the weather, joined to intervals by time."""

from collections.abc import Iterable

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.intervals import Intervals, group_means
from gpuflow.io.plain_table import PlainTable
from gpuflow.model.arrays import Ints
from gpuflow.model.column import NO_LABEL, Column
from gpuflow.model.fixes import MICROS, NO_TIME


def usual_spacing(time: Ints, series: Ints | None = None) -> int:
    """The commonest time, to the second, from one row to the next of the same series. 0 if there is none."""
    gaps = np.rint(np.diff(time) / MICROS).astype(np.int64)
    is_usable = (gaps > 0) & (True if series is None else np.diff(series) == 0)
    lengths, counts = np.unique(gaps[is_usable], return_counts=True)
    return int(lengths[counts.argmax()]) * MICROS if len(lengths) else 0


def other_columns(table: PlainTable, used: Iterable[str | None]) -> dict[str, Column]:
    taken = set(used)
    names = (name for name in table.names if name and name not in taken and table.names.count(name) == 1)
    return {name: column for name in names if (column := table.column(name)) is not None}


def take_or_blank(column: Column, rows: Ints) -> Column:
    """Takes rows of a column, with no value where a row is -1."""
    if column.labels is None:
        return Column(np.append(column.values, np.nan)[rows])
    return Column(np.append(column.values, NO_LABEL)[rows], column.labels)


def aggregate_column(column: Column, groups: Ints, count: int) -> Column:
    """Returns the mean of each group's numbers, or the first of its labels."""
    if column.labels is None:
        return Column(group_means(groups, column.values.astype(np.float64), count))
    first = np.full(count, -1)
    first[groups[::-1]] = np.arange(len(groups))[::-1]
    return take_or_blank(column, first)


def join_conditions(
    table: PlainTable, tz: str | None, intervals: Intervals, numbers: Ints
) -> dict[str, Column]:
    """The conditions in the intervals with these `numbers`.

    A row holds from its time until the next is due. Rows that come more often than intervals are averaged.
    """
    time, time_columns = table.row_times(None, tz)
    table.report.drop("no time", int((time == NO_TIME).sum()))
    order = np.flatnonzero(time != NO_TIME)[np.argsort(time[time != NO_TIME], kind="stable")]
    columns = {name: column.take(order) for name, column in other_columns(table, time_columns).items()}
    if not columns or not len(order):
        raise GpuflowError(
            f"{table.source}: There are no conditions. Give a time and a column such as rain_mm."
        )
    time, spacing = time[order], usual_spacing(time[order])
    if spacing < intervals.length:
        time, spacing = intervals.start(intervals.number(time)), intervals.length
    times, groups = np.unique(time, return_inverse=True)
    middles = intervals.start(numbers) + intervals.length // 2
    rows = np.searchsorted(times, middles, "right") - 1
    rows[middles - times[rows] >= spacing] = -1
    if len(rows) and (rows < 0).all():
        first, last = times[[0, -1]].astype("datetime64[us]").astype("datetime64[m]")
        raise GpuflowError(
            f"{table.source}: Its times, {first} to {last} UTC, miss the traffic's. Check the file and --tz."
        )
    if (rows < 0).any():
        table.report.notes.append(f"It covers {(rows >= 0).mean():.0%} of the rows.")
    means = {name: aggregate_column(column, groups, len(times)) for name, column in columns.items()}
    return {name: take_or_blank(column, rows) for name, column in means.items()}
