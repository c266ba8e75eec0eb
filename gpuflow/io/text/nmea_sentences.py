"""The NMEA 0183 sentences that give a position or a date, checked and decoded as columns."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpuflow.io import arrow
from gpuflow.io.gps_recording import LAT, LON
from gpuflow.io.sources.files import report_truncation
from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.parallel import in_parallel
from gpuflow.model.progress import Progress
from gpuflow.model.report import Report

SENTENCE = re.compile(rb"\$[A-OQ-Z][A-Z](?:RMC|GGA|GLL|GNS|ZDA),[-+.,\w ]*(?:\*\w{0,2})?")
"""A sentence anywhere in its line, as loggers put their own stamps around it."""
NUMBERS = "elevation", "speed_knots", "course", "satellites", "hdop"
KIND, CLOCK, DATE = "kind", "clock", "date"
"""The keys of the sentence's type, and of the time and the date as the numbers hhmmss and yyyymmdd."""

_FIELDS = {
    b"RMC": "clock status lat north lon east speed_knots course ddmmyy - - mode",
    b"GGA": "clock lat north lon east quality satellites hdop elevation",
    b"GLL": "lat north lon east clock status",
    b"GNS": "clock lat north lon east mode satellites hdop elevation",
    b"ZDA": "clock day month year",
}
_KINDS = np.array([int.from_bytes(kind + b",") for kind in _FIELDS])
_NAMES = [each.split() for each in _FIELDS.values()]
_ENDS_FIELD = bytes(not re.match(rb"[-+.\w ]", bytes([each])) for each in range(256))
_IS_WORD, _IS_CAPITAL = (
    np.array([bool(re.match(pattern, bytes([each]))) for each in range(256)])
    for pattern in (rb"\w", rb"[A-Z]")
)
_ZDA = list(_FIELDS).index(b"ZDA")
_HEX = np.array(
    [int(chr(each), 16) if chr(each) in "0123456789abcdefABCDEF" else -999 for each in range(256)]
)
_NUMBER = r"^ *[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)? *$"
_BLOCK_BYTES = 1 << 19


def read_sentences(content: memoryview, progress: Progress, report: Report) -> dict[str, Floats]:
    """Returns LON, LAT, NUMBERS, KIND, CLOCK and DATE of each valid sentence, with NaN for what it lacks."""

    def decode(span: slice) -> tuple[int, _Sentences, dict[str, Floats], Bools]:
        sentences = _Sentences(content[span], is_last=span.stop == len(content))
        return span.stop, sentences, sentences.columns(), sentences.is_void()

    parts, has_checksums = [], False
    for end, sentences, columns, is_void in in_parallel(decode, _blocks(content)):
        # Once a log has shown a checksum, a sentence without one is damaged.
        is_checked = np.logical_or.accumulate(sentences.has_checksum) | has_checksums
        has_checksums = has_checksums or bool(is_checked.any())
        is_wrong = is_checked & ~sentences.is_intact
        has_no_fix = ~is_wrong & (sentences.kind != _ZDA) & (np.isnan(columns[LON]) | is_void)
        reasons = [("sentence with a wrong checksum", is_wrong), ("sentence with no fix", has_no_fix)]
        for reason, rows in sorted(reasons, key=lambda each: int(np.append(each[1], True).argmax())):
            report.drop(reason, rows.sum())
        parts.append({name: values[~(is_wrong | has_no_fix)] for name, values in columns.items()})
        if sentences.is_cut:
            report_truncation(report)
        progress(end / max(len(content), 1))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _blocks(content: memoryview) -> Iterator[slice]:
    """Yields at least one block. No sentence is cut."""
    start = 0
    while match := SENTENCE.search(content, start + _BLOCK_BYTES):
        yield slice(start, match.start())
        start = match.start()
    yield slice(start, len(content))


class _Sentences:
    """The matches of SENTENCE in a block, which are found without making an object of each."""

    def __init__(self, block: memoryview, is_last: bool) -> None:
        padded = b"".join([block, bytes(8)])
        text = self._text = np.frombuffer(padded, np.uint8)
        marks = self._marks = np.flatnonzero(np.frombuffer(padded.translate(_ENDS_FIELD), bool))
        stops = np.flatnonzero(text[marks] != ord(","))
        opens = np.flatnonzero(text[marks[stops]] == ord("$"))
        starts = marks[stops[opens]]
        kinds = np.ndarray(len(text) - 3, ">u4", text, 0, (1,))[starts + 3] == _KINDS[:, None]
        talker = (
            _IS_CAPITAL[text[starts + 1]] & _IS_CAPITAL[text[starts + 2]] & (text[starts + 1] != ord("P"))
        )
        found = np.flatnonzero(kinds.any(axis=0) & talker)
        ends = marks[stops[opens[found] + 1]]
        has_checksum, is_word = text[ends] == ord("*"), _IS_WORD[text[ends + 1]]
        is_unfinished = (ends == len(block)) | has_checksum & (ends + 1 + is_word == len(block))
        self.is_cut = is_last and bool(is_unfinished.any())
        whole = slice(len(found) - self.is_cut)
        found, ends, self.has_checksum = found[whole], ends[whole], has_checksum[whole]
        sums = np.bitwise_xor.reduceat(text, np.stack([starts[found] + 1, ends], 1).ravel())[::2]
        self.is_intact = self.has_checksum & (_HEX[text[ends + 1]] * 16 + _HEX[text[ends + 2]] == sums)
        self.kind: Ints = kinds[:, found].argmax(axis=0)
        self._first, self._end = stops[opens[found]], stops[opens[found] + 1]
        """The indices in `_marks` of each sentence's `$`, and of what ends its last field."""

    def columns(self) -> dict[str, Floats]:
        ddmmyy, (day, month, year) = self._numbers("ddmmyy"), map(self._numbers, ("day", "month", "year"))
        with np.errstate(over="ignore", invalid="ignore"):
            date = (year * 100 + month) * 100 + day
        packed = ddmmyy[is_dated := ddmmyy > 0]
        full_year = 1980 + (packed % 100 - 80) % 100  # GPS began in 1980.
        date[is_dated] = (full_year * 100 + packed // 100 % 100) * 100 + packed // 10_000
        x, y = (
            self._degrees("lon", "east", {"E": 1, "W": -1}),
            self._degrees("lat", "north", {"N": 1, "S": -1}),
        )
        columns = {name: self._numbers(name) for name in (*NUMBERS, CLOCK)}
        return columns | {DATE: date, LON: x + 0 * y, LAT: y + 0 * x, KIND: self.kind.astype(np.float64)}

    def is_void(self) -> Bools:
        return self._is("status", "^V$") | self._is("quality", "^0$") | self._is("mode", "^N+$")

    def _texts(self, name: str) -> tuple[Ints, pa.Array]:
        """Returns the sentences in which a field is filled, and its text in those."""
        places = np.array([each.index(name) + 1 if name in each else len(self._marks) for each in _NAMES])
        at = self._first + places[self.kind]
        at = at[rows := np.flatnonzero(at < self._end)]
        starts, ends = self._marks[at] + 1, self._marks[at + 1]
        is_filled = ends > starts
        # Every other value of this array is a field, and between them lies the rest of the text.
        offsets = np.stack([starts[is_filled], ends[is_filled]], 1).ravel()
        if not len(offsets):
            return offsets, pa.nulls(0, arrow.TEXT)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self._text)]
        cells = pa.Array.from_buffers(arrow.TEXT, len(offsets) - 1, buffers)
        return rows[is_filled], cells.take(arrow.from_numpy(np.arange(0, len(offsets), 2)))

    def _is(self, name: str, pattern: str) -> Bools:
        rows, texts = self._texts(name)
        words, numbers = arrow.distinct(texts)
        found = np.zeros(len(self.kind), bool)
        found[rows] = np.array([bool(re.match(pattern, each)) for each in words.to_pylist()], bool)[numbers]
        return found

    def _numbers(self, name: str) -> Floats:
        rows, texts = self._texts(name)
        if (numbers := arrow.cast_or_none(texts, pa.float64())) is None:
            numbers = pc.ascii_trim_whitespace(arrow.null_unless(arrow.matches(texts, _NUMBER), texts))
        values = np.full(len(self.kind), np.nan)
        values[rows] = arrow.to_numpy(numbers.cast(pa.float64()), np.float64, np.nan)
        return np.where(np.isfinite(values), values, np.nan)

    def _degrees(self, name: str, side: str, letters: dict[str, int]) -> Floats:
        degrees, minutes = np.divmod(self._numbers(name), 100)
        rows, texts = self._texts(side)
        signs, numbers = arrow.distinct(texts)
        sign = np.full(len(degrees), np.nan)
        sign[rows] = np.array([letters.get(each, np.nan) for each in signs.to_pylist()])[numbers]
        return np.where(minutes < 60, sign * (degrees + minutes / 60), np.nan)
