"""The intervals in which crossings are counted. They keep to the clocks of a zone."""

from itertools import pairwise

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Ints
from gpuflow.model.fixes import MICROS
from gpuflow.model.time_filter import DAY, HOUR, TimeFilter

MAX_ROWS = 5_000_000
WEEK = 7 * DAY
ROUND_SECONDS = (
    *(1, 5, 15, 30),
    *(60 * minutes for minutes in (1, 5, 15, 30)),
    *(3600 * hours for hours in (1, 3, 6, 12)),
    *(86_400 * days for days in (1, 7, 28, 364)),
)
_FIRST_MONDAY = 4 * DAY


def round_interval(span: int, most: int) -> float:
    """Returns the shortest round interval, in seconds, of which `most` cover `span` microseconds."""
    return next((each for each in ROUND_SECONDS if each * MICROS * most >= span), span / MICROS / most)


def interval_starts(clock: TimeFilter, span: tuple[int, int], seconds: float, gates: int = 1) -> Ints:
    """Returns the start of each interval that holds a time of `span` which `clock` accepts.

    Days start at midnight and weeks on Monday. When the clocks change, a day is an hour shorter or longer.
    """
    edges, length = clock.edges(*span), max(round(min(seconds, 1e12) * MICROS), 1)
    if not len(edges):
        return edges
    first, last = int(edges[0]), int(edges[-1]) - 1
    if (rows := ((last - first) // length + 1) * gates) > MAX_ROWS:
        raise GpuflowError(
            f"That makes {rows:,} rows, and the limit is {MAX_ROWS:,}. Use a longer --interval."
        )
    origin = _FIRST_MONDAY if length % WEEK == 0 else 0
    # The first interval may start before a change of the clocks that the span itself does not have.
    days = np.append(np.arange(max(first - length, first - 400 * DAY) - DAY, last, DAY), last)
    offsets = np.unique(clock.local(days) - days).tolist()
    numbers = np.arange(
        (first + offsets[0] - origin) // length - 1, (last + offsets[-1] - origin) // length + 1
    )
    local, starts = numbers * length + origin, []
    is_missing = np.ones(len(local), np.bool_)
    for offset in offsets[::-1]:
        # An hour that is repeated starts again, but a longer interval just goes on.
        is_shown = (clock.local(local - offset) == local) & (is_missing | (length <= HOUR))
        starts.append(local[is_shown] - offset)
        is_missing &= ~is_shown
    for before, after in pairwise(offsets):  # The clocks skipped these times.
        skipped = local[is_missing]
        starts.append(skipped[clock.local(skipped - before) == skipped + after - before] - before)
    every = np.unique(np.concatenate(starts))
    stops = np.append(every[1:], np.iinfo(np.int64).max)
    passed = np.searchsorted(edges, every, "right")
    return np.asarray(every[(passed % 2 == 1) | (np.searchsorted(edges, stops) > passed)])
