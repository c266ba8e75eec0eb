"""IGC flight logs: a fix in each B record, whose fields are at fixed places."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.io.gps_recording import LAT, LON, TIME, apply_options
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.sources.signatures import head_text
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.arrays import Floats
from gpuflow.model.column import Column
from gpuflow.model.crs import WGS84
from gpuflow.model.fixes import MICROS, Fixes, to_micros
from gpuflow.model.report import Report

NAME = "IGC"
SUFFIXES = (".igc",)

_SIGNATURE = re.compile(r"[\r\n](H[FOP]DTE ?(DATE)?:? *\d{6}|B\d{13}[NS]\d{8}[EW][AV])")
_DATE = re.compile(rb"(?m)^H[FOP]DTE ?(?:DATE)?:? *(\d{6})")
_FIX = re.compile(rb"(?m)^B[0-2]\d[0-5]\d[0-6]\d{8}[NS]\d{8}[EW][AV].{10,}")
_EXTENSIONS = re.compile(rb"(?m)^I\d\d((?:\d{4}[A-Z0-9]{3})+)")
_MAX_WIDTH = 99
"""An extension's place has two digits."""
_NAMES = {"FXA": "accuracy", "SIU": "satellites", "ENL": "engine_noise", "GSP": "ground_speed"}
_DAY = 86_400


def recognises(file: File) -> bool:
    head = head_text(file, 2048)
    is_named = file.suffix in SUFFIXES
    return (is_named or head.lstrip()[:1] in "AH") and _SIGNATURE.search(head) is not None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    # Names in the header come in any code page, and are not used.
    text = bytes(as_utf8(file.content, Report())).replace(b"\r", b"\n")
    lines = _FIX.findall(text)
    last = text.rpartition(b"\n")[2]
    is_cut = last.startswith(b"B") and not _FIX.match(last)
    if is_cut or file.truncated:
        report_truncation(report)
    report.drop("unreadable line", max(text.count(b"\nB") - len(lines) - is_cut, 0))
    if not lines:
        error = GpuflowError if report.dropped else NoRowsError
        raise error("The IGC file has no readable fixes (B records). Download the flight again.")
    rows = np.array(lines, f"S{_MAX_WIDTH}").view(np.uint8).reshape(len(lines), -1)
    extra, fractions = {}, {}
    if declared := _EXTENSIONS.search(text):
        for first, end, code in re.findall(r"(\d\d)(\d\d)(...)", declared[1].decode()):
            if 35 < int(first) <= int(end):
                values = _number(rows, int(first) - 1, int(end))
                if code in ("LAD", "LOD", "TDS"):  # These are further decimals of minutes and seconds.
                    fractions[code] = np.nan_to_num(values) / 10.0 ** (int(end) - int(first) + 1)
                else:
                    extra[_NAMES.get(code, code)] = values
    y = _number(rows, 7, 9) + (_number(rows, 9, 14) + fractions.get("LAD", 0)) / 60_000
    x = _number(rows, 15, 18) + (_number(rows, 18, 23) + fractions.get("LOD", 0)) / 60_000
    x, y = np.where(rows[:, 23] == ord("W"), -x, x), np.where(rows[:, 14] == ord("S"), -y, y)
    clock = _number(rows, 1, 3) * 3600 + _number(rows, 3, 5) * 60 + _number(rows, 5, 7)
    days = np.cumsum(np.rint(-np.diff(clock, prepend=clock[0]) / _DAY))
    seconds = _midnight(text, report) + days * _DAY + clock + fractions.get("TDS", 0)
    time = None if (options.time or "").lower() == "none" else to_micros(seconds, MICROS)
    heights = {"pressure_altitude": _number(rows, 25, 30), "elevation": _number(rows, 30, 35)}
    columns = {name: Column(values) for name, values in (heights | extra).items()}
    report.columns = {"time": TIME, "x": LON, "y": LAT}
    fixes = Fixes(x, y, np.zeros(len(x), np.int32), np.array([file.stem], object), time, WGS84, columns)
    is_void = rows[:, 24] == ord("V")
    if is_void.all() and (np.ptp(x) or np.ptp(y)):
        # V also stands for a fix with no height, which is all that some loggers make.
        report.notes.append("Every fix of an IGC file is marked V, for void or 2D. They move, so were kept.")
    elif is_void.all():
        raise NoRowsError("Every fix is void. Give a flight that was recorded with GPS.")
    else:
        fixes = fixes.without(is_void, "void fix", report)
    return ParsedFile(apply_options(fixes, options, report), report, shares_ids=False)


def _number(rows: NDArray[np.uint8], start: int, end: int) -> Floats:
    """Reads a field of digits, the first of which may be a minus. It is NaN where it is anything else."""
    digits = rows[:, start:end] - np.float64(ord("0"))
    is_negative = rows[:, start] == ord("-")
    digits[is_negative, 0] = 0
    digits[(digits < 0) | (digits > 9)] = np.nan
    values: Floats = (digits * 10.0 ** np.arange(end - start)[::-1]).sum(axis=1)
    return np.where(is_negative, -values, values)


def _midnight(text: bytes, report: Report) -> float:
    if date := _DATE.search(text):
        with suppress(ValueError):
            return datetime.strptime(date[1].decode(), "%d%m%y").replace(tzinfo=UTC).timestamp()
    report.notes.append("An IGC file has no date, so its times start on 1 January 1970.")
    return 0.0
