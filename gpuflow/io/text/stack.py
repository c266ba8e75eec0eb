"""A column of numbers or times that grows block by block, so that the blocks need not be kept."""

import numpy as np
import pyarrow as pa

from gpuflow.io import arrow
from gpuflow.model.arrays import Ints


class Stack:
    def __init__(self, kind: pa.DataType, likely_rows: int) -> None:
        """`kind` is 8 bytes wide. Room that is never written to takes no memory."""
        self._kind, self._rows = kind, 0
        self._bits = np.empty(likely_rows * 9 // 8, np.int64)
        self._nulls: list[Ints] = []

    def add(self, column: pa.ChunkedArray) -> None:
        if (needed := self._rows + len(column)) > len(self._bits):
            filled, self._bits = self._bits[: self._rows], np.empty(needed * 3 // 2, np.int64)
            self._bits[: self._rows] = filled
        for chunk in column.chunks:
            self._bits[self._rows : self._rows + len(chunk)] = arrow.to_numpy(chunk, np.int64)
            if chunk.null_count:
                self._nulls.append(self._rows + np.flatnonzero(arrow.to_mask(chunk.is_null())))
            self._rows += len(chunk)

    def column(self) -> pa.ChunkedArray:
        validity = None
        if self._nulls:
            valid = np.ones(self._rows, bool)
            valid[np.concatenate(self._nulls)] = False
            validity = arrow.from_mask(valid).buffers()[1]
        values = pa.py_buffer(self._bits[: self._rows])
        return pa.chunked_array([pa.Array.from_buffers(self._kind, self._rows, [validity, values])])
