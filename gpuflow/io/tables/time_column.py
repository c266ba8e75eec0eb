"""The detection of the time column, and the choice of the parser for its kind."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow, column_names
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables.attributes import is_scalar_type
from gpuflow.io.tables.column_roles import several_error
from gpuflow.io.tables.numbers import MISSING, parse_numbers
from gpuflow.io.tables.position_names import END, START
from gpuflow.io.tables.table import Table
from gpuflow.io.times.dates import parse_dates
from gpuflow.io.times.split_times import LOOSE_CLOCK, PACKED_CLOCK, PACKED_DATE, are_packed_clocks, join_times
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
_DATED = r"\d[-/.]\d\d?[-/.]\d+[T ,_]+\d\d?:\d\d|^\s*1\d{9}(\d{3}){0,3}(\.\d+)?\s*$|^1\.\d+e\+(9|12|15|18)$"
_DATE_ONLY = r"^\s*(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})\s*$"
_ZONED = r"\d:\d\d.*(z|[-+]\d\d(:?\d\d)?|utc|gmt)\s*$"
_OF_FIX = re.compile(
    r"\b(fix|gps|gnss|position|pos|location|recorded|measured|observed|acquisition|acquired)|^utc ."
)
_LATE = re.compile(
    r"\b(server|receiv|recv|rx|insert|creat|updat|upload|sent|sav|stor|ingest|process|import|modif|sync|"
    r"download|encod|export|response|valid|expir|eta\b|schedul|plan)"
)
_NOT_A_PART = re.compile(
    r"date|time|datum|uhrzeit|zeit|day|hhmmss|ddmmyy|(yy)?yymmdd|\b(y+|mm|dd|hh|ss)\b|\W"
)


def is_late(name: str) -> bool:
    """Whether a name is that of a time at which something was done with a fix, after it was taken."""
    words = column_names.words(name)
    return bool(_LATE.search(words) and not _OF_FIX.search(words))


def is_named_time(name: str) -> bool:
    return bool(_named_times([name]))


def time_candidates(table: Table) -> list[int]:
    """Returns the columns that `detect_time` needs."""
    return _named_times(table.names)


def _named_times(names: list[str]) -> list[int]:
    kinds = column_names.TIME + column_names.FRAME + column_names.DATE + column_names.OFFSET
    known = column_names.find_all(kinds + column_names.CALENDAR, names)
    return known + column_names.find_loosely(column_names.LOOSE_TIME, names)


def time_tiers(
    names: list[str], cells: Mapping[int, pa.Array], wants_frames: bool, ids: Collection[int] = ()
) -> list[list[tuple[int, ...]]]:
    """Returns the candidates for the time, the surest first.

    A candidate is one column; a date, a time of day and perhaps an offset; or the parts from year to second.
    """
    names = [name if at in cells else "" for at, name in enumerate(names)]
    dates = column_names.find(column_names.DATE, names)
    others = [at for at, name in enumerate(names) if name and at not in ids and not is_named_time(name)]
    heads = {at: cells[at][:20] for at in others if not is_late(names[at])}
    days = dates or [at for at, head in heads.items() if _mostly_match(head, _DATE_ONLY)]
    frames = [column_names.find([tier], names) for tier in column_names.FRAME]
    plain = []
    for pattern in column_names.TIME:
        found = column_names.find([pattern], names)
        # Of time and time_ms, the plain name is the one meant.
        bare = [
            at
            for at in found
            if column_names.words(names[at]).replace(" ", "") == column_names.key(names[at])
        ]
        rest = [at for at in found if at not in bare]
        plain += [bare, [at for at in rest if "local" not in names[at].lower()] or rest]
    # A name such as "travel time" proves nothing, so the values must look like instants.
    loose = [at for at in column_names.find_loosely(column_names.LOOSE_TIME, names) if at not in dates]
    clocks = [at for at, head in heads.items() if days and _mostly_match(head, CLOCK_ONLY)]
    days = days if dates or len(days) == 1 else []
    timed = {*loose, *clocks, *(at for tier in plain for at in tier)}
    joined = {at: _with_date(at, days, names, cells) for at in timed}
    loose = [at for at in loose if len(joined[at]) > 1 or _mostly_match(cells[at], _INSTANT + r"|^20\d{12}$")]
    of_fix = [
        at
        for at in loose
        if _OF_FIX.search(column_names.words(names[at].rpartition(".")[2]))
        and (len(joined[at]) > 1 or _mostly_match(cells[at], _DATED))
    ]
    # When a trip starts or ends says little about when one of its fixes was taken.
    ends = [at for at in loose if any(word.search(column_names.words(names[at])) for word in (START, END))]
    loose = [at for at in loose if at not in ends]
    late = [at for at in loose if is_late(names[at])]
    local = [at for at in loose if "local" in names[at].lower()]
    early = [at for at in loose if at not in late and at not in local]
    whole_dates = [at for at in dates[:1] if column_names.key(names[at]) != "day"]
    unnamed = [at for at, head in heads.items() if len(joined.get(at, ())) > 1 or _mostly_match(head, _DATED)]
    parts = [column_names.find([each], names)[:1] for each in column_names.CALENDAR]
    calendar = [tuple(at for part in parts for at in part)] if all(parts[:5]) else []

    def candidates(*ranked: list[int]) -> list[list[tuple[int, ...]]]:
        return [[joined.get(at, (at,)) for at in tier] for tier in ranked]

    tiers = candidates(*frames * wants_frames, of_fix, *plain[:4])
    tiers += [calendar, *candidates(*plain[4:], early, local, unnamed, late, ends, *frames, whole_dates)]
    listed: set[tuple[int, ...]] = set()
    for tier in tiers:
        tier[:] = [each for each in tier if each not in listed]
        listed.update(tier)
    return tiers


def _clock_of(name: str) -> str:
    """Returns what a date's name and its time's have in common, such as `utc` or `local`."""
    return _NOT_A_PART.sub("", column_names.words(name)).replace("lcl", "local")


def _with_date(at: int, dates: list[int], names: list[str], cells: Mapping[int, pa.Array]) -> tuple[int, ...]:
    """Returns a time's column, with those of its date and its offset from UTC if it lacks them."""
    columns: tuple[int, ...] = (at,)
    kind = _clock_of(names[at])
    alike = [
        each for each, name in enumerate(names) if re.search("date(?!.*time)", name.lower()) and each != at
    ]
    alike = [each for each in alike if _clock_of(names[each]) == kind]
    for day in (alike or dates)[:1]:
        is_packed = _mostly_match(cells[day], PACKED_DATE)
        is_clock = _mostly_match(cells[at], f"{CLOCK_ONLY}|{LOOSE_CLOCK}")
        if not is_clock and (alike or kind in ("", "utc", "gps")) and _mostly_match(cells[at], PACKED_CLOCK):
            is_clock = are_packed_clocks(parse_numbers(cells[at][:_SAMPLE], "", True)[0], is_packed)
        if is_clock and (is_packed or _mostly_match(cells[day], r"\d\D+\d")):
            columns = (day, at)
    is_local = "local" in kind or (len(columns) == 2 and not kind)
    for offset in column_names.find(column_names.OFFSET, names)[:1] if is_local else []:
        # A bare `offset` may be a distance, unless it is written as zones are.
        written = r"^\s*[-+]\d\d:?\d\d\s*$" if column_names.key(names[offset]) == "offset" else "."
        if _mostly_match(cells[offset], written) and not _mostly_match(cells[at], _ZONED + "|" + r"^1\d{9}"):
            return (*columns, offset)
    return columns


def detect_time(table: Table, loaded: dict[int, pa.Array], wants_frames: bool) -> list[int]:
    """Picks the time's columns by their names alone, or none."""
    tiers = time_tiers(table.names_with_values(loaded), loaded, wants_frames)
    best = next(filter(None, tiers), [()])
    if len(best) > 1:
        raise several_error([each[0] for each in best], "the time", "--time", table.names)
    return list(best[0])


def note_unused_date(table: Table, loaded: dict[int, pa.Array], time: list[int], report: Report) -> None:
    dates = column_names.find(column_names.DATE, table.names_with_values(loaded))[:1]
    if dates and len(time) == 1 and time != dates and not _mostly_match(loaded[time[0]], _INSTANT):
        report.notes.append(f"Column {table.names[dates[0]]!r} was not used for the time.")


def read_times(
    columns: list[pa.Array],
    names: list[str],
    form: str | None,
    track: Ints32,
    options: ReadOptions,
    report: Report,
) -> tuple[Ints, str | None]:
    """Parses a time that is in one column or is split over several, like `parse_times`."""
    values, packed_order = join_times(columns, names, form, report)
    micros, order = parse_times(values, ",".join(names), form, track, options, report)
    return micros, packed_order or order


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
