"""PeTrack's text export: comments, then id, frame, x, y and z on each line."""

import re
from dataclasses import replace

from gpuflow.io.formats import delimited
from gpuflow.io.options import ReadOptions
from gpuflow.io.parsed_file import ParsedFile
from gpuflow.io.sources.files import File
from gpuflow.io.sources.signatures import head_text, sniff_kind
from gpuflow.io.tables.table_reader import read_table
from gpuflow.model.report import Report

NAME = "PeTrack"
SUFFIXES = (".txt",)

_SIGNATURE = re.compile(r"^#.*PeTrack|^#\s*id\s+fr(ame)?\s+x\b", re.IGNORECASE | re.MULTILINE)
_FRAME_RATE = re.compile(r"^#\s*frame ?rate\D*?(\d+(?:\.\d+)?)", re.IGNORECASE | re.MULTILINE)
_COLUMNS = ["id", "frame", "x", "y", "z"]


def recognises(file: File) -> bool:
    return sniff_kind(file) is None and _SIGNATURE.search(_head(file)) is not None


def read(file: File, options: ReadOptions) -> ParsedFile:
    report, head = Report(), _head(file)
    table = delimited.table(file, options, report)
    if table.bare_rows is not None:
        names = (_COLUMNS + table.names[len(_COLUMNS) :])[: len(table.names)]
        table = replace(table, names=names, bare_rows=None)
    if options.fps is None and (rate := _FRAME_RATE.search(head)):
        options = options.replace(fps=float(rate[1]) or None)
    if re.search(r"\bx/cm\b", head):
        report.notes.append("Positions are in centimetres, as the file has them.")
    options = options.replace(id=options.id or "1", time=options.time or "2")
    # Each run of an experiment numbers its people from 1.
    return replace(read_table(table, options, report), shares_ids=False)


def _head(file: File) -> str:
    return head_text(file).replace("\r", "\n")
