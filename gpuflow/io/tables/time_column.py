"""The detection of the time column, and the choice of the parser for its kind."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables.attributes import is_scalar_type
from gpuflow.io.tables.column_roles import require_one
from gpuflow.io.tables.numbers import MISSING, parse_numbers
from gpuflow.io.tables.table import Table
from gpuflow.io.times.dates import parse_dates
from gpuflow.io.times.timestamps import (
    CLOCK_ONLY,
    Timestamps,
    parse_clocks,
    parse_numeric_times,
    unwrap_midnight,
)
from gpuflow.io.times.zones import to_utc
from gpuflow.model.arrays import Bools, Ints, Ints32
from gpuflow.model.fixes import NO_TIME, TIME_LIMIT
from gpuflow.model.report import Report

ISO_TYPES = [pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in ("UTC", None)]

_SAMPLE = 1000
_NUMBER = r"^\s*[-+]?\d*([.,]\d+|\d\.?|\d([ ,.]\d{3})+([.,]\d+)?)(e[-+]?\d+)?\s*$"
_INSTANT = r"\d[-/.]\d\d?[-/.]\d|\d:\d\d|^\s*1\d{9}"


def time_candidates(table: Table) -> list[int]:
    """Returns the columns that `detect_time` needs."""
    known = column_names.find_all(column_names.TIME + column_names.FRAME + column_names.DATE, table.names)
    if column_names.find(column_names.TIME, table.names):
        return known
    return known + column_names.find_loosely(column_names.LOOSE_TIME, table.names)


def detect_time(table: Table, loaded: dict[int, pa.Array], wants_frames: bool, report: Report) -> list[int]:
    """Picks no column, one, or a date and a time of day."""
    usable = table.names_with_values(loaded)
    dates = column_names.find(column_names.DATE, usable)[:1]
    frames, times = column_names.FRAME, column_names.TIME
    indices = column_names.find(frames + times if wants_frames else times + frames, usable)
    if not indices:
        # A name such as "travel time" proves nothing, so the values must look like instants.
        loose = column_names.find_loosely(column_names.LOOSE_TIME, usable)
        indices = [at for at in loose if at not in dates and _mostly_match(loaded[at], _INSTANT)]
    if not indices:
        return [at for at in dates if column_names.key(usable[at]) != "day"]
    # Of time and time_ms, the plain name is the one meant.
    spelt = {at: column_names.words(usable[at]).replace(" ", "") for at in indices}
    plain = [at for at in indices if spelt[at] == column_names.key(usable[at])]
    (time,) = require_one(plain or indices, "the time", "--time", table)
    needs_date = dates and _mostly_match(loaded[time], CLOCK_ONLY)
    if needs_date and _mostly_match(loaded[dates[0]], r"\d\D+\d|\d{8}"):
        return [dates[0], time]
    if dates and not _mostly_match(loaded[time], _INSTANT):
        report.notes.append(f"Column {usable[dates[0]]!r} was not used for the time.")
    return [time]


def join_date_and_time(columns: list[pa.Array]) -> pa.Array:
    """Joins a date and a time of day into one column. pandas keeps dates as midnights."""
    if len(columns) > 1 and pa.types.is_timestamp(columns[0].type):
        columns = [columns[0].cast(pa.date32()), *columns[1:]]
    return arrow.join_text(columns, " ")


def parse_times(
    values: pa.Array, name: str, form: str | None, track: Ints32, options: ReadOptions, report: Report
) -> tuple[Ints, str | None]:
    """Returns microseconds since 1970, UTC, and the order of day and month if the values settle it."""
    times, unreadable = _parse_timestamps(values, name, form, options.fps, report)
    if np.count_nonzero(unreadable) > np.count_nonzero(times.micros != NO_TIME):
        raise GpuflowError(
            f"Column {name!r} holds values such as {arrow.first_example(unreadable, values)}, which cannot "
            "be read as times. Write them like 2024-03-04T10:00:00Z, name another column with --time, "
            "or do without by --time none."
        )
    report.repair("unreadable time left out", np.count_nonzero(unreadable))
    if not times.has_dates:
        times = unwrap_midnight(times, track, report)
    return to_utc(times, track, options.tz, report), times.date_order


def _parse_timestamps(
    values: pa.Array, name: str, form: str | None, fps: float | None, report: Report
) -> tuple[Timestamps, Bools]:
    """Returns the times, and a mask of the cells that hold something else."""
    nothing = np.zeros(len(values), bool)
    if pa.types.is_time(values.type):
        values = values.cast(arrow.TEXT)
    if pa.types.is_temporal(values.type) and not pa.types.is_interval(values.type):
        _note_unused_fps(fps, name, report)
        return _from_temporal(values), nothing
    if values.type != arrow.TEXT or _mostly_match(values, _NUMBER):
        numbers, unreadable = parse_numbers(values, name, prefer_comma=True)
        times = parse_numeric_times(numbers, name, form, fps, report)
        return times, unreadable | (np.isfinite(numbers) & (times.micros == NO_TIME))
    _note_unused_fps(fps, name, report)
    middle = values.slice(len(values) // 2, _SAMPLE)
    kind = next((each for each in ISO_TYPES if arrow.cast_or_none(middle, each) is not None), None)
    if kind is None:
        return _parse_text(values, name, form, report)
    typed, failed = arrow.cast_in_slices(values, kind)
    if not failed.any():
        return _from_temporal(typed), nothing
    rest, nothing[failed] = _parse_text(values.filter(arrow.from_mask(failed)), name, form, report)
    if not rest.has_dates:
        return _parse_text(values, name, form, report)
    return _from_temporal(typed).with_rows(failed, rest), nothing


def _note_unused_fps(fps: float | None, name: str, report: Report) -> None:
    if fps is not None:
        report.notes.append(f"--fps was not used, as column {name!r} does not hold frame numbers.")


def _parse_text(values: pa.Array, name: str, form: str | None, report: Report) -> tuple[Timestamps, Bools]:
    texts, rows = arrow.distinct(pc.utf8_trim_whitespace(values))
    are_clocks = _mostly_match(texts, CLOCK_ONLY)
    times = parse_clocks(texts) if are_clocks else parse_dates(texts, name, form, report)
    unreadable = (times.micros == NO_TIME) & ~arrow.matches(texts, MISSING)
    return times.take(rows), np.append(unreadable, False)[rows]


def _from_temporal(values: pa.Array) -> Timestamps:
    zone = getattr(values.type, "tz", None)
    is_duration = pa.types.is_duration(values.type)
    micros = values.cast(pa.duration("us") if is_duration else pa.timestamp("us", zone), safe=False)
    counts = arrow.to_numpy(micros, np.int64, NO_TIME)
    if len(counts) and not -TIME_LIMIT < counts.min() <= counts.max() < TIME_LIMIT:
        counts = np.where((counts > -TIME_LIMIT) & (counts < TIME_LIMIT), counts, NO_TIME)
    return Timestamps(counts, is_utc=is_duration or zone is not None)


def _mostly_match(values: pa.Array, pattern: str) -> bool:
    """Whether most values match `pattern`, judged from the first that are not null."""
    if not is_scalar_type(values.type):
        return False
    sample = arrow.plain((values.drop_null() if values.null_count else values).slice(0, _SAMPLE))
    if pa.types.is_timestamp(sample.type):
        sample = sample.cast(pa.timestamp(sample.type.unit))  # Printing a zone needs a zone database.
    sample = sample.cast(arrow.TEXT)
    return bool(arrow.matches(sample, pattern).sum() > (~arrow.matches(sample, MISSING)).sum() / 2)
