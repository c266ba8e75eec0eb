"""The rows that their own table marks as having no valid fix."""

import re
from collections.abc import Mapping

import numpy as np

from gpuflow.io import arrow, column_names
from gpuflow.io.tables.attributes import is_scalar_type
from gpuflow.io.tables.coordinates import matching
from gpuflow.model.arrays import Bools
from gpuflow.model.report import Report

_FALSE, _TRUE = r"false|f|no|n|0(\.0)?", r"true|t|yes|y|1(\.0)?"
_NO_FIX = "no[ _-]?fix|not[ _-]?fixed|invalid|void"
_OF = "(gps|gnss|fix|position|location)"
_MARKS = [
    (re.compile(name), rf"^\s*({bad})\s*$", good and rf"^\s*({bad}|{good})?\s*$", only_on_earth)
    for name, bad, good, only_on_earth in (
        (f"(is)?{_OF}?valid(ity|fix)?", f"{_FALSE}|v|{_NO_FIX}", None, False),
        # In video, what is not visible is only hidden, and its position still holds.
        ("visible", "false", None, True),
        (f"(is|\\w*marked)?outlier|(is)?{_OF}?invalid", _TRUE, f"{_FALSE}|na", True),
        (
            "(has)?(gps|gnss)?fix(quality|type|mode|status)?|(gps|gnss)(quality|mode|status)",
            _NO_FIX,
            None,
            True,
        ),
        # Scales of quality differ, but none counts 0 as a fix. A status of 0 is a fix in ROS.
        ("(has)?(gps|gnss)?fix(quality|type)?|(gps|gnss)quality", f"{_FALSE}|none", None, True),
        ("status|mode|quality", "no[ _-]?fix", None, True),
        # V is void only beside NMEA's A. Elsewhere it may mean vacant.
        (f"({_OF}|rmc|nav)?status", "v|void", "a|active", True),
    )
]
"""A column's name, the values that mark a row, the only others that it may have, and if it needs degrees."""


def flagged_rows(
    names: list[str], cells: Mapping[int, arrow.AnyArray], present: Bools, on_earth: bool, report: Report
) -> Bools | None:
    """Marks and counts the rows that are flagged, among those with a position. Returns None if none is."""
    flagged = None
    for pattern, bad, allowed, only_on_earth in _MARKS:
        found = column_names.find([pattern], names) if on_earth or not only_on_earth else []
        for at in (at for at in found if at in cells and is_scalar_type(cells[at].type)):
            if arrow.is_numeric(cells[at].type) and not any(re.match(bad, digit) for digit in "01"):
                continue
            rows = matching(cells[at], bad) & present
            if not rows.any() or (
                allowed and matching(cells[at], allowed).sum() < len(rows) - cells[at].null_count
            ):
                continue
            new = rows if flagged is None else rows & ~flagged
            if np.count_nonzero(new) == np.count_nonzero(present if flagged is None else present & ~flagged):
                report.warn(f"Column {names[at]!r} marks every fix as invalid. They were read all the same.")
                continue
            report.drop(f"marked invalid in {names[at]!r}", np.count_nonzero(new))
            flagged = rows if flagged is None else flagged | rows
    return flagged
