"""The Edinburgh Informatics Forum's tracks, which are MATLAB text: `TRACK.R1=[[x y frame];...];`."""

import re
from dataclasses import replace

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io import arrow
from gpuflow.io.known_layout import ID, read_known
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File, report_truncation
from gpuflow.io.sources.signatures import head_text
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.report import Report

NAME = "Edinburgh Forum tracks"
SUFFIXES = (".txt",)

_SIGNATURE = re.compile(r"\s*(% Total number of trajectories in file|(Properties|TRACK)\.R\d+=\[)")
_TRACK = re.compile(r"TRACK\.(R\d+)=([^\r\n]*)")
_POINT = re.compile(r"\[" + " +".join([r"(-?\d+(?:\.\d+)?)"] * 3) + r"\]")
_FRAME_RATE = 9.0


def recognises(file: File) -> bool:
    return _SIGNATURE.match(head_text(file, 200)) is not None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report, names, points = Report(), [], []
    text = str(as_utf8(file.content, report, options.encoding), "utf-8", "replace")
    for name, listed in _TRACK.findall(text):
        found = _POINT.findall(listed)
        report.drop("unreadable position", max(listed.count("[") - 1 - len(found), 0))
        names += [name] * len(found)
        points += found
    if not points:
        raise GpuflowError("The file of Edinburgh Forum tracks has none, or is damaged. Copy it again.")
    if not text.rstrip().endswith(("];", "]]")):
        report_truncation(report)
    x, y, frame = map(arrow.from_numpy, np.array(points, np.float64).T.copy())
    if options.fps is None:
        report.notes.append(f"Frames were taken to be {_FRAME_RATE:g} to a second. See --fps.")
    given = options.replace(time=options.time or "frame", fps=options.fps or _FRAME_RATE)
    columns = {ID: arrow.from_values(np.array(names, object)), "frame": frame, "x": x, "y": y}
    part = read_known(file, columns, given, report, shares_ids=False)
    return replace(part, fixes=replace(part.fixes, y_down=part.fixes.crs is None))
