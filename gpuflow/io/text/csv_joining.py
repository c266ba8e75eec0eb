"""The rows of many small files with one layout, parsed in one call.

Only plain files are taken: every line a whole row, and every cell of the expected type. Whatever would need a
repair or a note is left to be read alone.
"""

import codecs
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gpuflow.io import arrow
from gpuflow.io.sources.files import File
from gpuflow.io.text.csv_layout import may_end_oddly, plain_rows
from gpuflow.io.text.csv_loader import CsvLoader
from gpuflow.io.text_encoding import wide_encoding
from gpuflow.model.arrays import Ints

_CR, _LF, _QUOTE = b'\r\n"'
_MAX_ROW_BYTES = 1 << 12
_DIGITS = b"0123456789"


class JoinedRows(NamedTuple):
    """The rows of some files, one file after another."""

    columns: list[pa.Array]
    counts: Ints
    """The number of rows of each file, which is never 0."""


@dataclass(frozen=True)
class RowJoiner:
    """Finds and parses the rows of files that are laid out as the one for which `loader` was made."""

    head: bytes
    """All that comes before that file's rows."""
    loader: CsvLoader
    indices: list[int]
    encoding: str | None = None

    @classmethod
    def of(
        cls, file: File, loader: CsvLoader, indices: list[int], encoding: str | None = None
    ) -> "RowJoiner | None":
        content = _without_mark(file)
        head = bytes(content[: loader.layout.start])
        if wide_encoding(bytes(content[:16])) or not _is_utf8(head, encoding) or head.endswith(b"\r"):
            return None
        return cls(head, replace(loader, body=memoryview(b"")), indices, encoding)

    def rows_of(self, file: File) -> memoryview | None:
        """Returns a file's rows without the last line end, or None if it must be read alone."""
        content, size = _without_mark(file), len(self.head)
        head = bytes(content[: size + _MAX_ROW_BYTES])
        start = size if head.startswith(self.head) else self._after_other_title(head)
        if start is None or file.truncated:
            return None
        tail = bytes(content[start:][-_MAX_ROW_BYTES:])
        rows = tail.rstrip(b"\r\n")
        first, last = head[start : head.find(b"\n", start)], rows[rows.rfind(b"\n") + 1 :]
        if not rows or may_end_oddly(first, last, len(rows) < len(tail), self.loader.layout):
            return None
        return content[start : len(content) - len(tail) + len(rows)]

    def parse(self, bodies: Sequence[memoryview], first: int = 0) -> Iterator[tuple[int, JoinedRows]]:
        """Yields the runs of files that are plain, each with the index of its first."""
        if (rows := self._parse_all(bodies)) is not None:
            yield first, rows
        elif half := len(bodies) // 2:
            yield from self.parse(bodies[:half], first)
            yield from self.parse(bodies[half:], first + half)

    def _after_other_title(self, head: bytes) -> int | None:
        """Finds the rows below a title that differs only in its digits, as one with a date does."""
        *title, header = self.head.split(b"\n")[:-1] or [b""]
        *lines, rest = head.split(b"\n", len(title) + 1)
        if not title or lines[-1:] != [header]:
            return None
        ours, theirs = ([line.translate(None, _DIGITS) for line in each] for each in (title, lines[:-1]))
        return len(head) - len(rest) if ours == theirs else None

    def _parse_all(self, bodies: Sequence[memoryview]) -> JoinedRows | None:
        edges = np.cumsum([0, *(len(body) + 1 for body in bodies)]).tolist()
        joined = memoryview(pa.allocate_buffer(edges[-1])).cast("B")
        for body, (start, end) in zip(bodies, pairwise(edges), strict=True):
            joined[start : end - 1], joined[end - 1] = body, _LF
        text = np.frombuffer(joined, np.uint8)
        # One pass finds line ends, quotes and all that is not ASCII, which is negative as a signed byte.
        marks = np.flatnonzero(text.view(np.int8) <= _QUOTE)
        found = text[marks]
        if found.max() > 127 and not _is_utf8(joined, self.encoding):
            return None
        if (text[marks[found == _CR] + 1] != _LF).any():
            return None
        ends, has_quotes = marks[found == _LF], bool((found == _QUOTE).any())
        rows = plain_rows(joined, self.loader.layout, len(joined) if has_quotes else 0)
        columns = self.loader.regular_columns(rows, has_quotes, self.indices)
        # No file has more rows than lines, so if the totals agree, each has as many.
        if columns is None or len(columns[0]) != len(ends):
            return None
        return JoinedRows(columns, np.diff(np.searchsorted(ends, edges)))


def _without_mark(file: File) -> memoryview:
    return file.content[3:] if bytes(file.content[:3]) == codecs.BOM_UTF8 else file.content


def _is_utf8(text: bytes | memoryview, encoding: str | None) -> bool:
    """Whether text needs no conversion."""
    try:
        if encoding is not None:
            return str(text, encoding).encode() == text
        arrow.wrap_string(text).validate(full=True)
    except (pa.ArrowInvalid, UnicodeError):
        return False
    return True
