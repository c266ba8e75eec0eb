"""NMEA 0183 logs. The sentences that tell of one moment make one fix."""

import re

import numpy as np

from gpuflow.io import arrow, column_names
from gpuflow.io.column_recording import ColumnRecording
from gpuflow.io.gps_recording import LAT, LON, TIME, as_timestamps
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import NMEA, head_text, sniff_kind
from gpuflow.io.text.nmea_sentences import CLOCK, DATE, KIND, NUMBERS, SENTENCE, read_sentences
from gpuflow.io.text_encoding import as_utf8, wide_encoding
from gpuflow.io.times.timestamps import days_since_1970, seconds_of_day
from gpuflow.model.arrays import Floats, Ints
from gpuflow.model.report import Report

NAME = "NMEA"
SUFFIXES = (".nmea", ".nma")

_DAY = 86_400
_MAX_LAG_SECONDS = 600
"""A clock that goes back by more seconds than this has passed midnight."""


def recognises(file: File) -> bool:
    head = head_text(file)
    if file.suffix in SUFFIXES and sniff_kind(file) == "binary data":
        return True
    if not re.search(r"[$!][A-Z]{5},", head) or sniff_kind(file) not in (None, NMEA):
        return False
    # A table may keep the raw sentences in a column.
    header = re.split("[,;\t|]", head.lstrip().partition("\n")[0])
    has_sentences = bool(sniff_kind(file) or SENTENCE.search(head.encode()))
    return not column_names.has_positions(header) and has_sentences


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    # Receivers mix binary messages in, so other bytes are left as they are.
    content = as_utf8(file.content, report) if wide_encoding(bytes(file.content[:16])) else file.content
    sentences = read_sentences(content, options.progress, report)
    moment = _moments(sentences)
    merged = {name: _first_values(values, moment) for name, values in sentences.items()}
    is_fix = np.isfinite(merged[LON])
    if re.search(rb"![A-Z]{2}VDM,", content):
        if not is_fix.any():
            raise NoRowsError(
                "The log has only AIS messages, which are not decoded. Decode them to CSV first."
            )
        report.notes.append("AIS messages from other ships were not decoded.")
    names = [*_numbers_present(sentences, moment), LON, LAT]
    columns = {name: arrow.from_values(merged[name][is_fix]) for name in names}
    columns[TIME] = as_timestamps(_seconds(merged[CLOCK], merged[DATE], report)[is_fix])
    return ColumnRecording(file.stem, report, int(is_fix.sum())).to_file(columns, options)


def _moments(sentences: dict[str, Floats]) -> Ints:
    """Numbers the moments. One ends at a sentence that contradicts another of it."""
    clock, kind = sentences[CLOCK], sentences[KIND]
    place = np.nan_to_num(sentences[LON] + 1j * sentences[LAT])
    contradicted = np.full(len(clock), -1)
    # Some receivers give several fixes a second, with times in whole seconds.
    for rows, values in [
        (np.isfinite(clock), clock),
        *((kind == each, place) for each in range(int(kind.max(initial=0)) + 1)),
    ]:
        at = np.flatnonzero(rows)
        changes = np.flatnonzero(values[at[1:]] != values[at[:-1]])
        contradicted[at[changes + 1]] = np.maximum(contradicted[at[changes + 1]], at[changes])
    rows = np.flatnonzero(contradicted >= 0)
    others, is_start = contradicted[rows], np.zeros(len(clock), bool)
    # A contradiction counts unless a moment starts between the two. Few are left open by the sure starts.
    is_start[rows] = is_sure = others >= np.append(0, rows[:-1])
    is_open = ~is_sure & (others >= np.maximum.accumulate(rows * is_sure))
    start = 0
    for row, other in zip(rows[is_open].tolist(), others[is_open].tolist(), strict=True):
        if other >= start:
            is_start[start := row] = True
    return np.cumsum(is_start)


def _first_values(values: Floats, moment: Ints) -> Floats:
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[np.diff(moment[rows], prepend=-1) > 0]
    merged = np.full(moment.max(initial=-1) + 1, np.nan)
    merged[moment[rows]] = values[rows]
    return merged


def _numbers_present(sentences: dict[str, Floats], moment: Ints) -> list[str]:
    """Lists the other columns by the moment of their first value, and in it from the last sentence back."""
    firsts = {}
    for name in NUMBERS:
        if len(rows := np.flatnonzero(np.isfinite(sentences[name]))):
            firsts[name] = moment[rows[0]], -rows[moment[rows] == moment[rows[0]]][-1]
    return sorted(firsts, key=firsts.__getitem__)


def _seconds(clock: Floats, date: Floats, report: Report) -> Floats:
    """Returns seconds since 1970. An undated fix counts midnights from the last dated one, or the first."""
    seconds = seconds_of_day(clock // 10_000, clock // 100 % 100, clock % 100)
    timed = np.flatnonzero(np.isfinite(seconds))
    if not len(timed):
        return seconds
    midnights = np.cumsum(np.diff(seconds[timed], prepend=0) < -_MAX_LAG_SECONDS, dtype=np.float64)
    midnights -= np.cumsum(np.diff(seconds[timed], prepend=seconds[timed[0]]) > _DAY - _MAX_LAG_SECONDS)
    days = days_since_1970(date // 10_000, date // 100 % 100, date % 100)[timed]
    if len(dated := np.flatnonzero(np.isfinite(days))):
        source = dated[np.maximum(np.searchsorted(dated, np.arange(len(timed)), "right") - 1, 0)]
        midnights += days[source] - midnights[source]
    else:
        report.notes.append("The log has no date, so its times start on 1 January 1970.")
    seconds[timed] += midnights * _DAY
    return seconds
