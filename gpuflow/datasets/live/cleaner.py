"""The cleaning of a feed by the rules for files. Its Frame is chosen from its first fixes, and then stays."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.io.cleaner import drop_placeholders
from gpuflow.model.arrays import Bools, Ints32
from gpuflow.model.assembly.decisions import Decider, Decision, Evidence, NoFixes, Rule
from gpuflow.model.assembly.frame_fit import drop_overflowing, in_degrees
from gpuflow.model.assembly.pipeline import drop_missing_positions, round_fixed
from gpuflow.model.box import Box
from gpuflow.model.fixes import Fixes
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report

_NEAR_THE_DATE_LINE = 150
_PLANAR_REACHES = 2.0**11, 2.0**21
"""The range of a frame's reach from 0, in planar units. The largest leaves data in metres exact to 1 mm."""
_SPARE_IDS = 4096
_FAR = "too far from the first fixes; give --bounds"


class FeedDecider(Decider):
    """A Decider that judges each batch with those before it. `present` has the window's ids."""

    is_live = True

    def __init__(self, present: Collection[str]) -> None:
        self._evidence: dict[str, Any] = {}
        self._ids: dict[str, set[str]] = {}
        self._present, self.trusts_columns = present, False

    def decide_so_far(
        self, name: str, rule: Rule[Evidence, Decision], merge: Rule[Evidence, Evidence], evidence: Evidence
    ) -> Decision:
        self._evidence[name] = merge([self._evidence[name], evidence]) if name in self._evidence else evidence
        return rule([self._evidence[name]])

    def check(self, rule: Rule[Evidence, None], evidence: Evidence) -> None:
        if not self.trusts_columns:
            rule([evidence])

    def ever_in_track(self, name: str, found: Bools, fixes: Fixes, rows: Bools, earlier: bool) -> Bools:
        if (ids := self._ids.get(name)) is None:
            ids = self._ids[name] = set(self._present if earlier else ())
        ids.update(map(str, fixes.ids[np.flatnonzero(np.bincount(fixes.track[found]))].tolist()))
        return np.array([str(each) in ids for each in fixes.ids[fixes.track[rows]].tolist()], bool)

    def forget_absent_tracks(self) -> None:
        for ids in self._ids.values():
            if len(ids) > 2 * len(self._present) + _SPARE_IDS:
                ids.intersection_update(self._present)


class FeedCleaner:
    """The cleaner of a feed's batches. `expected` is where planar fixes will be, if the user has said so."""

    def __init__(self, expected: Box | None, ids: Collection[str]) -> None:
        self.frame: Frame | None = None
        self.decider, self._expected = FeedDecider(ids), expected

    def usable(self, fixes: Fixes, report: Report) -> Fixes:
        """Returns the fixes that have a position and an id. On the Earth, they are then in degrees."""
        if self.frame is not None and fixes.crs != self.frame.crs:
            raise GpuflowError(
                f"These fixes are {fixes.crs or 'planar'}, but the first were {self.frame.crs or 'planar'}. "
                "Give --crs or --planar for all."
            )
        fixes = drop_missing_positions(drop_placeholders(fixes, report, self.decider), report)
        if fixes.crs is None:
            fixes = drop_overflowing(fixes, report)
        elif len(fixes):
            try:
                fixes = replace(in_degrees(fixes, report, self.decider), crs=fixes.crs)
            except NoFixes:
                return fixes.take(np.empty(0, np.int64))
        if self.frame is None and len(fixes):
            self.frame, self.decider.trusts_columns = self._frame_for(fixes), True
        return fixes

    def in_fixed_units(self, fixes: Fixes, report: Report) -> tuple[Fixes, Ints32, Ints32]:
        """Returns the usable fixes that fit the frame, and their x and y in fixed-point units."""
        assert self.frame is not None
        convert = self.frame.to_fixed if fixes.crs is None else self.frame.degrees_to_fixed
        exact = np.array(convert(fixes.x, fixes.y))
        if fixes.crs is None:
            is_far = np.abs(np.floor(exact + 0.5)).max(axis=0) >= 2**31
            fixes, exact = fixes.without(is_far, _FAR, report), exact[:, ~is_far]
        x, y = np.ascontiguousarray(round_fixed(exact), np.int32)
        return fixes, x, y

    def _frame_for(self, fixes: Fixes) -> Frame:
        if fixes.crs is not None:
            longitude = float(np.quantile(fixes.x, 0.5, method="lower"))
            is_near = abs(longitude) > _NEAR_THE_DATE_LINE
            return Frame.geographic(fixes.crs, float(np.copysign(180, longitude)) if is_near else 0.0)
        size = float(np.quantile(np.maximum(np.abs(fixes.x), np.abs(fixes.y)), 0.75, method="lower"))
        size = size if self._expected is None else max(map(abs, self._expected))
        low, high = _PLANAR_REACHES
        reach = max(min(max(low * size, low), high) if size else high, 2 * size)
        return Frame.planar(Box(-reach, -reach, reach, reach))
