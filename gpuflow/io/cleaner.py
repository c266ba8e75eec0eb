"""The cleaning step that readers and feeds share. It drops receivers' placeholders for "no position".

Grouping, ordering and the choice of frame follow in `assemble_fixes`.
"""

import numpy as np

from gpuflow.io.snapshots import drop_repeated_reports
from gpuflow.model.arrays import Bools
from gpuflow.model.assembly.decisions import LOCAL_DECIDER, Decider
from gpuflow.model.assembly.pipeline import assemble_fixes, drop_missing_ids
from gpuflow.model.crs import WGS84
from gpuflow.model.fixes import Fixes
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks

_AT_NULL_ISLAND = 0.01
_NEAR_NULL_ISLAND = 1.0
"""The distances from (0, 0), in degrees, that count as at it and as near it."""


def clean(fixes: Fixes, report: Report, decider: Decider = LOCAL_DECIDER) -> Tracks:
    fixes = drop_repeated_reports(drop_placeholders(fixes, report, decider), report)
    return Tracks(**assemble_fixes(fixes, report, decider))


def drop_placeholders(fixes: Fixes, report: Report, decider: Decider) -> Fixes:
    """Drops the fixes with no id, and those at a position that receivers send when they have none."""
    fixes = drop_missing_ids(fixes, report)
    if fixes.crs != WGS84:
        return fixes
    fixes = fixes.without(_ais_placeholders(fixes, decider), "no position (181, 91)", report)
    return fixes.without(_null_island_glitches(fixes, decider), "no position (0, 0)", report)


def _ais_placeholders(fixes: Fixes, decider: Decider) -> Bools:
    """Marks the fixes at longitude 181 or latitude 91, which AIS sends when it has no position."""
    no_longitude, no_latitude = fixes.x == 181, fixes.y == 91
    past_180 = fixes.x > 180
    if decider.ever("past 180", past_180.any() and (past_180 & (fixes.x <= 360) & ~no_longitude).any()):
        no_longitude[:] = False  # Longitudes run from 0 to 360, so 181 is one of them.
    missing: Bools = no_longitude | no_latitude
    return missing


def _null_island_glitches(fixes: Fixes, decider: Decider) -> Bools:
    """Marks the fixes at (0, 0) whose track never comes near it. A track only there is judged by the rest."""
    there = _within(_AT_NULL_ISLAND, fixes)
    if not (decider.is_live or decider.any(there.any())):
        return there
    elsewhere = ~there & np.isfinite(fixes.x) & np.isfinite(fixes.y)
    near = elsewhere & _within(_NEAR_NULL_ISLAND, fixes)
    if not decider.ever("near", near.any()):
        # They are glitches unless they are all there is. A feed is taken to go elsewhere in time.
        return there & (decider.is_live or decider.any(elsewhere.any()))
    has_others = decider.ever_in_track("elsewhere", elsewhere, fixes, there, earlier=True)
    there[there] = has_others & ~decider.ever_in_track("near", near, fixes, there, earlier=False)
    return there


def _within(degrees: float, fixes: Fixes) -> Bools:
    return (fixes.y < degrees) & (fixes.y > -degrees) & (fixes.x < degrees) & (fixes.x > -degrees)
