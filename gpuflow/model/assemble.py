"""From one value for each fix to the fields of Tracks: the structural half of cleaning."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.errors import GpuflowError
from gpuflow.model import earth
from gpuflow.model.arrays import Floats, Ints, Ints32
from gpuflow.model.fixes import NO_TIME, NO_TRACK, Fixes, chunks
from gpuflow.model.frame import Frame
from gpuflow.model.grouping import in_order, run_starts
from gpuflow.model.plane import fit_plane
from gpuflow.model.report import Report
from gpuflow.model.validation import checked_fixes

_HALF_THE_EARTH = 2**31
"""In steps."""


def assemble(
    x: ArrayLike, y: ArrayLike, track: ArrayLike | None, time: ArrayLike | None, crs: object
) -> dict[str, Any]:
    return assemble_fixes(checked_fixes(x, y, track, time, crs), Report())


def assemble_fixes(fixes: Fixes, report: Report) -> dict[str, Any]:
    """The keyword arguments of Tracks. What is dropped or repaired is added to `report`."""
    fixes = _complete(fixes, report)
    if (crs := fixes.crs) is None:
        fixes, frame = fit_plane(fixes, report)
        fixes = in_order(fixes, report)
        x, y = _rounded(fixes, frame.to_steps)
        breaks = np.empty(0, np.int64)
    else:
        fixes = in_order(earth.in_degrees(fixes, report), report)
        frame = Frame.geographic(crs, earth.central_longitude(fixes.x, fixes.track))
        x, y = _rounded(fixes, frame.degrees_to_steps)
        breaks = earth.steps_longer_than(_HALF_THE_EARTH, x, fixes.track)
        report.repair("line broken at the edge of the map", len(breaks))
    starts = run_starts(fixes.track)
    return {
        "x": x,
        "y": y,
        "offsets": np.append(starts, len(fixes)),
        "ids": fixes.ids[fixes.track[starts]],
        "frame": frame,
        "time": _times(fixes, report),
        "breaks": breaks,
        "report": report,
    }


def _complete(fixes: Fixes, report: Report) -> Fixes:
    fixes = fixes.without(~(np.isfinite(fixes.x) & np.isfinite(fixes.y)), "no position", report)
    fixes = fixes.without(fixes.track == NO_TRACK, "no id", report)
    if not len(fixes):
        raise GpuflowError(f"No fix is left to use: {report.one_line()}. Check --x, --y and --id.")
    return fixes


def _rounded(
    fixes: Fixes, to_steps: Callable[[Floats, Floats], tuple[Floats, Floats]]
) -> tuple[Ints32, Ints32]:
    x, y = np.empty(len(fixes), np.int32), np.empty(len(fixes), np.int32)
    for part in chunks(len(fixes)):
        for rounded, steps in zip((x, y), to_steps(fixes.x[part], fixes.y[part]), strict=True):
            steps += 0.5
            # The map's eastern edge is one step past the largest int32.
            rounded[part] = np.floor(steps, out=steps).clip(-(2**31), 2**31 - 1, out=steps)
    return x, y


def _times(fixes: Fixes, report: Report) -> Ints | None:
    if fixes.time is None:
        return None
    if untimed := np.count_nonzero(fixes.time == NO_TIME):
        report.notes.append(f"Fixes with no time were kept: {untimed:,} of {len(fixes):,}.")
    return None if untimed == len(fixes) else np.require(fixes.time, requirements=["C", "W"])
