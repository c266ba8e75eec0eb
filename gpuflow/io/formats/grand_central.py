"""Grand Central's annotations: a file for each person, with x, y and the frame on lines of their own."""

import re

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import head_text
from gpuflow.io.text_encoding import as_utf8
from gpuflow.model.fixes import MICROS, Fixes, to_micros
from gpuflow.model.report import Report

NAME = "Grand Central annotations"
SUFFIXES = (".txt",)

_START = re.compile(r"\s*(?:(?:-?\d{1,4} *[\r\n]\s*){2}(?:\d*[02468])?0 *(?:[\r\n]\s*|\Z)){1,4}")
"""Two pixels and a frame. Every 20th frame was annotated."""
_HEAD, _FRAME_RATE = 400, 25.0


def recognises(file: File) -> bool:
    start = _START.match(head := head_text(file, _HEAD))
    return start is not None and (len(start[0].split()) == 12 or start.end() == len(head))


def read(file: File, options: ReadOptions) -> ParsedFile:
    numbers = bytes(as_utf8(file.content, Report())).split()
    try:
        x, y, frame = np.array(numbers, np.float64).reshape(-1, 3).T.copy()
    except ValueError:
        raise GpuflowError(
            "The lines start as Grand Central's x, y and frame, but do not go on so. Copy the file again."
        ) from None
    report = Report(columns={"time": "frame", "x": "x", "y": "y"})
    if options.fps is None:
        report.notes.append(f"Lines were read as Grand Central's x, y and frame, at --fps {_FRAME_RATE:g}.")
    has_time = (options.time or "").lower() != "none"
    time = to_micros(frame, MICROS / (options.fps or _FRAME_RATE)) if has_time else None
    track, ids = np.zeros(len(x), np.int32), np.array([file.stem], object)
    fixes = Fixes(x, y, track, ids, time, options.crs, y_down=options.crs is None)
    return ParsedFile(fixes, report, shares_ids=False)
