"""SUMO's floating car data: a track for each vehicle, person and container."""

import math
import re

import numpy as np
import pyarrow as pa

from gpuflow.io import arrow
from gpuflow.io.gps_recording import LAT, LON, TIME
from gpuflow.io.known_layout import ID, as_number, read_known
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import head_text
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.text.xml_stream import XmlReader, has_root
from gpuflow.model.report import Report

NAME = "SUMO FCD"
SUFFIXES = (".xml",)

_GEO_OPTION = re.compile(r'<fcd-output\.geo value="(true|1|on|yes)"', re.IGNORECASE)
_MAX_DEGREES_PER_METRE = 1e-3
"""A metre is about 1e-5 degrees, so steps this much shorter than the speed implies are in degrees."""


def recognises(file: File) -> bool:
    return has_root(file, ["fcd-export"], ".fcd")


def read(file: File, options: ReadOptions) -> ParsedFile:
    report = Report()
    reader = _FcdReader(RecordBuilder(report))
    reader.parse(file, options, report)
    columns = reader.records.columns()
    if columns and not options.planar and options.crs is None:
        if _is_geographic(file, columns):
            columns = {{"x": LON, "y": LAT}.get(name, name): each for name, each in columns.items()}
            report.notes.append("SUMO's x and y were read as degrees. If they are not, give --planar.")
        else:
            report.notes.append("SUMO's x and y were read as metres on a plane. If they are not, give --crs.")
    # Each run of a simulation uses the same ids.
    return read_known(file, columns, options.replace(fps=None), report, shares_ids=False)


def _is_geographic(file: File, columns: dict[str, pa.Array]) -> bool:
    """Judges by the values first: SUMO writes metres despite the option if the network has no projection."""
    x, y, time = (arrow.to_numpy(columns[name], np.float64, np.nan) for name in ("x", "y", TIME))
    if (np.abs(x) > 180).any() or (np.abs(y) > 90).any():
        return False
    if "speed" in columns:
        track = arrow.distinct(columns[ID])[1]
        order = np.argsort(track, kind="stable")
        with np.errstate(all="ignore"):
            metres = parse_numbers(columns["speed"], "speed")[0][order][1:] * np.diff(time[order])
            ratios = np.hypot(np.diff(x[order]), np.diff(y[order])) / metres
        ratios = ratios[(np.diff(track[order]) == 0) & (metres > 0.5) & np.isfinite(ratios)]
        if len(ratios):
            return bool(np.median(ratios) < _MAX_DEGREES_PER_METRE)
    return _GEO_OPTION.search(head_text(file, 1 << 16)) is not None


def _seconds(text: str) -> float:
    """Reads seconds, or the `HH:MM:SS` and `D:HH:MM:SS` of the option human-readable-time."""
    parts = map(as_number, reversed(text.split(":")))
    return sum(part * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False))


class _FcdReader(XmlReader):
    OPENS = frozenset({"timestep", "vehicle", "person", "container"})

    def __init__(self, records: RecordBuilder) -> None:
        super().__init__()
        self.records, self._time = records, math.nan
        self._kinds: dict[str, str] = {}

    def on_start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "timestep":
            self._time = _seconds(attributes.get("time", ""))
            return
        label = attributes.get("id", "")
        # A person may have the same id as a vehicle.
        if self._kinds.setdefault(label, name) != name:
            label = f"{name} {label}"
        x, y = as_number(attributes.get("x")), as_number(attributes.get("y"))
        fix = {ID: label, TIME: self._time, "x": x, "y": y, "kind": name}
        self.records.add(fix | attributes | fix)

    def on_end(self, name: str, text: str) -> None:
        """All the values are attributes."""
