"""The other columns of files that were parsed together, as each file's own."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from gpuflow.io import arrow
from gpuflow.io.tables.numbers import MISSING
from gpuflow.model.arrays import Ints
from gpuflow.model.column import Column, LazyColumns, fit_in_floats, take_columns

_NUMBER = rf"^[^\pL]*(e[-+]?\d+)?$|^[-+]?inf$|{MISSING}"
"""Any text that could be read as a number, and some that could not."""


class SharedColumns:
    """Decodes a column once for all the files, unless some file alone might give it another type."""

    def __init__(self, columns: Mapping[str, Column], starts: Ints) -> None:
        self._columns, self._starts = columns, starts
        self._is_uniform: dict[str, bool] = {}

    def of_file(self, names: Sequence[str], rows: slice) -> Mapping[str, Column]:
        return LazyColumns({name: partial(self._load, name, rows) for name in names}) if names else {}

    def _load(self, name: str, own: slice, rows: Ints | None) -> Column:
        if name not in self._is_uniform:
            self._is_uniform[name] = _is_uniform(self._columns[name], self._starts)
        if not self._is_uniform[name] or rows is not None:
            chosen = np.arange(own.start, own.stop)
            return take_columns(self._columns, chosen if rows is None else chosen[rows])[name]
        whole = self._columns[name]
        return Column(whole.values[own], whole.labels).compacted()


def _is_uniform(column: Column, starts: Ints) -> bool:
    if column.labels is None:
        largest = np.fmax.reduceat(np.abs(column.values), starts)
        return bool(np.isfinite(largest).all()) and fit_in_floats(largest)
    is_word = np.append(~arrow.matches(arrow.from_values(column.labels), _NUMBER), False)
    return bool(np.logical_or.reduceat(is_word[column.values], starts).all())
