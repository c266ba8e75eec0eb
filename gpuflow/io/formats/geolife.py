"""GeoLife's .plt files, whose layout is OziExplorer's: six lines of header, then a fix on each line."""

import re
from pathlib import PurePath

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.gps_recording import apply_options
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import head_text
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.io.text.csv_layout import CsvLayout, csv_body
from gpuflow.io.text.csv_loader import CsvLoader
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.column import Column
from gpuflow.model.crs import WGS84
from gpuflow.model.fixes import Fixes, to_micros
from gpuflow.model.report import Report

NAME = "GeoLife .plt"
SUFFIXES = (".plt",)

_TITLE = re.compile(r"\s*(Geolife trajectory|OziExplorer Track Point File)", re.IGNORECASE)
_HEADER = re.compile(rb"\s*(?:[^\r\n]+[\r\n]+){6}")
_COLUMNS = ("latitude", "longitude", "new segment", "altitude in feet", "days")
_MAX_ROW_BYTES = 1000
_NO_ALTITUDE = -777
_METRES_PER_FOOT = 0.3048
_DAYS_BEFORE_1970 = 25_569


def recognises(file: File) -> bool:
    return _TITLE.match(head_text(file, 200)) is not None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    content = as_utf8(file.content, report)
    if not (header := _HEADER.match(content)) or header.end() == len(content):
        raise NoRowsError("The file has a header but no rows. Export it again.")
    if not re.match(rb"[^\r\n]*[\r\n]+WGS ?84", header[0].strip()):
        report.notes.append("A .plt file names a datum other than WGS 84, but was read as WGS 84.")
    # The layout is known, and detecting it would take most of the time for thousands of small files.
    first_row = str(content[header.end() :][:_MAX_ROW_BYTES], "utf-8", "replace").splitlines()[0].split(",")
    layout = CsvLayout(",", [str(n + 1) for n in range(len(first_row))], False, header.end(), [first_row])
    if len(first_row) < len(_COLUMNS):
        raise GpuflowError(f"The rows do not start with {', '.join(_COLUMNS)}. Export the file again.")
    load = CsvLoader(csv_body(content, layout, file.truncated, report), layout, report, options.progress)
    columns = zip(load(list(range(len(_COLUMNS)))), _COLUMNS, strict=True)
    y, x, starts, feet, days = (parse_numbers(arrow.plain(column), name)[0] for column, name in columns)
    # The days have ten decimals, and what is finer than a millisecond is rounding noise.
    millis = np.where(days > 0, np.rint((days - _DAYS_BEFORE_1970) * 86_400_000), np.nan)
    report.columns = {"time": "5", "x": "2", "y": "1"}
    track, ids = np.zeros(len(x), np.int32), np.array([_track_id(file)], object)
    time = None if (options.time or "").lower() == "none" else to_micros(millis, 1000)
    elevation = Column(np.where(feet == _NO_ALTITUDE, np.nan, feet * _METRES_PER_FOOT))
    segment = np.cumsum(starts == 1, dtype=np.int32)
    fixes = Fixes(x, y, track, ids, time, WGS84, {"elevation": elevation}, segment)
    return ParsedFile(apply_options(fixes, options, report), report, shares_ids=False)


def _track_id(file: File) -> str:
    """Names a track after its file and user (`Data/000/Trajectory/`): two may start in the same second."""
    folder = PurePath(file.path).parent
    user = folder.parent.name if folder.name == "Trajectory" else ""
    return f"{user}/{file.stem}" if user else file.stem
