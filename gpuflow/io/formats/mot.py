"""MOTChallenge text: a box on each line. A fix is the middle of the box's foot, in pixels with y down."""

import re
from dataclasses import replace

from gpuflow.io import arrow
from gpuflow.io.formats import delimited
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import NoRowsError, ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import head_text
from gpuflow.io.tables.numbers import parse_numbers
from gpuflow.io.tables.table_reader import read_table
from gpuflow.io.tables.vector_table import make_table
from gpuflow.model.report import Report

NAME = "MOTChallenge"
SUFFIXES = (".txt",)

_COLUMNS = ("frame", "id", "left", "top", "width", "height")
_MORE_COLUMNS = {9: ("confidence", "class", "visibility"), 10: ("confidence", "ground_x", "ground_y")}
_MAX_FRAMES = 10**8
"""The limit of frame numbers. Larger numbers are times or ids."""
_FRAME_RATE = re.compile(rb"frameRate *= *(\d+\.?\d*)")


def recognises(file: File) -> bool:
    """Whether most of the first rows look like boxes. The format has no signature and no header."""
    rows = list(filter(None, (re.findall(r'[^\s,;"]+', line) for line in head_text(file).splitlines()[:20])))
    if not rows or re.search("[a-df-z]", "".join(rows[0]), re.IGNORECASE):
        return False
    return sum(_is_box(row, file.name in ("gt.txt", "det.txt")) for row in rows) > len(rows) * 2 / 3


def _is_box(cells: list[str], is_expected: bool) -> bool:
    try:
        frame, track, _, _, width, height, *more = map(float, cells)
    except ValueError:
        return False
    # Ground truth has a flag after the box, and trackers' results end in -1.
    has_ending = len(more) in (3, 4) and (more[0] in (0, 1) or more[-2:] == [-1, -1])
    are_counts = frame.is_integer() and track.is_integer() and 0 <= frame < _MAX_FRAMES
    return are_counts and min(width, height) > 0 and (has_ending or is_expected)


def read(file: File, options: ReadOptions) -> ParsedFile:
    if options.x or options.y:
        return delimited.read(file, options)
    report = Report()
    table = options.on_table(delimited.table(file, options, report))
    names = (_COLUMNS + _MORE_COLUMNS.get(len(table.names), ("confidence",)))[: len(table.names)]
    if len(names) < len(_COLUMNS):
        return delimited.read(file, options)
    options.on_table(replace(table, names=[*names, *table.names[len(names) :]]))
    columns = dict(zip(names, map(arrow.plain, table.load(list(range(len(names))))), strict=True))
    frame, ids, left, top, width, height = (parse_numbers(columns[name], name)[0] for name in _COLUMNS)
    if (ids == -1).all():
        raise NoRowsError(
            "These are detections with no ids, not tracks. Give ground truth or a tracker's result."
        )
    del columns["left"], columns["top"]
    columns |= {
        "id": arrow.null_unless(ids >= 0, columns["id"]),
        # Frames count from 1, and the first is the video's time 0.
        "frame": arrow.from_numpy(frame - 1),
        "x": arrow.from_numpy(left + width / 2),
        "y": arrow.from_numpy(top + height),
    }
    report.notes.append(
        "The rows were read as MOTChallenge boxes. If they are not, name columns with --x and --y."
    )
    given = options.replace(id=options.id or "id", time=options.time or "frame", x="x", y="y")
    given = given.replace(fps=options.fps or _frame_rate(file))
    part = read_table(make_table(file.stem, columns), given, report)
    # Each sequence numbers its people from 1.
    return replace(part, fixes=replace(part.fixes, y_down=True), shares_ids=False)


def _frame_rate(file: File) -> float | None:
    settings = file.beside("seqinfo.ini") or file.beside("../seqinfo.ini") or b""
    rate = _FRAME_RATE.search(settings)
    return (float(rate[1]) or None) if rate else None
