"""Positions as steps. A feed's Frame is chosen from its first fixes, and must then hold all that come."""

from dataclasses import replace

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.arrays import Ints32
from gpuflow.model.assembly import geographic
from gpuflow.model.box import Box
from gpuflow.model.crs import WGS84
from gpuflow.model.fixes import NO_TRACK, Fixes
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

_NEAR_THE_DATE_LINE = 150
_AT_NULL_ISLAND, _NEAR_NULL_ISLAND = 0.01, 1.0
_PLANAR_REACHES = 2.0**11, 2.0**21
"""From 0, in planar units. The second leaves steps of 1 mm to data in metres."""
_FAR = "too far from the first fixes; give --bounds"


class FeedCleaner:
    def __init__(self, expected: Box | None = None) -> None:
        """`expected` is where planar fixes will be, if the user has said so."""
        self.frame: Frame | None = None
        self._expected = expected
        self._is_near_null_island = False

    def usable(self, fixes: Fixes, report: Report) -> Fixes:
        """Those that have a place and a track. On the Earth, they are then in degrees."""
        if self.frame is not None and fixes.crs != self.frame.crs:
            raise GpuflowError(
                f"These fixes are {fixes.crs or 'planar'}, but the first were {self.frame.crs or 'planar'}. "
                "Give --crs or --planar for all."
            )
        fixes = fixes.without(~(np.abs(fixes.x) + np.abs(fixes.y) < 1e300), "no position", report)
        fixes = fixes.without(fixes.track == NO_TRACK, "no id", report)
        if fixes.crs == WGS84:
            fixes = fixes.without((fixes.x == 181) | (fixes.y == 91), "no position (181, 91)", report)
            distances = np.maximum(np.abs(fixes.x), np.abs(fixes.y))
            there = distances < _AT_NULL_ISLAND
            self._is_near_null_island |= bool((~there & (distances < _NEAR_NULL_ISLAND)).any())
            fixes = fixes.without(there & (not self._is_near_null_island), "no position (0, 0)", report)
            if self.frame is not None:  # before, an error tells what is wrong with the columns
                fixes = fixes.without(
                    (np.abs(fixes.x) > 360) | (np.abs(fixes.y) > 90), "off the Earth", report
                )
        if fixes.crs is not None and len(fixes):
            fixes = replace(geographic.in_degrees(fixes, report), crs=fixes.crs)
        if self.frame is None and len(fixes):
            self.frame = self._frame_for(fixes)
        return fixes

    def in_fixed_units(self, fixes: Fixes, report: Report) -> tuple[Fixes, Ints32, Ints32]:
        """Of usable fixes. They are rounded as a file's are."""
        assert self.frame is not None
        convert = self.frame.to_fixed if fixes.crs is None else self.frame.degrees_to_fixed
        steps = np.floor(np.array(convert(fixes.x, fixes.y)) + 0.5)
        if fixes.crs is None:
            is_far = np.abs(steps).max(axis=0) >= 2**31
            fixes, steps = fixes.without(is_far, _FAR, report), steps[:, ~is_far]
        x, y = np.ascontiguousarray(steps.clip(-(2**31), 2**31 - 1), np.int32)
        return fixes, x, y

    def _frame_for(self, fixes: Fixes) -> Frame:
        if fixes.crs is not None:
            longitude = float(np.quantile(fixes.x, 0.5, method="lower"))
            is_near = abs(longitude) > _NEAR_THE_DATE_LINE
            return Frame.geographic(fixes.crs, float(np.copysign(180, longitude)) if is_near else 0.0)
        size = float(np.quantile(np.maximum(np.abs(fixes.x), np.abs(fixes.y)), 0.75, method="lower"))
        size = size if self._expected is None else max(map(abs, self._expected))
        least, most = _PLANAR_REACHES
        reach = max(min(max(least * size, least), most) if size else most, 2 * size)
        return Frame.planar(Box(-reach, -reach, reach, reach))
