"""Filters on the tracks' ids and other columns."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.filters.patterns import escaped, is_pattern, matching, unescaped
from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.selection import Selection, SomeRecords
from gpuflow.model.tracks import Records

if TYPE_CHECKING:
    import pyarrow as pa

MAX_PATTERNS = 100
_FORMS = "NAME=A,B, NAME!=A, NAME=LOW..HIGH, NAME>=LOW or NAME<=HIGH"
_MAX_LISTED = 12


@dataclass(frozen=True)
class Between:
    """The condition that a column's number is from `low` to `high`, both included."""

    name: str
    low: float
    high: float

    def ranges(self, records: Records) -> tuple[Ints, Ints]:
        """Returns the first point and the end of each run of fixes that meet it."""
        values = records.columns[self.name].values
        return _true_runs((values >= self.low) & (values <= self.high))

    def __str__(self) -> str:
        low, high = ("" if math.isinf(end) else repr(end).removesuffix(".0") for end in (self.low, self.high))
        return f"{self.name}={low}..{high}"


@dataclass(frozen=True)
class OneOf:
    """The condition that a value is in `texts` or matches one of `patterns`, or, if `negated`, neither."""

    name: str
    texts: frozenset[str]
    negated: bool = False
    patterns: frozenset[str] = frozenset()
    is_on_ids: bool = False
    """Whether `name` stands for the tracks' ids, and not for a column."""

    def ranges(self, records: Records) -> tuple[Ints, Ints]:
        if self.is_on_ids:
            first, stop = _true_runs(self._names(records.ids) != self.negated)
            return records.offsets[first], records.offsets[stop]
        column = records.columns[self.name]
        if column.labels is None:
            numbers = [int(text) if text.isdigit() else float(text) for text in self.texts]
            return _true_runs(np.isin(column.values, numbers) != self.negated)
        # The last entry is where NO_LABEL, as an index, lands.
        return _true_runs((np.append(self._names(column.labels), False) != self.negated)[column.values])

    def _names(self, labels: NDArray[Any]) -> Bools:
        named = np.array([str(label) in self.texts for label in labels.tolist()], np.bool_)
        return named | matching(label_texts(labels), self.patterns) if self.patterns else named

    def __str__(self) -> str:
        """With `=`, what a wildcard means would depend on the labels that there are, so `~` is used."""
        items = sorted([*map(escaped, self.texts), *self.patterns])
        sign = "=" if self.texts == set(items) else "~"
        return f"{self.name}{'!' * self.negated}{sign}{join_csv(items)}"


Condition = Between | OneOf


def join_csv(texts: Iterable[str]) -> str:
    """Joins texts with commas, and with quotes where CSV needs those."""
    stream = io.StringIO()
    csv.writer(stream).writerow(texts)
    return stream.getvalue().removesuffix("\r\n")


def split_csv(text: str) -> list[str]:
    try:
        return next(csv.reader([text], skipinitialspace=False), [])
    except csv.Error as error:
        raise GpuflowError(f"{text[:60]!r} is not a list with commas ({error}).") from None


def resolve_column(tracks: Records, name: str, flag: str, others: Sequence[str] = ()) -> str:
    """Returns the column's exact name. Case matters only where two differ by nothing else.

    `others` are further names that the error offers.
    """
    similar = [each for each in tracks.columns if each.casefold() == name.strip().casefold()]
    if name in tracks.columns or len(similar) == 1:
        return name if name in tracks.columns else similar[0]
    names = ", ".join(map(repr, [*tracks.columns, *others]))
    advice = f"Choose from {names}." if names else "The tracks have none."
    raise GpuflowError(f"{flag}: there is no column {name!r}. {advice}")


def id_names(tracks: Records) -> list[str]:
    """Returns the names that a condition can give the ids, the usual one first. Columns keep theirs."""
    taken = {name.casefold() for name in tracks.columns}
    names = ("id", "track", tracks.report.columns.get("id", "id"), "track id")
    return [name for name in dict.fromkeys(names) if name.casefold() not in taken]


def label_texts(labels: NDArray[Any]) -> "pa.Array":
    """Returns labels or ids of any type as the texts by which conditions name them."""
    from gpuflow.io import arrow

    is_integer = labels.dtype.kind in "iu"
    return arrow.from_values(labels if is_integer else labels.astype(object, copy=False)).cast(arrow.TEXT)


def parse_condition(text: str, tracks: Records, has_all: bool = True, lenient: bool = False) -> Condition:
    """Reads a condition as `--where` takes it, and refuses a label or a pattern that the tracks do not have.

    `has_all` is false if `tracks` is a sample, which has all the labels but only some ids. If `lenient`,
    as for a feed, any label or id may still come.
    """
    for_ids = id_names(tracks)
    known = "|".join(map(re.escape, sorted([*tracks.columns, *for_ids], key=len, reverse=True)))
    match = re.fullmatch(rf"((?i:{known})|.+?) *(!=|!~|>=|<=|=|~|<|>)(.*)", text, re.DOTALL)
    if not match:
        raise GpuflowError(f"--where takes {_FORMS}, not {text!r}.")
    name, sign, value = match.groups()
    if name.strip().casefold() in map(str.casefold, for_ids):
        condition = _label_condition(for_ids[0], sign, value, tracks.ids, has_all and not lenient)
        return replace(condition, is_on_ids=True)
    name = resolve_column(tracks, name, "--where", for_ids[:1])
    if (labels := tracks.columns[name].labels) is not None:
        return _label_condition(name, sign, value, labels, not lenient)
    try:
        return _number_condition(name, sign, value)
    except ValueError:
        raise GpuflowError(f"--where: {name!r} holds numbers. It takes {_FORMS}, not {text!r}.") from None


def without_patterns(text: str) -> str:
    """Returns a condition that was stored before there were patterns, so that it means what it did."""
    name, sign, value = text.partition("=")
    return name + sign + escaped(value)


def _label_condition(name: str, sign: str, value: str, labels: NDArray[Any], is_strict: bool) -> OneOf:
    if sign.lstrip("!") not in ("=", "~"):
        raise GpuflowError(f"--where: {name!r} holds text, so it takes = or !=, not {sign}.")
    known, texts, patterns = set(map(str, labels.tolist())), set[str](), set[str]()
    for item in split_csv(value):
        if sign.endswith("=") and unescaped(item) not in known:
            item = item.strip()
        if sign.endswith("=") and item in known:
            texts.add(item)
        elif is_pattern(item):
            patterns.add(item)
        else:
            texts.add(unescaped(item))
    if len(patterns) > MAX_PATTERNS:
        raise GpuflowError(f"--where is limited to {MAX_PATTERNS} patterns for one column.")
    some = ", ".join(repr(str(label)) for label in labels[:_MAX_LISTED].tolist())
    some += " and more" * (len(labels) > _MAX_LISTED)
    if is_strict and (unknown := texts - known):
        raise GpuflowError(f"--where: {name!r} never has the value {min(unknown)!r}. It has {some}.")
    if patterns:
        listed = label_texts(labels)
        for pattern in sorted(patterns):
            if not matching(listed, [pattern]).any() and is_strict:
                raise GpuflowError(f"--where: no value of {name!r} matches {pattern!r}. It has {some}.")
    return OneOf(name, frozenset(texts), sign.startswith("!"), frozenset(patterns))


def _number_condition(name: str, sign: str, value: str) -> Condition:
    if sign.endswith("~"):
        raise ValueError
    if sign == "=" and ".." in value:
        low, _, high = value.strip().partition("..")
        return Between(name, float(low or "-inf"), float(high or "inf"))
    if sign in ("=", "!="):
        texts = frozenset(text.strip() for text in value.split(","))
        if any(math.isnan(float(text)) for text in texts):
            raise ValueError
        return OneOf(name, texts, sign == "!=")
    beyond = math.inf if sign[0] == ">" else -math.inf
    limit = float(value) if sign.endswith("=") else math.nextafter(float(value), beyond)
    return Between(name, min(limit, beyond), max(limit, beyond))


def apply_conditions(
    selection: Selection[SomeRecords], conditions: Iterable[Condition]
) -> Selection[SomeRecords]:
    """Returns the fixes that meet every condition."""
    for condition in conditions:
        selection = selection.between(*condition.ranges(selection.tracks))
    return selection


def _true_runs(marks: Bools) -> tuple[Ints, Ints]:
    changes = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return changes[::2], changes[1::2]
