"""A feed's ids and other columns as numbers. A column is stored as floats: its values or its label codes."""

from collections.abc import Mapping
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.datasets.live.store import Arrays, FixStore
from gpuflow.model.arrays import Floats, Ints, ranges_from
from gpuflow.model.column import NO_LABEL, Column, LazyColumns, concat_columns, fit_in_floats
from gpuflow.model.report import Report

MAX_COLUMNS = 16
COLUMN_PREFIX = "column:"
"""The prefix of a column's name among the store's arrays."""
SEGMENT_COLUMN = "line of the track"
"""The column at whose changes a line breaks, if the feed has one."""
_MIN_LABELS_TO_COLLECT = 4096


class StringPool:
    """A pool that gives small, reusable numbers to strings that come and go, such as ids and labels."""

    def __init__(self) -> None:
        self.texts: NDArray[Any] = np.empty(0, object)
        """The string that each number stands for, or None if the number is free."""
        self.by_text: dict[str, int] = {}
        self._free: list[int] = []

    def __len__(self) -> int:
        return len(self.by_text)

    def numbers(self, distinct: NDArray[Any]) -> Ints:
        """Returns the number of each of some distinct strings or integers. A new one gets a free number."""
        texts = list(map(str, distinct.tolist()))
        numbers = np.fromiter(map(self.by_text.get, texts, repeat(-1)), np.int64, len(texts))
        new = np.flatnonzero(numbers < 0)
        if len(new) > len(self._free):
            size = len(self.texts) + max(len(new), len(self.texts) // 2)
            self._free[:0] = range(size - 1, len(self.texts) - 1, -1)
            self.texts = np.append(self.texts, np.full(size - len(self.texts), None))
        kept = len(self._free) - len(new)
        numbers[new], self._free[kept:] = self._free[kept:][::-1], []
        self.texts[numbers[new]] = added = np.array([texts[place] for place in new.tolist()], object)
        self.by_text.update(zip(added, numbers[new].tolist(), strict=True))
        return numbers

    def release(self, numbers: Ints) -> None:
        for text in self.texts[numbers]:
            del self.by_text[text]
        self.texts[numbers] = None
        self._free += numbers.tolist()


class LiveColumns:
    """The other columns of a window, encoded as arrays of its store."""

    def __init__(self, store: FixStore) -> None:
        self._store = store
        self._labels: dict[str, StringPool | None] = {}
        self._labels_after_collection = 0
        """The number of labels left when those outside the window were last forgotten."""

    def encode(self, columns: Mapping[str, Column], report: Report) -> Arrays:
        self._forget_unused_labels()
        arrays = {}
        for name in columns:
            if name not in self._labels and name != SEGMENT_COLUMN and len(self._labels) >= MAX_COLUMNS:
                report.notes.append(f"A feed keeps only its first {MAX_COLUMNS} other columns.")
                continue
            column = columns[name]
            is_long = column.values.dtype.kind in "iu" and not fit_in_floats(column.values)
            if self._labels.setdefault(name, None) is None and (column.labels is not None or is_long):
                self._convert_to_labels(name)
            labels = self._labels[name]
            values = column.values.astype(float) if labels is None else _label_codes(column, labels)
            arrays[COLUMN_PREFIX + name] = values
        return arrays

    def snapshot(self, tracks: Ints) -> Mapping[str, Column]:
        loaders = {}
        for name, labels in self._labels.items():
            if COLUMN_PREFIX + name in self._store.arrays and name != SEGMENT_COLUMN:
                texts = None if labels is None else labels.texts.copy()
                values = self._store.packed(COLUMN_PREFIX + name, tracks)
                loaders[name] = partial(_decode_column, values, texts)
        return LazyColumns(dict(loaders))

    def _convert_to_labels(self, name: str) -> None:
        """Turns a column of numbers into labels, as for bus routes once the first 14E comes."""
        labels = self._labels[name] = StringPool()
        if (array := self._store.arrays.get(COLUMN_PREFIX + name)) is not None:
            points = ranges_from(self._store.starts, self._store.stops - self._store.starts)
            array[points] = _label_codes(Column(array[points]), labels)

    def _forget_unused_labels(self) -> None:
        named = {COLUMN_PREFIX + name: labels for name, labels in self._labels.items() if labels is not None}
        spare = max(_MIN_LABELS_TO_COLLECT, self._store.points // 16)
        if sum(map(len, named.values())) < 2 * self._labels_after_collection + spare:
            return
        store = self._store
        for name, labels in named.items():
            values = store.packed(name, store.tracks()) if name in store.arrays else np.empty(0)
            in_use = np.fromiter(labels.by_text.values(), np.int64, len(labels))
            labels.release(np.setdiff1d(in_use, values[np.isfinite(values)].astype(np.int64)))
        self._labels_after_collection = sum(map(len, named.values()))


def _label_codes(column: Column, labels: StringPool) -> Floats:
    no_rows = Column(np.empty(0, np.int32), np.empty(0, object))
    # Joined to a column of labels, numbers become labels.
    column = concat_columns([{"": column}, {"": no_rows}], [len(column.values), 0])[""]
    assert column.labels is not None
    return np.asarray(np.append(labels.numbers(column.labels), np.nan)[column.values])


def _decode_column(values: Floats, texts: np.ndarray | None, rows: Ints | None) -> Column:
    column = Column(values)
    if texts is not None:
        numbers = np.where(np.isnan(values), NO_LABEL, values).astype(np.int32)
        column = Column(numbers, texts).compacted()
    return column if rows is None else column.take(rows)
