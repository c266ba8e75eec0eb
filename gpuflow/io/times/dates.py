"""Dates written out in figures or with English month names, with or without a time of day."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from gpuflow.errors import GpuflowError, flag_value
from gpuflow.io import arrow
from gpuflow.io.times.timestamps import (
    CLOCK,
    ZONE,
    Timestamps,
    days_since_1970,
    extract_groups,
    parse_digits,
    timestamps_on,
)
from gpuflow.model.arrays import Bools, Floats
from gpuflow.model.report import Report

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_DATE = r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/.:, ]+)(?P<b>\d\d?|[a-z]{3,9})[-/.:, ]+(?P<c>\d{1,4})"
_PATTERN = rf"(?i)^{_WEEKDAY}{_DATE}(?:(?:T|[,_: ]\s*){CLOCK}{ZONE})?$"
_REWRITES = {
    r"^(\d{4})(\d\d)(\d\d)([T _]|$)": r"\1-\2-\3\4",
    r"^(\d{4}-\d\d-\d\d[T _])(\d\d)[-.]?(\d\d)[-.]?(\d\d)": r"\1\2:\3:\4",
    r"^((?:\w+ )?[A-Za-z]+ +\d\d?) (\d\d:[\d:.]+(?: \S+)?) (\d{4})$": r"\1 \3 \2",
}
"""The rewrites that bring 20240304T100000 and Mon Mar 4 10:00:00 UTC 2024 into the order of the rest."""
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first"}


class AmbiguousDatesError(GpuflowError):
    """The error for a file in which nothing says whether 03/04 is in March or April."""


def parse_dates(texts: pa.Array, name: str, form: str | None, report: Report) -> Timestamps:
    for pattern, replacement in _REWRITES.items():
        if arrow.matches(texts, pattern).any():
            texts = arrow.replaced(texts, pattern, replacement)
    groups = extract_groups(texts, _PATTERN)
    a, b, c = (parse_digits(groups[part]) for part in "abc")
    month_a, month_b = _month_numbers(groups["a"]), _month_numbers(groups["b"])
    year_first = arrow.matches(groups["a"], r"^\d{4}$")
    short_year = ~year_first & arrow.matches(groups["c"], r"^\d\d$")
    year = np.where(short_year, c + np.where(c < 69, 2000, 1900), np.where(c >= 1000, c, np.nan))
    if form not in _ORDER_NAMES:
        # 24-03-04 could as well start with its year.
        year[short_year & arrow.matches(groups["mark"], "-") & np.isfinite(a + b)] = np.nan
    if (short_year & np.isfinite(year)).any():
        report.notes.append("Two-digit years were read as the last part of the date, from 1969 to 2068.")

    with_month_name = days_since_1970(year, np.fmax(month_a, month_b), np.fmax(a, b))
    days = np.where(year_first, days_since_1970(a, np.fmax(b, month_b), c), with_month_name)
    in_figures = ~year_first & np.isfinite(a + b + year)
    if not in_figures.any():
        return timestamps_on(days, groups)
    readings = {"dmy": days_since_1970(year, b, a), "mdy": days_since_1970(year, a, b)}
    order = form if form in readings else _infer_order(readings, in_figures, texts, name)
    if order is not None:
        report.notes.append(f"Dates were read {_ORDER_NAMES[order]}.")
    days = np.where(in_figures, readings[order or "dmy"], days)
    return replace(timestamps_on(days, groups), date_order=order)


def _infer_order(readings: dict[str, Floats], rows: Bools, texts: pa.Array, name: str) -> str | None:
    """Returns the only order in which the dates exist, or None if it makes no difference."""
    day_first, month_first = (rows & np.isfinite(readings[order]) for order in ("dmy", "mdy"))
    only_day_first, only_month_first = day_first & ~month_first, month_first & ~day_first
    if only_day_first.any() and only_month_first.any():
        raise GpuflowError(
            f"Column {name!r} has the day first in {arrow.first_example(only_day_first, texts)} but the "
            f"month first in {arrow.first_example(only_month_first, texts)}. Write all dates in one way."
        )
    if only_day_first.any() or only_month_first.any():
        return "dmy" if only_day_first.any() else "mdy"
    if (differ := day_first & (readings["dmy"] != readings["mdy"])).any():
        raise AmbiguousDatesError(
            f"Dates such as {arrow.first_example(differ, texts)} could have the day or the month first. "
            f"Say which with --time {flag_value(name + ':dmy')} or --time {flag_value(name + ':mdy')}."
        )
    return None


def _month_numbers(texts: pa.Array) -> Floats:
    words, rows = arrow.distinct(texts)
    starts = [word[:3].lower() for word in words.to_pylist()]
    numbers: Floats = np.array([_MONTHS.index(s) + 1 if s in _MONTHS else np.nan for s in [*starts, ""]])
    return numbers[rows]
