"""The first rows of a table, parsed as each role would have them.

They are consecutive, as rows picked at random would not be continuous under any reading.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.options import ReadOptions
from gpuflow.io.tables.attributes import is_scalar_type
from gpuflow.io.tables.id_column import number_ids
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.io.tables.time_column import read_times
from gpuflow.model.arrays import Bools, Floats, Ints32
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.report import Report

SAMPLE_ROWS = 8192
_GLANCE = 16

Columns = tuple[int, ...]
"""The columns that fill one role together. None at all is a choice too."""


class RowSample:
    """Each column is parsed when it is first asked for."""

    def __init__(self, names: list[str], cells: Mapping[int, arrow.AnyArray], keep: Bools | None = None):
        self.names = names
        heads = {at: each.slice(0, SAMPLE_ROWS) for at, each in cells.items() if is_scalar_type(each.type)}
        mask = None if keep is None or keep.all() else arrow.from_mask(keep)
        self.cells = {
            at: _head(each) if mask is None else _head(each).filter(mask) for at, each in heads.items()
        }
        self.rows = len(next(iter(self.cells.values()), ())) if keep is None else int(keep.sum())
        self._groups: dict[Columns, Ints32] = {(): np.zeros(self.rows, np.int32)}
        self._seconds: dict[Columns, Floats | None] = {(): None}

    def label(self, columns: Sequence[int]) -> str:
        return ",".join(self.names[at] for at in columns)

    def groups(self, columns: Columns) -> Ints32:
        """Returns each row's track if these columns are the id, or -1 for none."""
        if columns not in self._groups:
            self._groups[columns] = number_ids([self.cells[at] for at in columns])[1]
        return self._groups[columns]

    def numbers(self, at: int) -> Floats | None:
        """Returns a column's numbers, or None unless most of its values are numbers."""
        with suppress(GpuflowError):
            if not parse_numbers(self.cells[at].drop_null().slice(0, _GLANCE), "", True)[1].all():
                values, unreadable = parse_numbers(self.cells[at], "", prefer_comma=True)
                return values if unreadable.sum() < np.isfinite(values).sum() else None
        return None

    def seconds(self, columns: Columns, form: str | None = None) -> Floats | None:
        """Returns each row's time if these columns hold it, with NaN for none; or None if they cannot."""
        if columns not in self._seconds:
            self._seconds[columns] = None
            cells, names = [self.cells[at] for at in columns], [self.names[at] for at in columns]
            for order in (form, "dmy"):  # Rows are ranked even if their dates are ambiguous.
                with suppress(GpuflowError, pa.ArrowException):
                    micros = read_times(cells, names, order, self._groups[()], ReadOptions(), Report())[0]
                    self._seconds[columns] = np.where(micros == NO_TIME, np.nan, micros / MICROS)
                    break
        return self._seconds[columns]

    def may_be_id(self, at: int) -> bool:
        """Whether a column has labels or whole numbers, of which there are several and most repeat."""
        groups = self.groups((at,))
        if not 1 <= groups.max(initial=0) < self.rows / 3 or np.mean(groups < 0) > 0.05:
            return False
        values = self.numbers(at)
        return values is None or not (values[np.isfinite(values)] % 1).any()


def _head(column: arrow.AnyArray) -> pa.Array:
    """Decodes a slice. A dictionary may be that of millions of rows, so only what is used is converted."""
    if isinstance(column, pa.ChunkedArray) and column.num_chunks:
        return pa.concat_arrays([_head(chunk) for chunk in column.chunks])
    if isinstance(column, pa.DictionaryArray):
        return (
            arrow.plain(column.dictionary.take(column.indices)) if _can_take(column) else arrow.plain(column)
        )
    return arrow.plain(column)


def _can_take(column: pa.DictionaryArray) -> bool:
    return bool(column.dictionary.type != pa.string_view())
