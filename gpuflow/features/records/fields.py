"""The columns of the table: what each holds for a row of many fixes, and the order of its values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gpuflow.filters.conditions import label_texts
from gpuflow.io import arrow
from gpuflow.model.arrays import Bools, Ints, offsets_of, ratio
from gpuflow.model.column import NO_LABEL, Column, concat_columns
from gpuflow.model.fixes import NO_TIME

MIN, MAX, DISTINCT = "min", "max", "distinct"


class Kind(Enum):
    PLAIN, TIME, DURATION, LENGTH = auto(), auto(), auto(), auto()


@dataclass(frozen=True, eq=False)
class Field:
    """One column of the table. Times are microseconds, or NO_TIME."""

    name: str
    values: Column
    """A value for each row. Where there is a `spread`, it is the mean or the commonest label."""
    kind: Kind = Kind.PLAIN
    spread: dict[str, Column] = field(default_factory=dict)
    """How it varies within each row: MIN and MAX of numbers, or the number of DISTINCT labels."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Returns the rows of one part after those of another."""
        groups = [{"": part.values, **part.spread} for part in parts]
        columns = dict(concat_columns(groups, [len(part.values.values) for part in parts]))
        return replace(parts[0], values=columns.pop(""), spread=columns)

    @property
    def summary(self) -> str:
        """What `values` are, if they are not simply the column's."""
        return "" if not self.spread else "mean" if MIN in self.spread else "commonest"

    @property
    def varies(self) -> Bools:
        """Marks the rows in which it has more than one value. There must be a `spread`."""
        if MIN in self.spread:
            return np.asarray(self.spread[MIN].values < self.spread[MAX].values)
        return np.asarray(self.spread[DISTINCT].values > 1)

    def settled(self) -> Self:
        """Returns the plain values, in their own type, if no row has more than one."""
        if not self.spread or self.varies.any():
            return self
        return replace(self, values=self.spread.get(MIN, self.values), spread={})

    def as_array(self) -> NDArray[Any]:
        values, labels = self.values.values, self.values.labels
        if labels is not None:
            return np.asarray(np.append(labels.astype(object), [None])[values])
        return values.view("datetime64[us]") if self.kind == Kind.TIME else values

    def order(self, descending: bool) -> Ints:
        """Returns the rows by value. Equal ones keep their order, and those with none come last."""
        values, labels = self.values.values, self.values.labels
        keys = values if labels is None else np.append(_label_ranks(labels), np.nan)[values]
        is_known = values != NO_TIME if self.kind == Kind.TIME else keys == keys
        rows = np.flatnonzero(is_known)[:: -1 if descending else 1]
        rows = rows[np.argsort(keys[rows], kind="stable")][:: -1 if descending else 1]
        return np.append(rows, np.flatnonzero(~is_known))


def summarized(name: str, column: Column, lengths: Ints) -> Field:
    """Returns the field of rows of so many fixes each, from their values. Missing ones do not count."""
    values, starts = column.values, offsets_of(lengths)[:-1]
    if column.labels is not None:
        commonest, distinct = _commonest(values, lengths, len(column.labels))
        return Field(name, Column(commonest, column.labels), spread={DISTINCT: Column(distinct)})
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    is_known = values == values
    with np.errstate(invalid="ignore", over="ignore"):
        totals = np.add.reduceat(np.where(is_known, values, 0), starts, dtype=np.float64)
    means = ratio(totals, np.add.reduceat(is_known, starts, dtype=np.int64))
    return Field(
        name, Column(np.where(low == high, low, means)), spread={MIN: Column(low), MAX: Column(high)}
    )


def _commonest(codes: NDArray[Any], lengths: Ints, label_count: int) -> tuple[NDArray[Any], Ints]:
    """Returns each row's commonest label, which in a tie is the one seen first, and how many it has."""
    keys = np.repeat(np.arange(len(lengths)) * (label_count + 1), lengths) + codes + 1
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    pairs, firsts, pair_of_run = np.unique(keys[starts], return_index=True, return_inverse=True)
    fixes = np.bincount(pair_of_run, np.diff(starts, append=len(keys)), len(pairs))
    rows, labels = np.divmod(pairs, label_count + 1)
    order = np.lexsort((firsts, -fixes, rows))
    order = order[labels[order] > 0]
    best = order[np.diff(rows[order], prepend=-1) > 0]
    commonest = np.full(len(lengths), NO_LABEL, np.int32)
    commonest[rows[best]] = labels[best] - 1
    return commonest, np.bincount(rows[order], minlength=len(lengths))


def _label_ranks(labels: NDArray[Any]) -> Ints:
    """Ranks labels by their numbers if all are numbers, and else by their text, capitals aside."""
    texts = label_texts(labels)
    numbers = arrow.cast_or_none(texts, pa.int64())
    numbers = arrow.cast_or_none(texts, pa.float64()) if numbers is None else numbers
    ranks = pc.rank(pc.utf8_lower(texts) if numbers is None else numbers, tiebreaker="dense")
    return arrow.to_numpy(ranks, np.uint64).astype(np.int64)
