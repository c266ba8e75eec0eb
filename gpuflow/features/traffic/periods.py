"""Periods, which choose intervals by hours of the day, days of the week, dates and outside conditions."""

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.column import NO_LABEL, Column
from gpuflow.model.time_filter import (
    ALL_HOURS,
    ALL_WEEKDAYS,
    DAY,
    TimeFilter,
    hours_and_weekdays,
    hours_text,
    parse_hours,
    parse_weekdays,
    weekdays_text,
)

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
}
WORKDAYS = frozenset(range(5))
PEAK_HOURS = frozenset([7, 8, 9, 16, 17, 18])
_RAIN = re.compile(r"(?<![a-z])rain|precip|prcp|regen|niederschlag", re.IGNORECASE)
_DATE = r"\d{4}-\d\d-\d\d"
_EXAMPLES = "peak, off-peak, rain, dry, 7-10h, mon-fri, 2019-03-01..2019-06-30 or temperature_c<0"


class Comparison(NamedTuple):
    column: str
    sign: str
    value: float | str

    def __str__(self) -> str:
        value = self.value if isinstance(self.value, str) else f"{self.value:.12g}"
        return f"{self.column} {self.sign} {value}"

    def holds(self, column: Column) -> Bools:
        """Marks the rows that pass the comparison, which a row with no value never does."""
        compare = COMPARISONS[self.sign]
        if column.labels is None:
            return np.asarray(compare(column.values, self.value) & ~np.isnan(column.values))
        agrees = [compare(str(label).casefold(), str(self.value).casefold()) for label in column.labels]
        return np.asarray(np.array([*agrees, False])[column.values] & (column.values != NO_LABEL))


@dataclass(frozen=True)
class TrafficPeriod:
    """A choice of intervals. An interval counts by its start, on the local clock."""

    name: str = ""
    hours: frozenset[int] = ALL_HOURS
    weekdays: frozenset[int] = ALL_WEEKDAYS
    outside: bool = False
    """Whether the period is every hour of the week except `hours` and `weekdays`."""
    first_day: date | None = None
    last_day: date | None = None
    comparisons: tuple[Comparison, ...] = ()
    clock: TimeFilter = field(default_factory=TimeFilter)
    """The time filter that gives the zone, and may narrow the times further."""
    clock_label: str = ""

    def holds(self, time: Ints, conditions: Mapping[str, Column]) -> Bools:
        local_time = self.clock.local(time)
        hour, weekday = hours_and_weekdays(local_time)
        is_listed = np.isin(hour, list(self.hours)) & np.isin(weekday, list(self.weekdays))
        held: Bools = is_listed != self.outside
        held &= self.clock.holds(time)
        day = (local_time // DAY).astype("datetime64[D]")
        if self.first_day:
            held &= day >= np.datetime64(self.first_day)
        if self.last_day:
            held &= day <= np.datetime64(self.last_day)
        for comparison in self.comparisons:
            held &= comparison.holds(conditions[comparison.column])
        return held

    @property
    def terms(self) -> str:
        week = [] if self.weekdays == ALL_WEEKDAYS else weekdays_text(self.weekdays).split(",")
        if self.hours != ALL_HOURS:
            week += [f"{run}h" for run in hours_text(self.hours).split(",")]
        if not (self.hours and self.weekdays):
            week = ["never"]
        terms = [f"outside {', '.join(week) or 'all times'}"] if self.outside else week
        if self.first_day or self.last_day:
            terms.append(f"{self.first_day or ''}..{self.last_day or ''}")
        terms += map(str, self.comparisons)
        return ", ".join(terms)

    @property
    def label(self) -> str:
        """A short description of the period."""
        own = self.name or self.terms
        return ", ".join(filter(None, (own, self.clock_label))) or "All times"

    @property
    def text(self) -> str:
        """The text that `parse_period` turns back into this period, but for the clock."""
        terms = self.terms or "all times"
        return f"{self.name}: {terms}" if self.name else terms


def parse_period(text: str, conditions: Mapping[str, Column]) -> TrafficPeriod:
    """Parses terms between commas, perhaps after `NAME: `. Hours and days add up; the rest must all hold."""
    name, _, terms = text.partition(": ") if ": " in text else ("", "", text)
    period, hours, weekdays, words = TrafficPeriod(), set[int](), set[int](), []
    for term in filter(None, map(str.strip, terms.split(","))):
        if term.lower().startswith("outside "):
            period, term = replace(period, outside=True), term[len("outside ") :].strip()
        word = term.lower()
        words.append(word)
        if word in ("peak", "off-peak", "offpeak"):
            hours, weekdays = hours | PEAK_HOURS, weekdays | WORKDAYS
            period = replace(period, outside=period.outside != (word != "peak"))
        elif word == "never":
            period = replace(period, hours=frozenset())
        elif named := _try_parse(parse_hours, word):
            hours |= named
        elif named := _try_parse(parse_weekdays, word):
            weekdays |= named
        elif found := re.fullmatch(rf"({_DATE})?\.\.({_DATE})?|({_DATE})", word):
            period = _with_dates(period, found[1] or found[3], found[2] or found[3], term)
        elif word not in ("all", "all times"):
            period = replace(period, comparisons=(*period.comparisons, _parse_comparison(term, conditions)))
    if not name and words and set(words) <= {"peak", "off-peak", "offpeak", "rain", "dry"}:
        name = ", ".join(words).capitalize()
    period = replace(period, name=name.strip(), hours=frozenset(hours or period.hours))
    return replace(period, weekdays=frozenset(weekdays or ALL_WEEKDAYS))


def _try_parse(parse: Callable[[str], frozenset[int]], word: str) -> frozenset[int]:
    try:
        return parse(word)
    except GpuflowError:
        return frozenset()


def _with_dates(period: TrafficPeriod, first: str | None, last: str | None, term: str) -> TrafficPeriod:
    try:
        first_day, last_day = (date.fromisoformat(day) if day else None for day in (first, last))
    except ValueError:
        raise GpuflowError(f"{term!r} is not in the calendar. Write dates as year-month-day.") from None
    if first_day and last_day and first_day > last_day:
        raise GpuflowError(f"{term!r} ends before it starts. Put the earlier date first.")
    return replace(period, first_day=first_day, last_day=last_day)


def _parse_comparison(term: str, conditions: Mapping[str, Column]) -> Comparison:
    names = ", ".join(map(repr, conditions))
    known = f"The conditions are: {names}." if conditions else "Give a table with --conditions."
    if term.lower() in ("rain", "dry"):
        numeric = (name for name, column in conditions.items() if column.labels is None)
        if (rain := next(filter(_RAIN.search, numeric), None)) is None:
            raise GpuflowError(
                f"{term!r} needs a column of numbers named like rain or precipitation. {known}"
            )
        return Comparison(rain, ">" if term.lower() == "rain" else "=", 0.0)
    if not (found := re.fullmatch(r"(.+?)\s*(>=|<=|!=|==?|>|<)\s*(.+)", term)):
        raise GpuflowError(f"{term!r} is no period. Put commas between terms such as {_EXAMPLES}.")
    name, sign, value = found[1], found[2].replace("==", "="), found[3]
    if name not in conditions:
        raise GpuflowError(f"There is no condition {name!r}. {known}")
    if conditions[name].labels is not None:
        if sign not in ("=", "!="):
            raise GpuflowError(f"{name!r} holds text. Compare it with = or !=.")
        return Comparison(name, sign, value)
    try:
        return Comparison(name, sign, float(value))
    except ValueError:
        raise GpuflowError(f"{name!r} holds numbers. Compare it with one, not with {value!r}.") from None
