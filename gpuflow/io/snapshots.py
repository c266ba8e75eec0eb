"""The repeats in snapshots of a feed, each of which holds the last report of every vehicle."""

import numpy as np

from gpuflow.model.fixes import NO_TIME, Fixes
from gpuflow.model.report import Report

SNAPSHOT = "snapshot_epoch"
"""The column with the time of a fix's snapshot, in seconds since 1970. It marks fixes that may repeat."""

_ROUNDING_MICROS = 200_000
"""readsb gives a report's age to a tenth of a second, so its time differs a little between snapshots."""


def drop_repeated_reports(fixes: Fixes, report: Report) -> Fixes:
    """Keeps the first of the fixes from snapshots that have the same track, time and position."""
    if SNAPSHOT not in fixes.columns or fixes.time is None or fixes.columns[SNAPSHOT].labels is not None:
        return fixes
    rows = np.flatnonzero(np.isfinite(fixes.columns[SNAPSHOT].values) & (fixes.time != NO_TIME))
    time, *keys = (each[rows] for each in (fixes.time, fixes.y, fixes.x, fixes.track))
    order = np.lexsort([time, *keys])
    is_same = np.logical_and.reduce([each[order[1:]] == each[order[:-1]] for each in keys])
    is_same &= np.diff(time[order]) <= _ROUNDING_MICROS
    repeats = np.zeros(len(fixes), bool)
    repeats[rows[order[1:][is_same]]] = True
    return fixes.without(repeats, "repeat of a report", report)
