"""The points of a GPS recording, whose format fixes what is the position, the time and the track."""

from array import array
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gpuflow.io import arrow
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.tables.attributes import attribute_columns
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.tables.time_column import parse_times
from gpuflow.model.arrays import Floats
from gpuflow.model.crs import WGS84, to_wgs84
from gpuflow.model.fixes import MICROS, NO_TIME, Fixes, to_micros
from gpuflow.model.report import Report

LON, LAT, TIME = "lon", "lat", "time"


class GpsRecording:
    """Collects points: dicts with LON and LAT in degrees, perhaps TIME, and any other values."""

    def __init__(self, label: str, report: Report) -> None:
        self._label, self._report = label, report
        self._points = RecordBuilder(report)
        # The first track takes any points that come before `start_track`.
        self._names: list[str | None] = [None]
        self._track_starts, self._segment_starts = array("q", [0]), array("q")
        self.add = self._points.add

    def __len__(self) -> int:
        return len(self._points)

    def start_track(self) -> None:
        self._names.append(None)
        self._track_starts.append(len(self))

    def name_track(self, name: str | None) -> None:
        self._names[-1] = name

    def start_segment(self) -> None:
        self._segment_starts.append(len(self))

    def columns(self) -> dict[str, pa.Array]:
        return self._points.columns()

    def to_file(self, columns: Mapping[str, pa.Array], options: ReadOptions) -> ParsedFile:
        """Returns the fixes of `columns`, which are those of `columns()` after any work by the reader."""
        report, others = self._report, dict(columns)
        none = pa.nulls(len(self), pa.float64())
        x, y = (parse_numbers(others.pop(name, none), name, prefer_comma=True)[0] for name in (LON, LAT))
        if not (np.isfinite(x) & np.isfinite(y)).any():
            count = len(self)
            problem = f"None of the {count:,} records has a position" if count else "There is no track"
            raise NoRowsError(f"{problem}. Give a recording that was made with GPS.")
        sizes = np.diff(self._track_starts, append=len(self))
        report.drop("empty track", (sizes[1:] == 0).sum())
        track = np.repeat(np.arange(np.count_nonzero(sizes), dtype=np.int32), sizes[sizes > 0])
        report.columns = {"x": LON, "y": LAT}
        time, times = None, others.pop(TIME, none)
        if times.null_count < len(times) and (options.time or "").lower() != "none":
            report.columns["time"] = TIME
            time, _ = parse_times(times, TIME, None, track, options.replace(fps=None), report)
        segment = np.searchsorted(self._segment_starts, np.arange(len(self)), "right").astype(np.int32)
        fixes = Fixes(x, y, track, self._ids()[sizes > 0], time, WGS84, attribute_columns(others), segment)
        return ParsedFile(apply_options(fixes, options, report), report, shares_ids=False)

    def _ids(self) -> NDArray[Any]:
        """Returns the tracks' ids. A track with no name is called after the file."""
        many = len(self._names) > 2
        ids = [name or self._label + (f" {at}" if many else "") for at, name in enumerate(self._names)]
        return np.array(ids, object)


def as_timestamps(seconds: Floats) -> pa.Array:
    """Converts seconds since 1970, UTC, to Arrow timestamps. NaN becomes null."""
    micros = to_micros(seconds, MICROS)
    return arrow.null_unless(micros != NO_TIME, arrow.from_numpy(micros)).view(pa.timestamp("us", "UTC"))


def apply_options(fixes: Fixes, options: ReadOptions, report: Report) -> Fixes:
    """Applies `options` to fixes that are in degrees whatever they say, as they may be for other files."""
    if options.x or options.y or options.id:
        report.notes.append("--id, --x and --y are not used for GPS recordings, which have no such columns.")
    if options.planar:
        return replace(fixes, crs=None)
    if options.crs in (None, WGS84):
        return fixes
    report.notes.append(f"GPS recordings are in degrees, which were converted to {options.crs} (--crs).")
    x, y = to_wgs84(options.crs).transform(fixes.x, fixes.y, direction="INVERSE")
    return replace(fixes, x=np.asarray(x), y=np.asarray(y), crs=options.crs)
