"""A feed's other columns. A window keeps each as floats: the numbers themselves, or those of their labels."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from gpuflow.live.names import Names
from gpuflow.live.store import Arrays, Store
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.column import NO_LABEL, Column, LazyColumns, fit_in_floats, stacked_columns
from gpuflow.model.report import Report
from gpuflow.model.runs import ranges_from

MOST_COLUMNS = 16
PREFIX = "column:"
"""Comes before a column's name among the store's arrays."""
LINE = "line of the track"
"""The column at whose changes a line breaks, if the feed has one."""
_FEW_LABELS = 4096


class LiveColumns:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._labels: dict[str, Names | None] = {}
        self._tidied_at = 0
        """How many labels there were when those that had left the window were last forgotten."""

    def encoded(self, columns: Mapping[str, Column], report: Report) -> Arrays:
        self._forget_unused_labels()
        arrays = {}
        for name in columns:
            if name not in self._labels and name != LINE and len(self._labels) >= MOST_COLUMNS:
                report.notes.append(f"A feed keeps only its first {MOST_COLUMNS} other columns.")
                continue
            column = columns[name]
            is_long = column.values.dtype.kind in "iu" and not fit_in_floats(column.values)
            if self._labels.setdefault(name, None) is None and (column.labels is not None or is_long):
                self._turn_to_labels(name)
            labels = self._labels[name]
            arrays[PREFIX + name] = (
                column.values.astype(float) if labels is None else _numbered(column, labels)
            )
        return arrays

    def copied(self, tracks: Ints) -> Mapping[str, Column]:
        loaders = {}
        for name, labels in self._labels.items():
            if PREFIX + name in self._store.arrays and name != LINE:
                texts = None if labels is None else labels.texts.copy()
                loaders[name] = partial(_decoded, self._store.packed(PREFIX + name, tracks), texts)
        return LazyColumns(dict(loaders))

    def _turn_to_labels(self, name: str) -> None:
        """As for bus routes that were all numbers until the first 14E."""
        labels = self._labels[name] = Names()
        if (array := self._store.arrays.get(PREFIX + name)) is not None:
            points = ranges_from(self._store.starts, self._store.stops - self._store.starts)
            array[points] = _numbered(Column(array[points]), labels)

    def _forget_unused_labels(self) -> None:
        named = {PREFIX + name: labels for name, labels in self._labels.items() if labels is not None}
        if sum(map(len, named.values())) < 2 * self._tidied_at + max(_FEW_LABELS, self._store.points // 16):
            return
        for name, labels in named.items():
            values = (
                self._store.packed(name, self._store.tracks()) if name in self._store.arrays else np.empty(0)
            )
            labels.release(np.setdiff1d(labels.in_use(), values[np.isfinite(values)].astype(np.int64)))
        self._tidied_at = sum(map(len, named.values()))


def _numbered(column: Column, labels: Names) -> Floats:
    no_rows = Column(np.empty(0, np.int32), np.empty(0, object))
    column = stacked_columns([{"": column}, {"": no_rows}], [len(column.values), 0])[
        ""
    ]  # numbers become labels
    assert column.labels is not None
    return np.asarray(np.append(labels.numbers(column.labels), np.nan)[column.values])


def _decoded(values: Floats, texts: np.ndarray | None, rows: Ints | None) -> Column:
    column = Column(values)
    if texts is not None:
        numbers = np.where(np.isnan(values), NO_LABEL, values).astype(np.int32)
        is_used = np.bincount(numbers + 1, minlength=len(texts) + 1)[1:] > 0
        column = Column(np.append(np.cumsum(is_used) - 1, NO_LABEL).astype(np.int32)[numbers], texts[is_used])
    return column if rows is None else column.take(rows)
