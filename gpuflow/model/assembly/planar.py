"""The frame that fits planar fixes, once the positions that would ruin it are dropped."""

from collections.abc import Sequence

import numpy as np

from gpuflow.model.arrays import Floats, Points
from gpuflow.model.assembly.decisions import LOCAL_DECIDER, Decider, NoFixes
from gpuflow.model.assembly.order import hash64, run_starts
from gpuflow.model.box import Box
from gpuflow.model.fixes import Fixes
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

_FINE_RESOLUTION = 2.0**-6
_MIN_BULK_RADIUS_UNITS = 2.0**16
"""The fewest fixed-point units from the middle of the bulk of the data to its edge."""
_SAMPLE = 10_000
_MAX_VALUE, _MIN_VALUE = 1e300, 1e-290
"""The range of magnitudes beyond which the frame's own arithmetic would overflow."""
_ABSURD = "absurdly far from the rest"


def fit_plane(fixes: Fixes, report: Report, decider: Decider = LOCAL_DECIDER) -> tuple[Fixes, Frame]:
    """Drops the fixes that are absurdly far from the rest, and returns the others with their frame."""
    extent = Box.around(fixes.x, fixes.y)
    if max(map(abs, extent)) > _MAX_VALUE:
        fixes = drop_overflowing(fixes, report)
        if not len(fixes):
            raise NoFixes(f"Every position is beyond {_MAX_VALUE:g}. Check --x and --y.")
        extent = Box.around(fixes.x, fixes.y)
    frame = decider.decide(_frame_around, extent)
    if frame.resolution <= _FINE_RESOLUTION:
        return fixes, frame
    bulk = decider.decide(_bulk_of, _sample_positions(fixes.x, fixes.y))
    if bulk is not None and frame.resolution > (wanted := bulk[1]):
        centre = bulk[0]
        absurd = np.maximum(np.abs(fixes.x - centre.real), np.abs(fixes.y - centre.imag)) > wanted * 2.0**29
        if decider.any(absurd.any()):
            fixes = fixes.without(absurd, _ABSURD, report)
            if not len(fixes):
                raise NoFixes("Every position is absurdly far from the rest. Check --x and --y.")
            return fit_plane(fixes, report, decider)
    step = frame.resolution
    report.notes.append(f"The positions spread so far that they were rounded to steps of {step:g}.")
    return fixes, frame


def drop_overflowing(fixes: Fixes, report: Report) -> Fixes:
    return fixes.without(np.maximum(np.abs(fixes.x), np.abs(fixes.y)) > _MAX_VALUE, _ABSURD, report)


def _frame_around(extents: Sequence[Box]) -> Frame:
    extent = Box.union_of(extents)
    return Frame.planar(extent.grown(_MIN_VALUE) if 0 < max(map(abs, extent)) < _MIN_VALUE else extent)


def _sample_positions(x: Floats, y: Floats) -> Points:
    """Samples distinct positions, so that a no-data value counts once however many rows have it.

    They are picked by their hashes, so the samples of partitions contain that of the whole.
    """
    if len(x) > _SAMPLE:
        hashes = hash64(hash64((x + 0.0).view(np.uint64)) + (y + 0.0).view(np.uint64))
        ordered = np.sort(hashes)
        picked = hashes <= ordered[run_starts(ordered)[:_SAMPLE][-1]]
        x, y = x[picked], y[picked]
    return np.unique(x + 1j * y)


def _bulk_of(samples: Sequence[Points]) -> tuple[complex, float] | None:
    """Returns the middle of the bulk of the positions, and the resolution that it needs."""
    pooled = np.concatenate(samples)
    places = _sample_positions(pooled.real, pooled.imag)
    if len(places) < 3:
        return None
    x, y = (np.quantile(values, 0.5, method="lower") for values in (places.real, places.imag))
    distances = np.maximum(np.abs(places.real - x), np.abs(places.imag - y))
    radius = float(np.quantile(distances, 0.75, method="lower"))
    return complex(x, y), max(_FINE_RESOLUTION, radius / _MIN_BULK_RADIUS_UNITS)
