"""GeoLife's .plt files, whose layout is OziExplorer's: six lines of header, then a fix on each line."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, starmap

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.batches.template import DateOrders, Unsettled
from gpuflow.io.gps_recording import apply_options
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import head_text
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.io.text.csv_joining import JoinedRows, RowJoiner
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
_INDICES = list(range(len(_COLUMNS)))
_WGS84 = re.compile(rb"\s*[^\r\n]+[\r\n]+WGS ?84")
_MAX_ROW_BYTES = 1000
_NO_ALTITUDE = -777
_METRES_PER_FOOT = 0.3048
_DAYS_BEFORE_1970 = 25_569


def recognises(file: File) -> bool:
    return _TITLE.match(head_text(file, 200)) is not None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    columns = _loader(file, options, report)(_INDICES)
    (fixes,) = _fixes([file], columns, [len(columns[0])], options, report)
    return ParsedFile(fixes, report, shares_ids=False)


def template(file: File, options: ReadOptions) -> "_Template | None":
    loader = _loader(file, options, Report()).with_hints(_INDICES, [], [])
    # A file that names another datum needs a note.
    joiner = RowJoiner.of(file, loader, _INDICES) if _WGS84.match(file.content) else None
    return None if joiner is None else _Template(joiner, options)


@dataclass(frozen=True, eq=False)
class _Template:
    joiner: RowJoiner
    options: ReadOptions

    def split(
        self, files: Sequence[File], rows: JoinedRows, date_orders: DateOrders
    ) -> list[ParsedFile | Unsettled | None]:
        report = Report()
        each = _fixes(files, rows.columns, rows.counts.tolist(), self.options, report)
        return [
            ParsedFile(fixes, Report(report.columns, notes=list(report.notes)), shares_ids=False)
            if _WGS84.match(file.content)
            else None
            for file, fixes in zip(files, each, strict=True)
        ]


def _loader(file: File, options: ReadOptions, report: Report) -> CsvLoader:
    content = as_utf8(file.content, report)
    if not (header := _HEADER.match(content)) or header.end() == len(content):
        raise NoRowsError("The file has a header but no rows. Export it again.")
    if not _WGS84.match(header[0]):
        report.notes.append("A .plt file names a datum other than WGS 84, but was read as WGS 84.")
    first_row = str(content[header.end() :][:_MAX_ROW_BYTES], "utf-8", "replace").splitlines()[0].split(",")
    layout = CsvLayout(",", [str(n + 1) for n in range(len(first_row))], False, header.end(), [first_row])
    if len(first_row) < len(_COLUMNS):
        raise GpuflowError(f"The rows do not start with {', '.join(_COLUMNS)}. Export the file again.")
    return CsvLoader(csv_body(content, layout, file.truncated, report), layout, report, options.progress)


def _fixes(
    files: Sequence[File],
    cells: Sequence[arrow.AnyArray],
    counts: list[int],
    options: ReadOptions,
    report: Report,
) -> list[Fixes]:
    """Returns the fixes of each file, from the rows of them all."""
    columns = zip(cells, _COLUMNS, strict=True)
    y, x, starts, feet, days = (parse_numbers(arrow.plain(column), name)[0] for column, name in columns)
    # The days have ten decimals, and what is finer than a millisecond is rounding noise.
    millis = np.where(days > 0, np.rint((days - _DAYS_BEFORE_1970) * 86_400_000), np.nan)
    report.columns = {"time": "5", "x": "2", "y": "1"}
    time = None if (options.time or "").lower() == "none" else to_micros(millis, 1000)
    elevation = np.where(feet == _NO_ALTITUDE, np.nan, feet * _METRES_PER_FOOT)
    track, is_start = np.zeros(len(x), np.int32), starts == 1
    whole = apply_options(Fixes(x, y, track, np.empty(0), crs=WGS84), options, report)
    has_segments = is_start.any()
    return [
        Fixes(
            whole.x[own],
            whole.y[own],
            track[own],
            np.array([_track_id(file)], object),
            None if time is None else time[own],
            whole.crs,
            {"elevation": Column(elevation[own])},
            np.cumsum(is_start[own], dtype=np.int32) if has_segments else track[own],
        )
        for file, own in zip(files, starmap(slice, pairwise(accumulate(counts, initial=0))), strict=True)
    ]


def _track_id(file: File) -> str:
    """Names a track after its file and user (`Data/000/Trajectory/`): two may start in the same second."""
    *_, user, folder, _ = ["", "", *file.path.replace(os.sep, "/").split("/")]
    user = user if folder == "Trajectory" else ""
    return f"{user}/{file.stem}" if user else file.stem
