"""The cleaning step that all readers share. It drops receivers' placeholders for "no position".

Grouping, ordering and the choice of frame follow in `assemble_fixes`.
"""

import numpy as np

from gpuflow.model.arrays import Bools
from gpuflow.model.assembly.decisions import LOCAL_DECIDER, Decider
from gpuflow.model.assembly.pipeline import assemble_fixes
from gpuflow.model.crs import WGS84
from gpuflow.model.fixes import NO_TRACK, Fixes
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

_AT_NULL_ISLAND = 0.01
_NEAR_NULL_ISLAND = 1.0
"""The distances from (0, 0), in degrees, that count as at it and as near it."""


def clean(fixes: Fixes, report: Report, whole: Decider = LOCAL_DECIDER) -> Tracks:
    fixes = drop_missing_ids(fixes, report)
    if fixes.crs == WGS84:
        fixes = fixes.without(_ais_placeholders(fixes, whole), "no position (181, 91)", report)
        fixes = fixes.without(_null_island_glitches(fixes, whole), "no position (0, 0)", report)
    return Tracks(**assemble_fixes(fixes, report, whole))


def drop_missing_ids(fixes: Fixes, report: Report) -> Fixes:
    return fixes.without(fixes.track == NO_TRACK, "no id", report)


def _ais_placeholders(fixes: Fixes, whole: Decider) -> Bools:
    """Marks the fixes at longitude 181 or latitude 91, which AIS sends when it has no position."""
    no_longitude, no_latitude = fixes.x == 181, fixes.y == 91
    past_180 = fixes.x > 180
    if whole.any(past_180.any() and (past_180 & (fixes.x <= 360) & ~no_longitude).any()):
        no_longitude[:] = False  # Longitudes run from 0 to 360, so 181 is one of them.
    missing: Bools = no_longitude | no_latitude
    return missing


def _null_island_glitches(fixes: Fixes, whole: Decider) -> Bools:
    """Marks the fixes at (0, 0) whose track never comes near it."""
    there = _within(_AT_NULL_ISLAND, fixes)
    if not whole.any(there.any()):
        return there
    elsewhere = ~there & np.isfinite(fixes.x) & np.isfinite(fixes.y)
    near = elsewhere & _within(_NEAR_NULL_ISLAND, fixes)
    tracks = fixes.track[there]
    # A track that is nowhere else is judged by the rest of the data.
    some_are_elsewhere, some_are_near = whole.any(elsewhere.any()), whole.any(near.any())
    all_are_far = some_are_elsewhere and not some_are_near
    has_others = np.isin(tracks, fixes.track[elsewhere])
    there[there] = np.where(has_others, ~np.isin(tracks, fixes.track[near]), all_are_far)
    return there


def _within(degrees: float, fixes: Fixes) -> Bools:
    return (fixes.y < degrees) & (fixes.y > -degrees) & (fixes.x < degrees) & (fixes.x > -degrees)
