"""The data rows of a text file, in the plain form that Arrow's CSV reader takes."""

import re

import numpy as np

from gpuflow.io.file_part import NoRows
from gpuflow.io.sources.cut import note_cut
from gpuflow.io.text.layout import Layout, split_line
from gpuflow.model.arrays import Bytes
from gpuflow.model.report import Report

_SPACE, _TAB, _CR, _LF = b" \t\r\n"
_TOTALS = re.compile(rb'[\r\n]"?(grand )?(totals?|sum|summe)\b:?"?[,;|\t][^\r\n]*[\s,;|]*\Z', re.IGNORECASE)
_HEAD = 1 << 16
_TAIL = 1 << 20


def body_of(content: memoryview, layout: Layout, cut_short: bool, report: Report) -> memoryview:
    body = content[layout.start :]
    tail = bytes(body[-_TAIL:])
    last_line = tail[max(tail.rfind(b"\n"), tail.rfind(b"\r")) + 1 :]
    if cut_short or _is_cut(last_line.decode(errors="replace"), layout):
        body = body[: len(body) - len(last_line)]
        note_cut(report)
        if not len(body):
            raise NoRows("The file is cut short before the end of its first row. Export or copy it again.")
    elif totals := _TOTALS.search(tail[-_HEAD:]):
        body = body[: len(body) - len(totals[0]) + 1]
        report.drop("totals row", 1)
    if layout.delimiter == " ":
        return _single_spaced(np.frombuffer(body, np.uint8)).data
    # Arrow takes a quote for one only at the very start of a field.
    before_quote = re.compile(b'(?<=[%b]) +(?=")' % layout.delimiter.encode())
    return memoryview(before_quote.sub(b"", body)) if before_quote.search(body[:_HEAD]) else body


def _is_cut(last_line: str, layout: Layout) -> bool:
    """Whether what follows the last line end is only the start of a row."""
    if not last_line.strip(" \t,;|\x00\x1a`") or last_line.startswith("#") or len(last_line) > _HEAD:
        return last_line.count('"') % 2 == 1
    if last_line.count('"') % 2 and last_line.rpartition('"')[0].endswith(layout.delimiter):
        return True
    cells = split_line(last_line, layout.delimiter)
    if len(cells) != len(layout.names):
        return len(cells) < len(layout.names)
    if cells[-1].startswith("[["):
        return not cells[-1].endswith("]]")
    # A cut inside the last value shows only against many rows in which that value is long.
    lengths = [len(row[-1]) for row in layout.rows if row != cells]
    return len(lengths) >= 10 and min(lengths) >= 6 and len(cells[-1]) <= min(lengths) - 3


def _single_spaced(text: Bytes) -> Bytes:
    """One space between fields, and none at either end of a line."""
    text = np.where(text == _TAB, np.uint8(_SPACE), text)
    ends_field = np.append((text[1:] == _SPACE) | (text[1:] == _CR) | (text[1:] == _LF), True)
    text = text[~((text == _SPACE) & ends_field)]
    starts_line = np.append(True, (text[:-1] == _CR) | (text[:-1] == _LF))
    return np.compress(~((text == _SPACE) & starts_line), text)
