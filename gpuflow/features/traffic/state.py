"""The traffic's part of a Scene: which periods are compared, on which road."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import moderngl
import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.features.traffic.dataset import TrafficData
from gpuflow.features.traffic.diagrams import BAND_QUANTILE, DENSITY, DiagramFit
from gpuflow.features.traffic.intervals import MINUTE
from gpuflow.features.traffic.periods import TrafficPeriod, parse_period
from gpuflow.features.traffic.states import EdgeMeans
from gpuflow.filters.time_format import time_filter_label
from gpuflow.model.box import Box
from gpuflow.model.selection import Selection
from gpuflow.model.text import pluralize
from gpuflow.render.layer import Layer, Painter, Settings
from gpuflow.render.scene import Scene

if TYPE_CHECKING:
    from gpuflow.render.drawing import Drawing

CITY, ROAD, ZONE = LEVELS = ("city", "road", "zone")
DEFAULT_NEIGHBOURS, MAX_NEIGHBOURS = 3, 7


class TrafficResult(NamedTuple):
    periods: tuple[TrafficPeriod, ...]
    means: EdgeMeans
    """Of the period that the map shows."""
    fits: dict[int, list[DiagramFit]]
    """For each edge in view, and each period."""


@dataclass(frozen=True)
class TrafficView(Layer):
    NAME = "traffic"

    survey: TrafficData
    edge: int
    when: TrafficPeriod
    against: TrafficPeriod | None = None
    maps_against: bool = False
    level: str = CITY
    neighbours: int = DEFAULT_NEIGHBOURS
    band: float = BAND_QUANTILE

    @classmethod
    def of(cls, survey: TrafficData, settings: Settings) -> "TrafficView":
        traffic, road = survey.traffic, settings.get("road")
        usual = traffic.counted_edges[0] if len(traffic.counted_edges) else np.bincount(traffic.edge).argmax()
        when, against = (
            parse_period(str(settings[name]), traffic.conditions) if name in settings else None
            for name in ("when", "against")
        )
        if "neighbours" in settings:
            level = ZONE
        else:
            level = ROAD if road is not None or not survey.placed.any() else CITY
        neighbours, band = settings.get("neighbours", DEFAULT_NEIGHBOURS), settings.get("band", BAND_QUANTILE)
        check_traffic_view(settings)
        edge = int(usual) if road is None else traffic.find_edge(str(road))
        return cls(
            survey,
            edge,
            when or TrafficPeriod(),
            against,
            bool(settings.get("map_versus")),
            settings.get("focus", level),
            neighbours,
            band,
        )

    def settings(self, scene: Scene) -> Settings:
        return dict(self.survey.sources) | {
            "road": f"road:{self.survey.traffic.edge_name(self.edge)}",
            "when": self.when.text,
            "against": self.against and self.against.text,
            "map_versus": self.maps_against,
            "focus": self.level,
            "neighbours": self.neighbours,
            "band": self.band,
        }

    @property
    def replaces_flows(self) -> bool:
        return True

    @property
    def is_to_scale(self) -> bool:
        return bool(self.survey.placed.any())

    @property
    def edges(self) -> list[int]:
        """Those whose diagrams are in view."""
        if self.level == ZONE:
            return self.survey.traffic.zone_around(self.edge, self.neighbours + 1)
        return [self.edge] if self.level == ROAD else []

    def periods(self, scene: Scene) -> tuple[TrafficPeriod, ...]:
        """One or two, each narrowed by the Scene's clock for it."""
        clocks = scene.question.clocks
        pairs = [(self.when, clocks[0])]
        if self.against is not None or len(clocks) > 1:
            pairs.append((self.against or TrafficPeriod(), clocks[-1]))
        return tuple(
            replace(period, clock=clock, clock_label=time_filter_label(clock)) for period, clock in pairs
        )

    def prepare(self, scene: Scene, selection: Selection) -> TrafficResult:
        periods, traffic = self.periods(scene), self.survey.traffic
        fits = {
            edge: [self.survey.diagrams(edge, period, self.band) for period in periods]
            if np.isfinite(traffic.states[traffic.rows_of(edge), DENSITY]).any()
            else []
            for edge in self.edges
        }
        return TrafficResult(periods, self.survey.means(periods[-1 if self.maps_against else 0]), fits)

    def area(self, scene: Scene) -> Box:
        x0, y0, x1, y1 = self.survey.area
        return Box(x0, -y1, x1, -y0) if self.flips(scene) else self.survey.area

    def flips(self, scene: Scene) -> bool:
        """Whether the Scene is shown upside down, as over a picture."""
        frame = self.survey.traffic.frame
        return frame is not None and frame.mirrored != scene.tracks.frame.mirrored

    def caption(self, drawing: "Drawing") -> str:
        findings: TrafficResult = drawing.content.methods[self.NAME]
        traffic, period = self.survey.traffic, findings.periods[-1 if self.maps_against else 0]
        parts = [(period.name or period.terms) or period.label]
        if traffic.roads is not None:
            measured = np.count_nonzero(findings.means.intervals[: len(traffic.roads.edges)])
            parts.append(f"speeds on {measured:,} of {pluralize(len(traffic.roads.edges), 'edge')}")
        if traffic.detectors:
            parts.append(pluralize(len(traffic.detectors), "detector"))
        return "  ·  ".join([*parts, f"intervals of {traffic.intervals.length / MINUTE:g} min"])

    def painter(self, gl: moderngl.Context) -> Painter:
        from gpuflow.features.traffic.layer import SpeedMapPainter

        return SpeedMapPainter(gl)


def check_traffic_view(settings: Settings) -> None:
    if settings.get("focus", CITY) not in LEVELS:
        raise GpuflowError(f"--focus must be one of {', '.join(LEVELS)}, not {settings['focus']!r}.")
    if settings.get("neighbours", 1) not in range(1, MAX_NEIGHBOURS + 1):
        raise GpuflowError(
            f"--neighbours must be from 1 to {MAX_NEIGHBOURS}, not {settings['neighbours']!r}."
        )
    if not 0 < settings.get("band", BAND_QUANTILE) <= 1:
        raise GpuflowError(
            f"--band must be a share above 0 and up to 1, such as 0.9, not {settings['band']!r}."
        )
