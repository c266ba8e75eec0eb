"""The analysed traffic, with all that its pictures derive from it once."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.analysis import analyze_traffic
from gpuflow.features.traffic.diagrams import FLOW, DiagramFit
from gpuflow.features.traffic.matching.road_index import RoadIndex, find_candidates
from gpuflow.features.traffic.options import DetectorOptions, RoadOptions
from gpuflow.features.traffic.periods import TrafficPeriod
from gpuflow.features.traffic.states import EdgeMeans, Traffic
from gpuflow.io.options import ReadOptions
from gpuflow.model.arrays import Bools, Floats, Ints
from gpuflow.model.assembly.order import run_starts
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.report import Report
from gpuflow.model.tracks import EventTable, Tracks
from gpuflow.options.declaration import OptionSet, declared
from gpuflow.render.memo import Memo

_DEFAULT_FRAME = Frame.planar(Box(0, 0, 1, 1))
_SLOWER_THAN_USUAL, _FASTER_THAN_USUAL = 0.6, 1.1
"""Room in the colours for a period that differs from the mean of all."""
_MIN_MAP_M = 400.0
_TRIMMED_SHARE = 0.002
"""The share of the rows, on each side, that the first view may leave out."""


class Moment(NamedTuple):
    """One interval of the playback."""

    start: int
    periods: list[int]
    """The numbers of the periods that it is in."""
    label: str
    """Their names, or why it is empty."""
    means: EdgeMeans


@dataclass(frozen=True, eq=False)
class TrafficData:
    traffic: Traffic
    sources: Mapping[str, Any]
    """The options that it was made from, for saved views."""
    _fits: Memo[DiagramFit] = field(default_factory=lambda: Memo(32))
    _means: Memo[tuple[Bools, EdgeMeans]] = field(default_factory=lambda: Memo(4))
    _moments: Memo[Moment] = field(default_factory=Memo)

    @classmethod
    def of(cls, probes: Tracks | None, options: OptionSet, reading: ReadOptions) -> "TrafficData":
        given = {**options[RoadOptions].given, **options[DetectorOptions].given}
        keywords = {name: value for name, value in given.items() if name != "column"}
        keywords |= {name: reading.given[name] for name in ("tz", "crs", "encoding") if name in reading.given}
        parts = [str(pair).partition("=") for pair in options[DetectorOptions].column]
        if wrong := [role for role, _, name in parts if not name]:
            raise GpuflowError(f"--column takes ROLE=NAME, such as count=Total, not {wrong[0]!r}.")
        columns = {role.strip(): name for role, _, name in parts}
        try:
            traffic = analyze_traffic(probes, **keywords, columns=columns)
        except GpuflowError as error:  # Its errors name its own keywords, which differ from these.
            raise GpuflowError(error.message) from None
        for name, each in declared(RoadOptions, DetectorOptions).items():
            if each.paths and name in given:
                given[name] = os.fspath(given[name]) if isinstance(given[name], str | os.PathLike) else None
        return cls(traffic, given)

    def diagrams(self, edge: int, period: TrafficPeriod, band: float) -> DiagramFit:
        return self._fits.get((edge, period, band), lambda: self.traffic.diagrams(edge, period, band))

    def during(self, period: TrafficPeriod) -> tuple[Bools, EdgeMeans]:
        """Returns which rows a period holds, and their means."""
        return self._means.get(
            period, lambda: (held := self.traffic.within(period), self.traffic.means(held))
        )

    def moment(self, now: int, periods: tuple[TrafficPeriod, ...], held: tuple[Bools, ...]) -> Moment:
        """Returns what the periods, which hold these rows, keep of the interval that `now` is in."""
        traffic = self.traffic
        start = int(traffic.intervals.start(traffic.intervals.number(np.array([now])))[0])

        def make() -> Moment:
            rows = traffic.time == start
            kept = [rows & each for each in held]
            inside = [number for number, each in enumerate(kept) if each.any()]
            names = [periods[number].label for number in inside]
            outside = (
                f"outside {' and '.join(period.label for period in periods)}" if rows.any() else "no data"
            )
            label = (
                " and ".join(name for name in names if name != TrafficPeriod().label) if names else outside
            )
            return Moment(start, inside, label, traffic.means(np.any(kept, axis=0)))

        return self._moments.get((start, periods), make)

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
        x, y = np.quantile([places.real, places.imag], [_TRIMMED_SHARE, 1 - _TRIMMED_SHARE], axis=1).T
        shown = np.r_[x + 1j * y, traffic.places[self.circles]]
        box = Box.around(shown.real, shown.imag)
        smallest = _MIN_MAP_M / traffic.frame.ground_resolution(box.centre[1])
        margin = (0.12 if traffic.roads is None else 0.03) * box.longer_side
        return box.grown(max(margin, (smallest - box.longer_side) / 2))

    @cached_property
    def speed_stops(self) -> Floats:
        """The speeds at the start, middle and end of the colours. They are the same for every period."""
        speeds = self.traffic.means(np.ones(len(self.traffic.edge), bool)).speeds
        known = speeds[~np.isnan(speeds)]
        low, middle, high = np.quantile(known, [0.03, 0.5, 0.99]) if len(known) else (0, 25, 50)
        low = 5 * np.floor(_SLOWER_THAN_USUAL * low / 5)
        high = 5 * np.floor(_FASTER_THAN_USUAL * high / 5) + 5
        return np.array([low, np.clip(middle, low + 0.3 * (high - low), low + 0.6 * (high - low)), high])

    @cached_property
    def top_flow(self) -> float:
        flows = self.traffic.states[:, FLOW]
        return max(float(np.quantile(flows[~np.isnan(flows)], 0.99)), 1.0) if len(self.circles) else 1.0

    def records(self, notes: list[str]) -> EventTable:
        """Returns the rows of the traffic, grouped by edge."""
        traffic, starts = self.traffic, run_starts(self.traffic.edge)
        offsets, frame = np.append(starts, len(traffic.edge)), traffic.frame or _DEFAULT_FRAME
        return EventTable(offsets, traffic.edge[starts], frame, traffic.time, Report(notes=notes))

    def located(self) -> Tracks:
        """Returns each row at the place of its edge, or at the map's centre if that has none."""
        rows, edge = self.records([]), self.traffic.edge
        places = np.where(self.placed, self.traffic.places, complex(*self.area.centre))
        x, y = (np.clip(axis, 1 - 2**31, 2**31 - 1).astype(np.int32) for axis in (places.real, places.imag))
        return Tracks(x[edge], y[edge], rows.offsets, rows.ids, rows.frame, rows.time)

    @cached_property
    def _index(self) -> RoadIndex:
        assert self.traffic.roads is not None
        return RoadIndex.of(self.traffic.roads)

    def road_near(self, place: complex, radius: float, among: Bools) -> int | None:
        """Returns the nearest of some edges within `radius`: of twins, that with `place` on its right."""
        roads, point = self.traffic.roads, Box(place.real, place.imag, place.real, place.imag)
        if roads is None or not roads.extent.grown(radius).contains(point):
            return None
        radius_m = min(radius, roads.extent.longer_side) * roads.frame.ground_resolution(place.imag)
        near = find_candidates(roads, self._index, np.array([place]), radius_m)
        found = np.s_[0, : near.counts[0]]
        arcs, along, distances = near.arcs[found], near.along[found], near.distances[found]
        feet, headings = roads.locate(arcs.astype(np.int64), along)
        misfit = distances + 0.01 * (((place - feet) * headings.conj()).imag > 0)
        edges = roads.edge[arcs[np.argsort(misfit)]]
        return next(iter(edges[among[edges]].tolist()), None)
