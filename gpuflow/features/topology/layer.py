"""A Geo-Topo map as part of a Scene."""

import csv
import os
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import moderngl
import numpy as np

from gpuflow.features.topology.analysis import VisitAnalysis, parse_min_stay
from gpuflow.features.topology.drawing.labels import DiagramLabels
from gpuflow.features.topology.drawing.legend import draw_legend
from gpuflow.features.topology.drawing.painter import DiagramPainter
from gpuflow.features.topology.drawing.style import MAX_NAMED_TRACKS, DiagramStyle, track_colours
from gpuflow.features.topology.feature import PLAN_KEYWORDS
from gpuflow.features.topology.maps.arrangement import HYBRID, PLAN, Arrangement
from gpuflow.features.topology.maps.diagram import DiagramBuilder
from gpuflow.features.topology.maps.graph import MAX_REGIONS_ALL_SHOWN, NO_NODE
from gpuflow.features.topology.maps.lines import seconds_since
from gpuflow.features.topology.maps.marks import DiagramMarks
from gpuflow.features.topology.visits import index_of_name
from gpuflow.filters.conditions import apply_conditions
from gpuflow.filters.queries import apply_queries
from gpuflow.filters.times import during
from gpuflow.model.arrays import Floats
from gpuflow.model.box import Box
from gpuflow.model.selection import Selection
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import Layer, Painter, Settings
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.pen import Pen
from gpuflow.render.scene import Scene


class DiagramCache:
    """Makes the marks of one survey's maps, for any thread, and keeps what the next are likely to share."""

    def __init__(self, analysis: VisitAnalysis, sources: Settings) -> None:
        self.analysis, self.sources = analysis, sources
        self._lock = threading.Lock()
        self._atlas: Memo[DiagramBuilder] = Memo()
        self._marks: Memo[DiagramMarks] = Memo()

    def marks(
        self, method: "GeoTopoLayer", question: object, select: Callable[[], Selection]
    ) -> DiagramMarks | None:
        """None if there is nothing to draw: of many regions, only those that are visited become nodes."""

        def atlas() -> DiagramBuilder:
            return DiagramBuilder(self.analysis.restricted_to(select(), method.min_stay))

        with self._lock:
            found = self._atlas.get((question, method.min_stay), atlas)
            has_many = len(self.analysis.plan.names) - 1 > MAX_REGIONS_ALL_SHOWN
            if has_many and not len(found.analysis.stays) and method.arrangement.view != PLAN:
                return None
            diagram = found.diagram(method.arrangement)
            return self._marks.get(diagram, lambda: DiagramMarks(diagram))

    @cached_property
    def track_names(self) -> list[str]:
        return list(map(str, self.analysis.tracks.ids.tolist()))


@dataclass(eq=False)
class DiagramHighlight:
    """What the mouse is on, or has marked. It changes in place, as it is neither undone nor saved."""

    track: int | None = None
    region: str | None = None
    marked: frozenset[str] = frozenset()


@dataclass(frozen=True)
class GeoTopoLayer(Layer):
    NAME: ClassVar[str] = "topology"
    IS_IN_STEPS: ClassVar[bool] = True

    charts: DiagramCache
    arrangement: Arrangement
    min_stay: float = 0.0
    mark_meetings: bool = False
    picked: frozenset[int] = frozenset()
    """Tracks."""
    attention: DiagramHighlight = field(default_factory=DiagramHighlight)

    @classmethod
    def of(cls, analysis: VisitAnalysis, settings: Settings) -> "GeoTopoLayer":
        sources = {name: _as_json(settings[name]) for name in (*PLAN_KEYWORDS, "room") if name in settings}
        charts = DiagramCache(analysis, sources)
        picked = (
            index_of_name(name, charts.track_names, "track") for name in _texts(settings.get("pick", ()))
        )
        marks_meetings = bool(settings.get("mark_meetings", len(analysis.tracks) <= MAX_NAMED_TRACKS))
        min_stay = parse_min_stay(settings.get("min_stay", 0))
        return cls(charts, _arrangement_of(analysis, settings), min_stay, marks_meetings, frozenset(picked))

    @property
    def replaces_flows(self) -> bool:
        return True

    @property
    def is_to_scale(self) -> bool:
        return self.arrangement.view == PLAN

    @property
    def job(self) -> object:
        return self.charts, self.arrangement, self.min_stay

    def prepare(self, scene: Scene, selection: Selection) -> DiagramMarks | None:
        return self.charts.marks(self, scene.question, lambda: selection)

    def area(self, scene: Scene) -> Box | None:
        def select() -> Selection:
            filtered = during(
                apply_conditions(Selection.whole(scene.tracks), question.conditions), *question.clocks
            )
            return apply_queries(filtered, question.queries)

        question = scene.question
        marks = self.charts.marks(self, question, select)
        return None if marks is None else marks.diagram.box

    def settings(self, scene: Scene) -> Settings:
        return self.charts.sources | {
            "map": self.arrangement.view,
            "arrangement": self.arrangement.to_json(),
            "min_stay": self.min_stay,
            "mark_meetings": self.mark_meetings,
            "pick": [self.charts.track_names[track] for track in sorted(self.picked)],
        }

    def painter(self, gl: moderngl.Context) -> Painter:
        return _GeoTopoPainter(gl)

    def look(self, drawing: Drawing, marks: DiagramMarks) -> DiagramStyle:
        diagram, scene = marks.diagram, drawing.scene
        nodes = dict(zip(diagram.analysis.plan.names, diagram.graph.node_of.tolist(), strict=True))
        now = None if scene.now is None else float(seconds_since(diagram.period[0], np.array(scene.now)))
        return DiagramStyle(
            scene.style.theme,
            drawing.pixel_ratio,
            now,
            self.picked,
            self.attention.track,
            frozenset(nodes[name] for name in self.attention.marked),
            NO_NODE if self.attention.region is None else nodes[self.attention.region],
            self.mark_meetings,
            scene.style.width,
            scene.style.arrows,
        )


class _GeoTopoPainter(Painter):
    def __init__(self, gl: moderngl.Context) -> None:
        self._diagrams, self._names = DiagramPainter(gl), DiagramLabels()
        self._colours: Memo[Floats] = Memo()

    def draw(self, drawing: Drawing) -> None:
        if shown := self._shown(drawing):
            marks, _, look = shown
            self._diagrams.draw_floors(
                marks.diagram,
                drawing.camera,
                look,
                not drawing.scene.backgrounds or not marks.diagram.is_plan,
            )

    def draw_moving(self, drawing: Drawing) -> None:
        if shown := self._shown(drawing):
            self._diagrams.draw_lines(*shown, drawing.camera)

    def overlay(self, pen: Pen, drawing: Drawing) -> None:
        if shown := self._shown(drawing):
            self._names.draw(pen, *shown)
            draw_legend(pen, *shown)

    def _shown(self, drawing: Drawing) -> tuple[DiagramMarks, Floats, DiagramStyle] | None:
        method, marks = drawing.scene.method(GeoTopoLayer), drawing.content.methods.get(GeoTopoLayer.NAME)
        if method is None or marks is None:
            return None
        analysis, theme = method.charts.analysis, drawing.scene.style.theme
        return (
            marks,
            self._colours.get((analysis, theme), lambda: track_colours(analysis, theme)),
            method.look(drawing, marks),
        )


def busiest_regions(analysis: VisitAnalysis, count: int = 2) -> frozenset[str]:
    """The regions in which most time is spent."""
    plan, stays = analysis.plan, analysis.stays
    seconds = np.bincount(stays.region, np.nan_to_num(stays.seconds), len(plan.names)) * np.isfinite(
        plan.centres
    )
    return frozenset(plan.names[region] for region in np.argsort(-seconds)[:count] if seconds[region])


def _arrangement_of(analysis: VisitAnalysis, settings: Settings) -> Arrangement:
    def regions(names: Iterable[str]) -> frozenset[str]:
        return frozenset(
            analysis.plan.names[index_of_name(name, analysis.plan.names, "region")] for name in names
        )

    arrangement = (
        Arrangement.from_json(settings["arrangement"]) if "arrangement" in settings else Arrangement()
    )
    if "open" in settings:
        arrangement = replace(arrangement, opened=regions(_texts(settings["open"])))
    view = settings.get("map", HYBRID if "open" in settings else arrangement.view)
    if view == HYBRID and not arrangement.opened and arrangement.view != HYBRID:
        arrangement = replace(arrangement, opened=busiest_regions(analysis))
    groups = settings.get("group", ())
    for group in [groups] if isinstance(groups, str) else groups:
        members = (
            next(csv.reader([group], skipinitialspace=True)) if isinstance(group, str) else _texts(group)
        )
        arrangement = arrangement.grouped(regions(members))
    return replace(arrangement, view=view)


def _texts(value: Any) -> list[str]:
    return [str(value)] if isinstance(value, str | int) else list(map(str, value))


def _as_json(value: Any) -> Any:
    """None for geometries in memory, which a saved view cannot name."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    is_box = isinstance(value, list | tuple) and all(isinstance(each, int | float) for each in value)
    return value if is_box or isinstance(value, str | int | float) else None
