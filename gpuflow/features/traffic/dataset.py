"""The analysed traffic, with all that its pictures derive from it once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gpuflow.features.traffic.diagrams import FLOW, DiagramFit
from gpuflow.features.traffic.matching.road_index import RoadIndex, find_candidates
from gpuflow.features.traffic.periods import TrafficPeriod
from gpuflow.features.traffic.states import EdgeMeans, Traffic
from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.assembly.order import run_starts
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report
from gpuflow.model.tracks import Tracks
from gpuflow.render.memo import Memo

_DEFAULT_FRAME = Frame.planar(Box(0, 0, 1, 1))
_SLOWER_THAN_USUAL, _FASTER_THAN_USUAL = 0.6, 1.1
"""Room in the colours for a period that differs from the mean of all."""
_MIN_MAP_M = 400.0
_TRIMMED_SHARE = 0.002
"""The share of the rows, on each side, that the first view may leave out."""


@dataclass(frozen=True, eq=False)
class TrafficData:
    traffic: Traffic
    sources: Mapping[str, Any]
    """The settings that it was made from, for saved views."""
    _fits: Memo[DiagramFit] = field(default_factory=lambda: Memo(32))
    _means: Memo[EdgeMeans] = field(default_factory=lambda: Memo(4))

    def diagrams(self, edge: int, period: TrafficPeriod, band: float) -> DiagramFit:
        return self._fits.get((edge, period, band), lambda: self.traffic.diagrams(edge, period, band))

    def means(self, period: TrafficPeriod) -> EdgeMeans:
        return self._means.get(period, lambda: self.traffic.means(self.traffic.within(period)))

    @cached_property
    def placed(self) -> Bools:
        return ~np.isnan(self.traffic.places)

    @cached_property
    def circles(self) -> Ints:
        """The edges that the map shows as circles."""
        edges = self.traffic.counted_edges
        return edges[self.placed[edges]]

    @cached_property
    def area(self) -> Box:
        traffic = self.traffic
        places = traffic.places[traffic.edge[self.placed[traffic.edge]]]
        if traffic.frame is None or not len(places):
            return Box(-1024, -1024, 1024, 1024)
        x, y = (
            np.quantile(axis, [_TRIMMED_SHARE, 1 - _TRIMMED_SHARE]) for axis in (places.real, places.imag)
        )
        shown = np.r_[x + 1j * y, traffic.places[self.circles]]
        box = Box.around(shown.real, shown.imag)
        smallest = _MIN_MAP_M / traffic.frame.ground_resolution(box.centre[1])
        return box.grown(
            max((0.12 if traffic.roads is None else 0.03) * box.longer_side, (smallest - box.longer_side) / 2)
        )

    @cached_property
    def speed_stops(self) -> Floats:
        """The speeds at the start, middle and end of the colours. They are the same for every period."""
        speeds = self.traffic.means(np.ones(len(self.traffic.edge), bool)).speeds
        known = speeds[~np.isnan(speeds)]
        low, middle, high = np.quantile(known, [0.03, 0.5, 0.99]) if len(known) else (0, 25, 50)
        low, high = (
            5 * np.floor(_SLOWER_THAN_USUAL * low / 5),
            5 * np.floor(_FASTER_THAN_USUAL * high / 5) + 5,
        )
        return np.array([low, np.clip(middle, low + 0.3 * (high - low), low + 0.6 * (high - low)), high])

    @cached_property
    def top_flow(self) -> float:
        flows = self.traffic.states[:, FLOW]
        return max(float(np.quantile(flows[~np.isnan(flows)], 0.99)), 1.0) if len(self.circles) else 1.0

    @cached_property
    def stand_ins(self) -> Tracks:
        """A fix for each row, which gives a Scene its frame and its timeline."""
        traffic = self.traffic
        places = np.where(self.placed, traffic.places, complex(*self.area.centre))[traffic.edge]
        x, y = (
            np.clip(axis, -(2**31) + 1, 2**31 - 1).astype(np.int32) for axis in (places.real, places.imag)
        )
        starts = run_starts(traffic.edge)
        offsets, report = np.append(starts, len(x)), Report(notes=list(traffic.notes))
        return Tracks(
            x, y, offsets, traffic.edge[starts], traffic.frame or _DEFAULT_FRAME, traffic.time, report=report
        )

    @cached_property
    def _index(self) -> RoadIndex:
        assert self.traffic.roads is not None
        return RoadIndex.of(self.traffic.roads)

    def road_near(self, place: complex, radius: float, among: Bools) -> int | None:
        """The nearest of some edges within `radius` steps. Of twins, that with `place` on its right."""
        roads = self.traffic.roads
        if roads is None or not roads.extent.grown(radius).contains(
            Box(place.real, place.imag, place.real, place.imag)
        ):
            return None
        radius_m = min(radius, roads.extent.longer_side) * roads.frame.ground_resolution(place.imag)
        near = find_candidates(roads, self._index, np.array([place]), radius_m)
        found = np.s_[0, : near.counts[0]]
        arcs, along, distances = near.arcs[found], near.along[found], near.distances[found]
        feet, headings = roads.locate(arcs.astype(np.int64), along)
        misfit = distances + 0.01 * (((place - feet) * headings.conj()).imag > 0)
        edges = roads.edge[arcs[np.argsort(misfit)]]
        return next(iter(edges[among[edges]].tolist()), None)
