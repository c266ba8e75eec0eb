"""The traffic's part of a Scene: which periods are compared, on which road."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from gpuflow.features.traffic.data import Moment, TrafficData
from gpuflow.features.traffic.diagrams import DENSITY, DiagramFit
from gpuflow.features.traffic.intervals import MINUTE
from gpuflow.features.traffic.options import CITY, DEFAULT_NEIGHBOURS, ROAD, ZONE, DiagramOptions
from gpuflow.features.traffic.periods import TrafficPeriod, parse_period
from gpuflow.features.traffic.states import EdgeMeans
from gpuflow.filters.times import merged_edges
from gpuflow.model.arrays import Bools, Ints
from gpuflow.model.box import Box
from gpuflow.model.fixes import MICROS
from gpuflow.model.text import pluralize
from gpuflow.model.time_filter import TimeFilter, time_filter_label
from gpuflow.render.content import Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import Layer
from gpuflow.render.scene import Pace, Scene

INTERVALS_PER_SECOND = 4


class TrafficResult(NamedTuple):
    periods: tuple[TrafficPeriod, ...]
    each: tuple[EdgeMeans, ...]
    """The means of each period."""
    means: EdgeMeans
    """Those of the period that the map shows."""
    held: tuple[Bools, ...]
    """For each period, whether it holds each row of the traffic."""
    edges_of_time: Ints
    """The intervals that have a row in either period, as start, stop, start, stop and so on."""
    fits: dict[int, list[DiagramFit]]
    """The fits of each edge in view, for each period."""


@dataclass(frozen=True)
class TrafficView(Layer):
    """Which periods are compared, and on which road. `TrafficLayer` adds the painter."""

    SURVIVES_MIRRORING = is_map = True
    takes_conditions = False

    data: TrafficData
    edge: int
    when: TrafficPeriod
    against: TrafficPeriod | None = None
    maps_against: bool = False
    level: str = CITY
    neighbours: int = DEFAULT_NEIGHBOURS
    band: float = DiagramOptions.band

    @classmethod
    def of(cls, data: TrafficData, asked: DiagramOptions) -> Self:
        traffic = data.traffic
        usual = traffic.counted_edges[0] if len(traffic.counted_edges) else np.bincount(traffic.edge).argmax()
        when = TrafficPeriod() if asked.when is None else parse_period(str(asked.when), traffic.conditions)
        against = None if asked.against is None else parse_period(str(asked.against), traffic.conditions)
        level = ROAD if asked.road is not None or not data.placed.any() else CITY
        return cls(
            data,
            int(usual) if asked.road is None else traffic.find_edge(str(asked.road)),
            when,
            against,
            bool(asked.map_versus),
            asked.focus or (level if asked.neighbours is None else ZONE),
            asked.neighbours or DEFAULT_NEIGHBOURS,
            asked.band,
        )

    def saved_options(self, scene: Scene) -> dict[str, Any]:
        return dict(self.data.sources) | {
            "road": f"road:{self.data.traffic.edge_name(self.edge)}",
            "when": self.when.text,
            "against": self.against and self.against.text,
            "map_versus": self.maps_against,
            "focus": self.level,
            "neighbours": self.neighbours,
            "band": self.band,
        }

    @property
    def is_to_scale(self) -> bool:
        return bool(self.data.placed.any())

    @property
    def edges(self) -> list[int]:
        """The edges whose diagrams are in view."""
        if self.level == ZONE:
            return self.data.traffic.zone_around(self.edge, self.neighbours + 1)
        return [self.edge] if self.level == ROAD else []

    def periods(self, scene: Scene) -> tuple[TrafficPeriod, ...]:
        """Returns one period or two, each narrowed by the Scene's clock for it."""
        clocks = scene.filters.clocks
        pairs = [(self.when, clocks[0])]
        if self.against is not None or len(clocks) > 1:
            pairs.append((self.against or TrafficPeriod(), clocks[-1]))
        return tuple(replace(own, clock=clock, clock_label=time_filter_label(clock)) for own, clock in pairs)

    def prepare(self, job: Preparation) -> TrafficResult:
        return self.cached(job, lambda: self._result(job.scene))

    def _result(self, scene: Scene) -> TrafficResult:
        periods, traffic = self.periods(scene), self.data.traffic
        fits: dict[int, list[DiagramFit]] = {edge: [] for edge in self.edges}
        for edge in fits:
            if np.isfinite(traffic.states[traffic.rows_of(edge), DENSITY]).any():
                fits[edge] = [self.data.diagrams(edge, period, self.band) for period in periods]
        held, each = zip(*map(self.data.during, periods), strict=True)
        starts = np.unique(traffic.time[np.any(held, axis=0)])
        played = merged_edges(starts, starts + traffic.intervals.length)
        return TrafficResult(periods, each, each[-1 if self.maps_against else 0], held, played, fits)

    def pace(self, scene: Scene, result: TrafficResult) -> Pace:
        return Pace(result.edges_of_time, INTERVALS_PER_SECOND * self.data.traffic.intervals.length / MICROS)

    def moment(self, drawing: Drawing) -> Moment | None:
        """Returns the interval that the playback is in, if there is a playback."""
        result: TrafficResult = drawing.content.results[type(self)]
        now = drawing.scene.now
        return None if now is None else self.data.moment(now, result.periods, result.held)

    def area(self, scene: Scene) -> Box:
        x0, y0, x1, y1 = self.data.area
        return Box(x0, -y1, x1, -y0) if self.flips(scene) else self.data.area

    def flips(self, scene: Scene) -> bool:
        """Whether the Scene is shown upside down, as over a picture."""
        frame = self.data.traffic.frame
        return frame is not None and frame.mirrored != scene.frame.mirrored

    def caption(self, drawing: Drawing, parts: list[str]) -> list[str]:
        result: TrafficResult = drawing.content.results[type(self)]
        traffic, period = self.data.traffic, result.periods[-1 if self.maps_against else 0]
        parts, means = [(period.name or period.terms) or period.label], result.means
        grain = f"intervals of {traffic.intervals.length / MINUTE:g} min"
        if (moment := self.moment(drawing)) is not None:
            span = moment.start, moment.start + traffic.intervals.length
            parts = [time_filter_label(TimeFilter(span, zone=period.clock.zone)), moment.label]
            means, grain = moment.means, ""
        if traffic.roads is not None:
            measured = np.count_nonzero(means.intervals[: len(traffic.roads.edges)])
            parts.append(f"speeds on {measured:,} of {pluralize(len(traffic.roads.edges), 'edge')}")
        if traffic.detectors:
            parts.append(pluralize(len(traffic.detectors), "detector"))
        return [*parts, grain]
