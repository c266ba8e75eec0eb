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
_KINDS = np.array([int.from_bytes(kind) for kind in _FIELDS])
_ZDA = list(_FIELDS).index(b"ZDA")
_HEX = np.array(
    [int(chr(each), 16) if chr(each) in "0123456789abcdefABCDEF" else -999 for each in range(256)]
)
_NUMBER = r"^ *[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)? *$"
_BLOCK_BYTES = 4 << 20


def read_sentences(content: memoryview, progress: Progress, report: Report) -> dict[str, Floats]:
    """Returns LON, LAT, NUMBERS, KIND, CLOCK and DATE of each valid sentence, with NaN for what it lacks."""
    parts, has_checksums, is_cut = [], False, False
    for block, end in _blocks(content):
        found = SENTENCE.findall(block)
        if found and end == len(content) and b"*" not in found[-1][-3:-2]:
            is_cut = block[-len(found[-1]) :] == found[-1]
        sentences = _Sentences(found[:-1] if is_cut else found)
        # Once a log has shown a checksum, a sentence without one is damaged.
        is_checked = np.logical_or.accumulate(sentences.has_checksum) | has_checksums
        has_checksums = has_checksums or bool(is_checked.any())
        columns = sentences.columns()
        is_wrong = is_checked & ~sentences.is_intact
        has_no_fix = ~is_wrong & (sentences.kind != _ZDA) & (np.isnan(columns[LON]) | sentences.is_void())
        reasons = [("sentence with a wrong checksum", is_wrong), ("sentence with no fix", has_no_fix)]
        for reason, rows in sorted(reasons, key=lambda each: int(np.append(each[1], True).argmax())):
            report.drop(reason, rows.sum())
        parts.append({name: values[~(is_wrong | has_no_fix)] for name, values in columns.items()})
        progress(end / max(len(content), 1))
    if is_cut:
        report_truncation(report)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _blocks(content: memoryview) -> Iterator[tuple[memoryview, int]]:
    """Yields at least one block, with its end. No sentence is cut."""
    start = 0
    while match := SENTENCE.search(content, start + _BLOCK_BYTES):
        yield content[start : match.start()], match.start()
        start = match.start()
    yield content[start:], len(content)


class _Sentences:
    def __init__(self, found: list[bytes]) -> None:
        # The padding stands for the digits of a last checksum that is not there.
        text = np.frombuffer(b"".join([*found, b"$  "]), np.uint8)
        edges, stars = np.flatnonzero(text == ord("$")), np.flatnonzero(text == ord("*"))
        starts, ends = edges[:-1], edges[1:].copy()
        ends[np.searchsorted(edges, stars) - 1] = stars
        self.has_checksum: Bools = ends < edges[1:]
        sums = np.bitwise_xor.reduceat(text, np.stack([starts + 1, ends], 1).ravel())[::2]
        self.is_intact = (edges[1:] - ends == 3) & (_HEX[text[ends + 1]] * 16 + _HEX[text[ends + 2]] == sums)
        kinds = np.ndarray(max(len(text) - 3, 0), ">u4", text, 0, (1,))[starts + 2] & 0xFFFFFF
        self.kind: Ints = (kinds == _KINDS[:, None]).argmax(axis=0)
        # Every other value of this array is a field, and between them lie the separators.
        marks = np.flatnonzero((text == ord(",")) | (text == ord("$")) | (text == ord("*")))
        offsets = np.stack([marks, marks + 1], 1).ravel()
        self._cells = pa.Array.from_buffers(
            arrow.TEXT, len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(text)]
        )
        self._first, self._end = np.searchsorted(marks, starts), np.searchsorted(marks, ends)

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
        places = np.array([[*each.split(), name].index(name) for each in _FIELDS.values()])
        has_field = places < [len(each.split()) for each in _FIELDS.values()]
        at = self._first + 1 + places[self.kind]
        rows = np.flatnonzero(has_field[self.kind] & (at < self._end))
        texts = self._cells.take(arrow.from_numpy(2 * at[rows] + 1))
        is_filled = arrow.lengths(texts) > 0
        return (
            (rows, texts) if is_filled.all() else (rows[is_filled], texts.filter(arrow.from_mask(is_filled)))
        )

    def _is(self, name: str, pattern: str) -> Bools:
        rows, texts = self._texts(name)
        found = np.zeros(len(self.kind), bool)
        found[rows] = arrow.to_mask(pc.match_substring_regex(texts, pattern))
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
