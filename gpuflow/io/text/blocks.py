"""Cutting the rows of a text file into blocks that can be parsed apart."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError

BLOCK_BYTES = 16 << 20
LONGEST_ROW = 8 << 20
_MOST_LINES_IN_A_VALUE = 1000
_LINE_END = re.compile(rb"\r\n?|\n")
_QUOTE = ord('"')


class Block(NamedTuple):
    text: memoryview
    has_quotes: bool


def blocks_of(body: memoryview) -> Iterator[Block]:
    start = 0
    while start < len(body):
        end = _line_end(body, start + BLOCK_BYTES)
        quotes = _quotes(body[start:end])
        if quotes % 2:
            end = _past_the_quoted_value(body, end)
        yield Block(body[start:end], quotes > 0)
        start = end


def _line_end(body: memoryview, position: int) -> int:
    if match := _LINE_END.search(body, position, position + LONGEST_ROW):
        return match.end()
    if len(body) > position + LONGEST_ROW:
        raise row_too_long()
    return len(body)


def row_too_long() -> GpuflowError:
    return GpuflowError(
        f"A row is longer than the limit of {LONGEST_ROW >> 20} MB. Give one row for each fix."
    )


def _quotes(text: memoryview) -> int:
    characters, step = np.frombuffer(text, np.uint8), 1 << 18
    return sum(
        int(np.count_nonzero(characters[at : at + step] == _QUOTE)) for at in range(0, len(text), step)
    )


def _past_the_quoted_value(body: memoryview, end: int) -> int:
    """The end of the line that closes the open quote. If none does soon, it was a stray, as in 5" screen."""
    start = end
    for line_end in islice(_LINE_END.finditer(body, end, end + LONGEST_ROW), _MOST_LINES_IN_A_VALUE):
        if _quotes(body[start : line_end.end()]) % 2:
            return line_end.end()
        start = line_end.end()
    return len(body) if len(body) - start < LONGEST_ROW and _quotes(body[start:]) == 1 else end
