"""The division of a text file's rows into blocks that can be parsed in parallel."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.parallel import chunks

BLOCK_BYTES = 16 << 20
MAX_ROW_BYTES = 8 << 20
_MAX_LINES_PER_VALUE = 1000
_LINE_END = re.compile(rb"\r\n?|\n")
_QUOTE = ord('"')


class CsvBlock(NamedTuple):
    text: memoryview
    has_quotes: bool


def split_blocks(body: memoryview) -> Iterator[CsvBlock]:
    start = 0
    while start < len(body):
        end = _line_end(body, start + BLOCK_BYTES)
        quotes = _count_quotes(body[start:end])
        if quotes % 2:
            end = _quoted_value_end(body, end)
        yield CsvBlock(body[start:end], quotes > 0)
        start = end


def whole_lines(text: memoryview, size: int) -> memoryview:
    """Returns the first `size` bytes and the rest of their last line."""
    return text[: _line_end(text, size)]


def _line_end(body: memoryview, position: int) -> int:
    if match := _LINE_END.search(body, position, position + MAX_ROW_BYTES):
        return match.end()
    if len(body) > position + MAX_ROW_BYTES:
        raise row_too_long()
    return len(body)


def row_too_long() -> GpuflowError:
    return GpuflowError(
        f"A row is longer than the limit of {MAX_ROW_BYTES >> 20} MB. Give one row for each fix."
    )


def _count_quotes(text: memoryview) -> int:
    characters = np.frombuffer(text, np.uint8)
    return sum(int(np.count_nonzero(characters[part] == _QUOTE)) for part in chunks(len(text), 1 << 18))


def _quoted_value_end(body: memoryview, end: int) -> int:
    """Returns the end of the line that closes an open quote. If none does soon, it was stray: 5" screen."""
    start = end
    for line_end in islice(_LINE_END.finditer(body, end, end + MAX_ROW_BYTES), _MAX_LINES_PER_VALUE):
        if _count_quotes(body[start : line_end.end()]) % 2:
            return line_end.end()
        start = line_end.end()
    return len(body) if len(body) - start < MAX_ROW_BYTES and _count_quotes(body[start:]) == 1 else end
