"""The conversion of records, each a dict of whatever values it has, to Arrow columns."""

import json
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from gpuflow.io import arrow
from gpuflow.model.report import Report

_MAX_FIELDS = 256
"""The most fields kept. Records that each bring a new name would take memory as their number squared."""
_BATCH = 1 << 14
_NUMBERS = {frozenset({int}): np.int64, frozenset({float}): np.float64, frozenset({int, float}): np.float64}


class RecordBuilder:
    """Builds columns such as `position.lat` from nested dicts. It holds one batch as Python objects."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._pending: list[Mapping[str, Any]] = []
        self._sizes: list[int] = []
        self._chunks: dict[str, dict[int, pa.Array]] = {}
        self._stored = 0
        self._is_full = False

    def __len__(self) -> int:
        return self._stored + len(self._pending)

    def add(self, record: Mapping[str, Any]) -> None:
        self._pending.append(record)
        if len(self._pending) == _BATCH:
            self._flush()

    def columns(self) -> dict[str, pa.Array]:
        self._flush()
        if self._is_full:
            self._report.notes.append(f"Fields past the limit of {_MAX_FIELDS} were left out.")
        columns = {}
        for name, chunks in self._chunks.items():
            batches = [chunks.get(at, pa.nulls(size)) for at, size in enumerate(self._sizes)]
            columns[name.encode(errors="replace").decode()] = _concat(batches)
        return columns

    def _flush(self) -> None:
        if self._pending:
            self._store("", self._pending)
            self._sizes.append(len(self._pending))
            self._stored += len(self._pending)
            self._pending = []

    def _store(self, prefix: str, records: list[Mapping[str, Any]]) -> None:
        counts = Counter(chain.from_iterable(records))
        for key in counts if len(counts) <= _MAX_FIELDS else dict(counts.most_common()):
            name = f"{prefix}{key}"
            if name not in self._chunks and len(self._chunks) >= _MAX_FIELDS:
                self._is_full = True
                continue
            values = [record.get(key) for record in records]
            if _kinds(values) == {dict} and any(values):
                self._store(f"{name}.", [value or {} for value in values])
            else:
                self._chunks.setdefault(name, {})[len(self._sizes)] = to_arrow(values)


def to_arrow(values: list[Any]) -> pa.Array:
    """Converts values to numbers, flags, text or lists of those. A mixture is text, so no value is lost."""
    kinds = _kinds(values)
    if kinds == {list}:
        flat = list(chain.from_iterable(filter(None, values)))
        if _kinds(flat).isdisjoint({list, dict}):
            ends = np.cumsum([0, *(len(value or ()) for value in values)], dtype=np.int64)
            return pa.LargeListArray.from_arrays(arrow.from_numpy(ends), to_arrow(flat))
    if not kinds:
        return pa.nulls(len(values))
    cells = np.fromiter(values, object, len(values))
    present = np.not_equal(cells, np.array(None))
    if kinds == {bool}:
        return arrow.null_unless(present, arrow.from_mask(cells.astype(bool)))
    if kinds in _NUMBERS:
        with suppress(OverflowError):
            numbers = np.where(present, cells, 0).astype(_NUMBERS[kinds])
            # Beside fractions, a long id would be rounded.
            if len(kinds) == 1 or not (np.abs(numbers) >= 2**53).any():
                return arrow.null_unless(present, arrow.from_numpy(numbers))
    if kinds != {str}:
        cells[present] = list(map(_as_text, cells[present]))
    return arrow.from_values(cells)


def _kinds(values: list[Any]) -> frozenset[type]:
    return frozenset(map(type, values)) - {type(None)}


def _as_text(value: Any) -> str:
    return json.dumps(value) if isinstance(value, list | dict | bool) else str(value)


def _concat(chunks: list[pa.Array]) -> pa.Array:
    kinds = {chunk.type for chunk in chunks} - {pa.null()}
    if len(kinds) > 1:
        return to_arrow([value for chunk in chunks for value in chunk.to_pylist()])
    kind = kinds.pop() if kinds else arrow.TEXT
    return pa.concat_arrays([chunk.cast(kind) for chunk in chunks])
