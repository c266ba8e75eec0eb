"""The signs that tracks were made from the wrong columns."""

from typing import NamedTuple

import numpy as np

from gpuflow.model.arrays import Bools, Ints, Points
from gpuflow.model.fixes import MICROS, NO_TIME
from gpuflow.model.report import TRIP_ROWS, Report
from gpuflow.model.steps import Steps, share_of, spread_of
from gpuflow.model.tracks import Tracks

JUDGED_FIXES = 20_000
_MIN_FIXES, _MIN_STEPS_FOR_LEAPS = 20, 50
"""Fewer than these show too little to doubt."""
_LEAP = 0.25
"""A distance, as a share of the usual one between any two fixes."""


class OrderedFixes(NamedTuple):
    """Fixes that are grouped by track and ordered in time."""

    places: Points
    starts_track: Bools
    time: Ints
    """Microseconds, or NO_TIME."""

    @classmethod
    def first_of(cls, tracks: Tracks) -> "OrderedFixes":
        count = min(tracks.points, JUDGED_FIXES)
        starts_track = np.zeros(count, bool)
        starts_track[tracks.offsets[: np.searchsorted(tracks.offsets, count)]] = True
        time = np.full(count, NO_TIME) if tracks.time is None else tracks.time[:count].copy()
        return cls(tracks.places(slice(count)), starts_track, time)

    @classmethod
    def joined(cls, parts: list["OrderedFixes"]) -> "OrderedFixes":
        return cls(*(np.concatenate(each)[:JUDGED_FIXES] for each in zip(*parts, strict=True)))


def implausibility(fixes: OrderedFixes) -> str | None:
    """Returns what is wrong with these as movement, with the options to check, or None."""
    places, time = fixes.places, fixes.time
    if len(places) < _MIN_FIXES:
        return None
    lengths = np.diff(np.flatnonzero(fixes.starts_track), append=len(places))
    if lengths[lengths <= 2].sum() > 0.9 * len(places):
        return "Nearly every track has only one or two fixes. If the data is not like that, check --id."
    tracks = np.cumsum(fixes.starts_track, dtype=np.int32)
    seconds = None if (time == NO_TIME).mean() > 0.5 else np.where(time == NO_TIME, np.nan, time / MICROS)
    steps = Steps(places, tracks, seconds, spread_of(places))
    if steps.at_once > 0.25:
        return "Tracks are often in several places at once, so they mix movers. Check --id and --time."
    if len(steps) >= _MIN_STEPS_FOR_LEAPS and share_of(steps.lengths > _LEAP * steps.spread) > 0.5:
        return (
            "Most steps leap across the whole area, as when the wrong columns are read. "
            "Check --id, --time, --x and --y."
        )
    return None


def warn_if_implausible(fixes: OrderedFixes, report: Report) -> None:
    if TRIP_ROWS not in report.notes and (doubt := implausibility(fixes)):
        report.warn(doubt)
