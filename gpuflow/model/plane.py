"""Planar fixes: the frame that fits them, once positions that would ruin it are gone."""

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Bools
from gpuflow.model.box import Box
from gpuflow.model.fixes import Fixes
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

_FINE_STEP = 2.0**-6
_STEPS_FOR_THE_BULK = 2.0**16
"""A step is too coarse if the bulk of the data gets fewer of them from its middle to its edge."""
_SAMPLE = 100_000
_LARGEST, _SMALLEST = 1e300, 1e-290
"""Beyond these, the frame's own arithmetic would overflow."""
_ABSURD = "absurdly far from the rest"


def fit_plane(fixes: Fixes, report: Report) -> tuple[Fixes, Frame]:
    extent = Box.around(fixes.x, fixes.y)
    if max(map(abs, extent)) > _LARGEST:
        fixes = fixes.without(np.maximum(np.abs(fixes.x), np.abs(fixes.y)) > _LARGEST, _ABSURD, report)
        if not len(fixes):
            raise GpuflowError(f"Every position is beyond {_LARGEST:g}. Check --x and --y.")
        extent = Box.around(fixes.x, fixes.y)
    frame = Frame.planar(extent.grown(_SMALLEST) if 0 < max(map(abs, extent)) < _SMALLEST else extent)
    if frame.step > _FINE_STEP and (absurd := _absurd(fixes, frame.step)).any():
        return fit_plane(fixes.without(absurd, _ABSURD, report), report)
    if frame.step > _FINE_STEP:
        report.notes.append(f"The positions spread so far that they were rounded to steps of {frame.step:g}.")
    return fixes, frame


def _absurd(fixes: Fixes, step: float) -> Bools:
    """The fixes that must go for the bulk of the data to get a step finer than `step`, if it needs one."""
    stride = len(fixes) // _SAMPLE + 1
    # Among distinct places, a no-data value counts once however many rows have it.
    places = np.unique(fixes.x[::stride] + 1j * fixes.y[::stride])
    x, y = (np.quantile(values, 0.5, method="lower") for values in (places.real, places.imag))
    distances = np.maximum(np.abs(places.real - x), np.abs(places.imag - y))
    radius = np.quantile(distances, 0.75, method="lower")
    wanted = max(_FINE_STEP, radius / _STEPS_FOR_THE_BULK)
    if len(places) < 3 or step <= wanted:
        return np.zeros(len(fixes), bool)
    absurd: Bools = np.maximum(np.abs(fixes.x - x), np.abs(fixes.y - y)) > wanted * 2.0**29
    return absurd
