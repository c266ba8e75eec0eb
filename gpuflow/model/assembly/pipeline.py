"""From one value for each fix to the fields of Tracks: the structural half of cleaning."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpuflow.model.arrays import Floats, Ints, Ints32
from gpuflow.model.assembly import geographic
from gpuflow.model.assembly.decisions import LOCAL_DECIDER, Decider, NoFixes
from gpuflow.model.assembly.order import FixOrder, order_of, run_starts
from gpuflow.model.assembly.planar import fit_plane
from gpuflow.model.assembly.validation import checked_fixes
from gpuflow.model.column import lazy_columns, take_columns
from gpuflow.model.fixes import NO_TIME, NO_TRACK, Fixes, check_count
from gpuflow.model.frame import Frame
from gpuflow.model.parallel import for_chunks
from gpuflow.model.report import Report

_HALF_THE_EARTH = 2**31
"""In steps."""


def assemble(
    x: ArrayLike, y: ArrayLike, track: ArrayLike | None, time: ArrayLike | None, crs: object
) -> dict[str, Any]:
    return assemble_fixes(checked_fixes(x, y, track, time, crs), Report())


def assemble_fixes(fixes: Fixes, report: Report, whole: Decider = LOCAL_DECIDER) -> dict[str, Any]:
    """The keyword arguments of Tracks. What is dropped or repaired is added to `report`."""
    fixes = _complete(fixes, report)
    if (crs := fixes.crs) is None:
        fixes, frame = fit_plane(fixes, report, whole)
        order = order_of(fixes, report)
        x, y = _rounded(fixes, order, frame.to_fixed)
        breaks = np.empty(0, np.int64)
    else:
        fixes = geographic.in_degrees(fixes, report, whole)
        order = order_of(fixes, report)
        frame = Frame.geographic(crs, geographic.central_longitude(fixes.x, order, whole))
        x, y = _rounded(fixes, order, frame.degrees_to_fixed)
        breaks = geographic.steps_longer_than(_HALF_THE_EARTH, x, order.track)
        report.repair("line broken at the edge of the map", len(breaks))
    starts = run_starts(order.track)
    if fixes.segment is not None:
        breaks = np.union1d(breaks, np.setdiff1d(run_starts(order.of(fixes.segment)), starts))
    return {
        "x": x,
        "y": y,
        "offsets": np.append(starts, len(fixes)),
        "ids": fixes.ids[order.track[starts]],
        "frame": frame,
        "time": _times(order.time, report, whole),
        "breaks": breaks,
        "report": report,
        "columns": lazy_columns(
            fixes.columns if order.rows is None else take_columns(fixes.columns, order.rows)
        ),
        "y_down": fixes.y_down and crs is None,
    }


def _complete(fixes: Fixes, report: Report) -> Fixes:
    check_count(len(fixes))
    fixes = fixes.without(~(np.isfinite(fixes.x) & np.isfinite(fixes.y)), "no position", report)
    fixes = fixes.without(fixes.track == NO_TRACK, "no id", report)
    if not len(fixes):
        raise no_fixes_error(report)
    return fixes


def no_fixes_error(report: Report) -> NoFixes:
    return NoFixes(f"No fix is left to use: {report.one_line()}. Check --x, --y and --id.")


def _rounded(
    fixes: Fixes, order: FixOrder, to_fixed: Callable[[Floats, Floats], tuple[Floats, Floats]]
) -> tuple[Ints32, Ints32]:
    # Side by side, x and y cost one cache miss instead of two when they are put in order.
    pairs = np.empty((len(fixes), 2), np.int32)
    x, y = np.empty(len(fixes), np.int32), np.empty(len(fixes), np.int32)

    def round_off(part: slice) -> None:
        targets = (x, y) if order.rows is None else pairs.T
        for rounded, steps in zip(targets, to_fixed(fixes.x[part], fixes.y[part]), strict=True):
            steps += 0.5
            # The map's eastern edge is one step past the largest int32.
            rounded[part] = np.floor(steps, out=steps).clip(-(2**31), 2**31 - 1, out=steps)

    for_chunks(round_off, len(fixes))
    if (rows := order.rows) is not None:

        def put_in_order(part: slice) -> None:
            x[part], y[part] = pairs.take(rows[part], 0).T

        for_chunks(put_in_order, len(fixes))
    return x, y


def _times(time: Ints | None, report: Report, whole: Decider) -> Ints | None:
    if time is None:
        return None
    if counts := whole.decide(_untimed_of_all, (int(np.count_nonzero(time == NO_TIME)), len(time))):
        untimed, fixes = counts
        report.notes.append(f"Fixes with no time were kept: {untimed:,} of {fixes:,}.")
        if untimed == fixes:
            return None
    return np.require(time, requirements=["C", "W"])


def _untimed_of_all(counts: Sequence[tuple[int, int]]) -> tuple[int, int] | None:
    untimed, fixes = map(sum, zip(*counts, strict=True))
    return (untimed, fixes) if untimed else None
