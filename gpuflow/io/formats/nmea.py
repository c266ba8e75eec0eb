"""NMEA 0183 logs, through pynmea2. The sentences that tell of one moment make one fix."""

import math
import re
from array import array
from collections.abc import Iterator

import numpy as np

from gpuflow.io import column_names
from gpuflow.io.gps_recording import LAT, LON, TIME, GpsRecording, as_timestamps
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.sources.signatures import NMEA, head_text, sniff_kind
from gpuflow.io.text_encoding import as_utf8, wide_encoding
from gpuflow.io.times.timestamps import days_since_1970, seconds_of_day
from gpuflow.model.arrays import Floats
from gpuflow.model.report import Report

NAME = "NMEA"
SUFFIXES = (".nmea", ".nma")

_SENTENCE = re.compile(rb"\$[A-OQ-Z][A-Z](?:RMC|GGA|GLL|GNS|ZDA),[-+.,\w ]*(\*\w{0,2})?")
"""A sentence anywhere in its line, as loggers put their own stamps around it."""
_NUMBERS = {
    "altitude": "elevation",
    "spd_over_grnd": "speed_knots",
    "true_course": "course",
    "num_sats": "satellites",
    "horizontal_dil": "hdop",
    "hdop": "hdop",
}
_CLOCK, _DATE = "clock", "date"
"""The keys of the time and the date, which are held as the numbers hhmmss and yyyymmdd."""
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
    has_sentences = bool(sniff_kind(file) or _SENTENCE.search(head.encode()))
    return not column_names.has_positions(header) and has_sentences


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    # Receivers mix binary messages in, so other bytes are left as they are.
    content = as_utf8(file.content, report) if wide_encoding(bytes(file.content[:16])) else file.content
    recording = GpsRecording(file.stem, report)
    clock, date, is_fix = array("d"), array("d"), []
    for moment in _epochs(_sentences(content, options, report), report):
        clock.append(moment.pop(_CLOCK, math.nan))
        date.append(moment.pop(_DATE, math.nan))
        is_fix.append(LON in moment)
        if LON in moment:
            recording.add(moment)
    if re.search(rb"![A-Z]{2}VDM,", content):
        if not len(recording):
            raise NoRowsError(
                "The log has only AIS messages, which are not decoded. Decode them to CSV first."
            )
        report.notes.append("AIS messages from other ships were not decoded.")
    seconds = _seconds(np.array(clock), np.array(date), report)[np.array(is_fix, bool)]
    return recording.to_file({**recording.columns(), TIME: as_timestamps(seconds)}, options)


def _sentences(
    content: memoryview, options: ReadOptions, report: Report
) -> Iterator[tuple[str, dict[str, str]]]:
    """Yields the kind and the fields of each valid sentence."""
    import pynmea2

    has_checksums = False
    for count, match in enumerate(_SENTENCE.finditer(content)):
        if count % 4096 == 0:
            options.progress(match.start() / len(content))
        has_checksums = has_checksums or bool(match[1])
        if match.end() == len(content) and len(match[1] or b"") < len("*00"):
            report_truncation(report)
            return
        try:
            sentence = pynmea2.parse(match[0].decode(), check=has_checksums)
        except pynmea2.ParseError:
            report.drop("sentence with a wrong checksum", 1)
        else:
            yield sentence.sentence_type, dict(zip(sentence.name_to_idx, sentence.data, strict=False))


def _epochs(sentences: Iterator[tuple[str, dict[str, str]]], report: Report) -> Iterator[dict[str, float]]:
    """Merges the sentences of each moment into one record, which has a position or else only a date."""
    fix: dict[str, float] = {}
    positions: dict[str, tuple[float, float]] = {}
    for kind, fields in sentences:
        values = _values(kind, fields)
        if kind != "ZDA" and (LON not in values or _is_void(fields)):
            report.drop("sentence with no fix", 1)
            continue
        position = values.get(LON, 0.0), values.get(LAT, 0.0)
        is_later = _CLOCK in fix and values.get(_CLOCK, fix[_CLOCK]) != fix[_CLOCK]
        # Some receivers give several fixes a second, with times in whole seconds.
        if is_later or positions.get(kind, position) != position:
            yield fix
            fix, positions = {}, {}
        positions[kind] = position
        fix = values | fix
    if fix:
        yield fix


def _values(kind: str, fields: dict[str, str]) -> dict[str, float]:
    values = {name: _number(fields[field]) for field, name in _NUMBERS.items() if field in fields}
    values[_CLOCK] = _number(fields.get("timestamp"))
    if kind == "ZDA":
        year, month, day = (_number(fields.get(name)) for name in ("year", "month", "day"))
        values[_DATE] = (year * 100 + month) * 100 + day
    elif (ddmmyy := _number(fields.get("datestamp"))) > 0:
        year = 1980 + (ddmmyy % 100 - 80) % 100  # GPS began in 1980.
        values[_DATE] = (year * 100 + ddmmyy // 100 % 100) * 100 + ddmmyy // 10_000
    longitude = _degrees(fields.get("lon"), {"E": 1, "W": -1}.get(fields.get("lon_dir", "")))
    latitude = _degrees(fields.get("lat"), {"N": 1, "S": -1}.get(fields.get("lat_dir", "")))
    if math.isfinite(longitude + latitude):
        values |= {LON: longitude, LAT: latitude}
    return {name: value for name, value in values.items() if math.isfinite(value)}


def _is_void(fields: dict[str, str]) -> bool:
    modes = set(fields.get("mode_indicator", ""))
    return fields.get("status") == "V" or fields.get("gps_qual") == "0" or modes == {"N"}


def _degrees(dddmm: str | None, sign: int | None) -> float:
    degrees, minutes = divmod(_number(dddmm), 100)
    return sign * (degrees + minutes / 60) if sign and minutes < 60 else math.nan


def _number(text: str | None) -> float:
    try:
        return float(text) if text else math.nan
    except ValueError:
        return math.nan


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
