"""Fixes: the input as it stands between reading and Tracks, in any order and not yet rounded."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32
from gpuflow.model.column import Column, take_columns
from gpuflow.model.parallel import chunks
from gpuflow.model.report import Report
from gpuflow.model.sources import Sources

NO_TIME = np.iinfo(np.int64).min
NO_TRACK = -1
MICROS = 1_000_000
"""The microseconds in a second."""
TIME_LIMIT = 253_402_300_800 * MICROS
"""The start of the year 10000. Nothing further from 1970 is a time."""
MAX_FIXES = 2**31 - 1


@dataclass(frozen=True)
class Fixes:
    """The columns of the input, with a row for each fix."""

    x: Floats
    """Positions in the input's coordinates, with NaN where there is none."""
    y: Floats
    track: Ints32
    """Each fix's index into `ids`, or NO_TRACK."""
    ids: NDArray[Any]
    """The tracks' ids, in order of first appearance."""
    time: Ints | None = None
    """Microseconds since 1970, UTC, or NO_TIME."""
    crs: str | None = None
    columns: Mapping[str, Column] = field(default_factory=dict)
    segment: Ints32 | None = None
    """A track's line breaks where this changes, as from one GPX segment to the next."""
    y_down: bool = False
    source: NDArray[Any] | None = None
    """The number of each fix's input, if there are several. It is no column yet, which would cost more."""
    sources: Sources | None = None

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: Bools | Ints) -> "Fixes":
        return replace(
            self,
            x=self.x[rows],
            y=self.y[rows],
            track=self.track[rows],
            time=None if self.time is None else self.time[rows],
            columns=take_columns(self.columns, rows),
            segment=None if self.segment is None else self.segment[rows],
            source=None if self.source is None else self.source[rows],
        )

    def without(self, rows: Bools, reason: str, report: Report) -> "Fixes":
        """Returns the fixes other than `rows`, and counts those left out in `report`."""
        count = int(np.count_nonzero(rows))
        report.drop(reason, count)
        return self.take(~rows) if count else self


def check_count(fixes: int) -> None:
    if fixes > MAX_FIXES:
        raise GpuflowError(
            f"There are {fixes:,} fixes, and the limit is {MAX_FIXES:,}. Give --memory, or read fewer."
        )


def to_micros(counts: Floats, micros_each: float) -> Ints:
    """Converts counts of some unit to microseconds, with NO_TIME for those that cannot be a time."""
    micros = np.empty(len(counts), np.int64)
    with np.errstate(over="ignore"):
        for part in chunks(len(counts)):
            scaled = np.rint(counts[part] * micros_each)
            scaled[~(np.abs(scaled) < TIME_LIMIT)] = NO_TIME
            micros[part] = scaled
    return micros
