"""Tracktable's .traj: a trajectory on each line, as its header, the header of its points, and the points."""

import csv
import re
from collections import Counter
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.gps_recording import LAT, LON, TIME
from gpuflow.io.known_layout import ID, read_known
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.sources.signatures import head_text
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.io.tables.records import RecordBuilder
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.report import Report

NAME = "Tracktable .traj"
SUFFIXES = (".traj",)

_SIGNATURE = re.compile(r"\s*(?:#.*\s+)*+\*T\*([,\t;| ])")
_UUID = re.compile(r"[0-9a-f-]{36}")


def recognises(file: File) -> bool:
    return _SIGNATURE.match(head_text(file, 1024)) is not None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report, domains, seen = Report(), set[str](), Counter[str]()
    content, records = as_utf8(file.content, report, options.encoding), RecordBuilder(report)
    delimiter = match[1] if (match := _SIGNATURE.match(head_text(file, 1024))) else ","
    for line in re.finditer(rb"[^\r\n]+", content):
        options.progress(line.start() / len(content))
        if not (text := line[0].decode(errors="replace").strip(" ")) or text.startswith("#"):
            continue
        is_last = line.end() == len(content)
        try:
            cells = next(csv.reader([text], delimiter=delimiter, escapechar="\\"))
            domain, points, is_whole = _trajectory(cells)
        except (ValueError, IndexError, csv.Error):
            domain, points, is_whole = "", [], False
        if not is_whole and not is_last:
            report.drop("unreadable line", 1)
            continue
        if not is_whole:
            report_truncation(report)
        if points:
            domains.add(domain)
            # One object may have many trajectories, and each is a track.
            name = points[0].get("object_id") or file.stem
            seen[name] += 1
            label = {ID: name if seen[name] == 1 else f"{name} ({seen[name]})"}
            for point in points:
                records.add(label | point | label)
    if not (columns := records.columns()) and report.dropped:
        raise GpuflowError("The Tracktable file is damaged or cut short. Write it again.")
    if columns and _is_geographic(domains, columns["x"], columns["y"], options):
        columns = {{"x": LON, "y": LAT}.get(name, name): each for name, each in columns.items()}
        lon = parse_numbers(columns[LON], LON)[0]
        if (np.abs(lon) > 360).any():  # Longitudes run on past the date line, so that a line has no jump.
            columns[LON] = arrow.from_numpy((np.where(np.isinf(lon), np.nan, lon) + 180) % 360 - 180)
        if "generic" in domains:
            report.notes.append("The domain 'generic' was read as degrees. If it is not, give --planar.")
    return read_known(file, columns, options, report, shares_ids=False)


def _trajectory(cells: list[str]) -> tuple[str, list[dict[str, Any]], bool]:
    """Returns a line's domain and points, and whether it has as many as it says."""
    at = 2 if _UUID.fullmatch(cells[1]) else 1  # Early versions have no UUID.
    domain, count, start = cells[at], int(cells[at + 1]), at + 3
    if not count:
        return domain, [], True
    at = cells.index("*P*", start)
    # Each property of the trajectory has a name, a type and a value.
    shared = dict(zip(cells[start:at:3], cells[start + 2 : at : 3], strict=True))
    dimensions, has_id, has_time, properties = map(int, cells[at + 2 : at + 6])
    if cells[0] != "*T*" or dimensions not in (2, 3) or properties < 0:
        raise ValueError
    start = at + 6 + 2 * properties
    names = ["object_id"] * bool(has_id) + [TIME] * bool(has_time) + ["x", "y", "z"][:dimensions]
    taken = {*names, ID, LON, LAT}
    names += [f"{name}_2" if name in taken else name for name in cells[at + 6 : start : 2]]
    shared = {f"{name}_2" if name in taken else name: value for name, value in shared.items()}
    values, width = cells[start:], len(names)
    is_whole = len(values) >= count * width and not any(values[count * width :])
    # The last value of a line that is cut short may be only part of itself.
    count = count if is_whole else (len(values) - 1) // width
    rows = (values[n * width : (n + 1) * width] for n in range(count))
    return domain, [shared | dict(zip(names, row, strict=True)) for row in rows], is_whole


def _is_geographic(domains: set[str], x: arrow.AnyArray, y: arrow.AnyArray, options: ReadOptions) -> bool:
    """Early versions call every domain `generic`, which is taken for the Earth if the values fit."""
    if domains == {"generic"} and options.crs is None:
        east, north = (np.abs(parse_numbers(each, "x")[0]) for each in (x, y))
        return not ((east > 540).any() or (north > 90).any())
    return "terrestrial" in domains
