"""The input's other columns, kept for colouring and filtering."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.model.arrays import Bools, Ints

NO_LABEL = -1


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers or of labels, with a value for each fix."""

    values: NDArray[Any]
    """Each fix's number (NaN where there is none), or else its index into `labels` (or NO_LABEL)."""
    labels: NDArray[Any] | None = None
    """The distinct texts, if it is not a column of numbers."""

    def take(self, rows: Bools | Ints) -> "Column":
        return replace(self, values=self.values[rows])

    def compacted(self) -> "Column":
        """Returns the column with only the labels that it uses."""
        if self.labels is None:
            return self
        is_used = np.zeros(len(self.labels) + 1, bool)
        is_used[self.values] = True
        numbers = np.cumsum(is_used, dtype=np.int32) - 1
        numbers[NO_LABEL] = NO_LABEL
        return Column(numbers[self.values], self.labels[is_used[:-1]])

    def label_ranking(self) -> tuple[Ints, Ints]:
        """Returns the used labels' indices and counts of fixes, commonest first, and ties in label order."""
        assert self.labels is not None
        fixes = np.bincount(self.values + 1, minlength=len(self.labels) + 1)[1:]
        order = np.argsort(-fixes, kind="stable")[: np.count_nonzero(fixes)]
        return order, fixes[order]


ColumnLoader = Callable[[Ints | None], Column]
"""A function that makes a column of the given rows of its source, or of all of them."""


class LazyColumns(Mapping[str, Column]):
    """Columns that are decoded and put in order only when they are first used."""

    def __init__(
        self, loaders: dict[str, ColumnLoader], rows: Ints | None = None, packed: str | None = None
    ) -> None:
        """`packed` names the last column, if its loader is smaller than it is and can be pickled."""
        self._loaders, self._rows, self._packed = loaders, rows, packed
        self._loaded: dict[str, Column] = {}

    def __getitem__(self, name: str) -> Column:
        if name not in self._loaded:
            self._loaded[name] = self._loaders[name](self._rows)
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._loaders

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaders)

    def __len__(self) -> int:
        return len(self._loaders)

    def __repr__(self) -> str:
        return f"<Columns: {', '.join(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        if (packed := self._packed) is None:
            return dict, (dict(self),)
        others = {name: self[name] for name in self if name != packed}
        return with_packed_column, (others, packed, self._loaders[packed])

    def take(self, rows: Bools | Ints) -> "LazyColumns":
        if self._rows is not None:
            return LazyColumns(self._loaders, self._rows[rows])
        numbers = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64, copy=False)
        return LazyColumns(self._loaders, numbers)


def take_columns(columns: Mapping[str, Column], rows: Bools | Ints) -> Mapping[str, Column]:
    """Returns these rows of every column, lazily."""
    if not columns:
        return {}
    return (columns if isinstance(columns, LazyColumns) else lazy_columns(columns)).take(rows)


def compact_columns(columns: Mapping[str, Column]) -> dict[str, Column]:
    """Returns the columns loaded, and holding on to nothing of the rows that they were taken from."""
    return {name: column.compacted() for name, column in columns.items()}


def lazy_columns(*groups: Mapping[str, Column]) -> LazyColumns:
    """Gathers columns so that each keeps its kind and its labels, whatever rows are taken from it."""

    def load(group: Mapping[str, Column], name: str, rows: Ints | None) -> Column:
        return group[name] if rows is None else group[name].take(rows)

    return LazyColumns({name: partial(load, group, name) for group in groups for name in group})


def with_packed_column(columns: Mapping[str, Column], name: str, loader: ColumnLoader) -> LazyColumns:
    return LazyColumns({**lazy_columns(columns)._loaders, name: loader}, packed=name)


def concat_columns(parts: Sequence[Mapping[str, Column]], lengths: Sequence[int]) -> LazyColumns:
    """Returns the rows of one part after those of another. A part that lacks a column has no values in it."""

    def load(name: str, rows: Ints | None) -> Column:
        columns = [part.get(name) for part in parts]
        column = parts[0][name] if len(parts) == 1 else _concat(columns, lengths)
        return column if rows is None else column.take(rows)

    return LazyColumns({name: partial(load, name) for part in parts for name in part})


def _concat(columns: list[Column | None], lengths: Sequence[int]) -> Column:
    whole = [each or Column(np.full(length, np.nan)) for each, length in zip(columns, lengths, strict=True)]
    if all(each.labels is None for each in whole):
        values = np.concatenate([each.values for each in whole])
        integers = [each.values for each in whole if each.values.dtype.kind in "iu"]
        if values.dtype.kind != "f" or all(fit_in_floats(each) for each in integers):
            return Column(values)
    numbers: dict[Any, int] = {}
    codes = []
    for values, labels in map(_with_labels, whole):
        renumbered = [numbers.setdefault(label, len(numbers)) for label in labels]
        codes.append(np.array([*renumbered, NO_LABEL], np.int32)[values])
    return Column(np.concatenate(codes), np.fromiter(numbers, object, len(numbers)))


def fit_in_floats(integers: NDArray[Any]) -> bool:
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0))) <= 2**53


def _with_labels(column: Column) -> tuple[NDArray[Any], list[Any]]:
    if column.labels is not None:
        return column.values, column.labels.tolist()
    present = column.values == column.values
    distinct, codes = np.unique(column.values[present], return_inverse=True)
    values = np.full(len(present), NO_LABEL)
    values[present] = codes
    return values, [str(number).removesuffix(".0") for number in distinct.tolist()]
