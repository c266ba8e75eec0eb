"""Filters on the tracks' other columns."""

import csv
import io
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bools
from gpuflow.model.column import Column
from gpuflow.model.selection import Selection, SomeRecords
from gpuflow.model.tracks import Records

_FORMS = "NAME=A,B, NAME!=A, NAME=LOW..HIGH, NAME>=LOW or NAME<=HIGH"
_MAX_LISTED = 12


@dataclass(frozen=True)
class Between:
    """The condition that a column's number is from `low` to `high`, both included."""

    name: str
    low: float
    high: float

    def matches(self, column: Column) -> Bools:
        return (column.values >= self.low) & (column.values <= self.high)

    def __str__(self) -> str:
        low, high = ("" if math.isinf(end) else repr(end).removesuffix(".0") for end in (self.low, self.high))
        return f"{self.name}={low}..{high}"


@dataclass(frozen=True)
class OneOf:
    """The condition that a column's value is one of `texts`, or, if `negated`, none of them."""

    name: str
    texts: frozenset[str]
    negated: bool = False

    def matches(self, column: Column) -> Bools:
        if column.labels is None:
            numbers = [int(text) if text.isdigit() else float(text) for text in self.texts]
            return np.asarray(np.isin(column.values, numbers) != self.negated)
        # The last entry is where NO_LABEL, as an index, lands.
        wanted = np.array([*(str(label) in self.texts for label in column.labels), False]) != self.negated
        return np.asarray(wanted[column.values])

    def __str__(self) -> str:
        return f"{self.name}{'!=' if self.negated else '='}{join_csv(sorted(self.texts))}"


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


def resolve_column(tracks: Records, name: str, flag: str) -> str:
    """Returns the column's exact name. Case matters only where two differ by nothing else."""
    similar = [each for each in tracks.columns if each.casefold() == name.strip().casefold()]
    if name in tracks.columns or len(similar) == 1:
        return name if name in tracks.columns else similar[0]
    names = ", ".join(map(repr, tracks.columns))
    advice = f"Choose from {names}." if names else "The tracks have none."
    raise GpuflowError(f"{flag}: there is no column {name!r}. {advice}")


def parse_condition(text: str, tracks: Records) -> Condition:
    known = "|".join(map(re.escape, sorted(tracks.columns, key=len, reverse=True)))
    match = re.fullmatch(rf"({known}|.+?) *(!=|>=|<=|=|<|>)(.*)", text, re.DOTALL)
    if not match:
        raise GpuflowError(f"--where takes {_FORMS}, not {text!r}.")
    name, sign, value = resolve_column(tracks, match[1], "--where"), match[2], match[3]
    labels = tracks.columns[name].labels
    if labels is not None:
        return _label_condition(name, sign, split_csv(value), list(map(str, labels)))
    try:
        return _number_condition(name, sign, value)
    except ValueError:
        raise GpuflowError(f"--where: {name!r} holds numbers. It takes {_FORMS}, not {text!r}.") from None


def _label_condition(name: str, sign: str, texts: list[str], labels: list[str]) -> OneOf:
    if sign not in ("=", "!="):
        raise GpuflowError(f"--where: {name!r} holds text, so it takes = or !=, not {sign}.")
    known = set(labels)
    wanted = frozenset(text if text in known else text.strip() for text in texts)
    if unknown := wanted - known:
        some = ", ".join(map(repr, labels[:_MAX_LISTED])) + (" and more" if len(labels) > _MAX_LISTED else "")
        raise GpuflowError(f"--where: {name!r} never has the value {min(unknown)!r}. It has {some}.")
    return OneOf(name, wanted, sign == "!=")


def _number_condition(name: str, sign: str, value: str) -> Condition:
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
        matches = condition.matches(selection.tracks.columns[condition.name])
        changes = np.flatnonzero(np.diff(matches, prepend=False, append=False))
        selection = selection.between(changes[::2], changes[1::2])
    return selection
