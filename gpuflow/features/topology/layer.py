"""A Geo-Topo map as a layer of a Scene."""

import csv
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpuflow.features.topology.analysis import VisitAnalysis, parse_min_stay
from gpuflow.features.topology.drawing.labels import DiagramLabels
from gpuflow.features.topology.drawing.legend import draw_legend
from gpuflow.features.topology.drawing.painter import DiagramPainter
from gpuflow.features.topology.drawing.style import MAX_NAMED_TRACKS, DiagramStyle, track_colours
from gpuflow.features.topology.maps.arrangement import HYBRID, PLAN, Arrangement
from gpuflow.features.topology.maps.diagram import DiagramBuilder
from gpuflow.features.topology.maps.graph import MAX_REGIONS_ALL_SHOWN, NO_NODE
from gpuflow.features.topology.maps.lines import seconds_since
from gpuflow.features.topology.maps.marks import DiagramMarks
from gpuflow.features.topology.options import GeoTopoOptions, VisitOptions
from gpuflow.features.topology.tips import region_tips
from gpuflow.features.topology.visits import index_of_name
from gpuflow.filters.conditions import apply_conditions
from gpuflow.filters.times import during
from gpuflow.io.plans.region_options import RegionOptions
from gpuflow.model.arrays import Floats
from gpuflow.model.box import Box
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Records
from gpuflow.options.declaration import OptionSet
from gpuflow.render.content import Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.resources import GlResources
from gpuflow.render.layer import Layer, Painter
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.pen import Pen
from gpuflow.render.page_parts import Tip
from gpuflow.render.preparer import pick
from gpuflow.render.scene import Scene


class DiagramCache:
    """Makes the marks of one analysis's maps, for any thread, and keeps what the next are likely to share."""

    def __init__(self, analysis: VisitAnalysis, sources: dict[str, Any]) -> None:
        self.analysis, self.sources = analysis, sources
        self._lock = threading.Lock()
        self._builder: Memo[DiagramBuilder] = Memo()
        self._marks: Memo[DiagramMarks] = Memo()

    def marks(
        self, layer: "GeoTopoLayer", filters: object, select: Callable[[], Selection[Records]]
    ) -> DiagramMarks | None:
        """Returns the marks, or None if there is no node: of many regions, only the visited become nodes."""

        def builder() -> DiagramBuilder:
            return DiagramBuilder(self.analysis.restricted_to(select(), layer.min_stay))

        with self._lock:
            found = self._builder.get((filters, layer.min_stay), builder)
            has_many = len(self.analysis.plan.names) - 1 > MAX_REGIONS_ALL_SHOWN
            if has_many and not len(found.analysis.stays) and layer.arrangement.view != PLAN:
                return None
            diagram = found.diagram(layer.arrangement)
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


class _GeoTopoPainter(Painter):
    draws_moving = True

    def __init__(self, resources: GlResources) -> None:
        self._diagrams, self._labels = DiagramPainter(resources.gl), DiagramLabels()
        self._colours: Memo[Floats] = Memo()

    def draw(self, drawing: Drawing) -> None:
        if marks := drawing.content.results[GeoTopoLayer]:
            is_filled = not drawing.scene.has_underlay or not marks.diagram.is_plan
            self._diagrams.draw_floors(marks.diagram, drawing.camera, self._style(drawing, marks), is_filled)

    def draw_moving(self, drawing: Drawing) -> None:
        if marks := drawing.content.results[GeoTopoLayer]:
            self._diagrams.draw_lines(marks, self._style(drawing, marks), drawing.camera)

    def overlay(self, pen: Pen, drawing: Drawing) -> None:
        if marks := drawing.content.results[GeoTopoLayer]:
            style = self._style(drawing, marks)
            self._labels.draw(pen, marks, style)
            draw_legend(pen, marks, style)

    def _style(self, drawing: Drawing, marks: DiagramMarks) -> DiagramStyle:
        diagram, scene, layer = marks.diagram, drawing.scene, drawing.scene.layer(GeoTopoLayer)
        analysis, theme = layer.diagram_cache.analysis, scene.style.theme
        nodes = dict(zip(diagram.analysis.plan.names, diagram.graph.node_of.tolist(), strict=True))
        return DiagramStyle(
            theme,
            self._colours.get((analysis, theme), lambda: track_colours(analysis, theme)),
            drawing.pixel_ratio,
            None if scene.now is None else float(seconds_since(diagram.period[0], np.array(scene.now))),
            layer.picked,
            layer.highlight.track,
            frozenset(nodes[name] for name in layer.highlight.marked),
            NO_NODE if layer.highlight.region is None else nodes[layer.highlight.region],
            layer.mark_meetings,
            scene.style.width,
            scene.style.arrows,
        )


@dataclass(frozen=True)
class GeoTopoLayer(Layer):
    """A Geo-Topo map: an analysis of visits, and how it is arranged."""

    PAINTER = _GeoTopoPainter
    is_map = draws_ground = True

    diagram_cache: DiagramCache
    arrangement: Arrangement
    min_stay: float = 0.0
    mark_meetings: bool = False
    picked: frozenset[int] = frozenset()
    """The numbers of the tracks that stand out."""
    highlight: DiagramHighlight = field(default_factory=DiagramHighlight)

    @classmethod
    def of(cls, analysis: VisitAnalysis, options: OptionSet) -> "GeoTopoLayer":
        asked, visits = options[GeoTopoOptions], options[VisitOptions]
        sources = {name: _as_json(value) for name, value in options[RegionOptions].given.items()}
        cache = DiagramCache(analysis, sources | {"room": visits.room})
        picked = frozenset(index_of_name(str(name), cache.track_names, "track") for name in asked.pick)
        is_few = len(analysis.tracks) <= MAX_NAMED_TRACKS
        meetings = is_few if asked.mark_meetings is None else bool(asked.mark_meetings)
        return cls(cache, _arrangement_of(analysis, asked), parse_min_stay(visits.min_stay), meetings, picked)

    @property
    def is_to_scale(self) -> bool:
        return self.arrangement.view == PLAN

    @property
    def content_key(self) -> object:
        return self.diagram_cache, self.arrangement, self.min_stay

    def prepare(self, job: Preparation) -> DiagramMarks | None:
        filters = job.scene.filters
        return self.cached(job, lambda: self.diagram_cache.marks(self, filters, lambda: job.selection))

    def area(self, scene: Scene) -> Box | None:
        def select() -> Selection[Records]:
            kept = apply_conditions(Selection.whole(scene.records), filters.conditions)
            return pick(scene.dataset, during(kept, *filters.clocks), filters.queries, filters.picked_trips)

        filters = scene.filters
        marks = self.diagram_cache.marks(self, filters, select)
        return None if marks is None else marks.diagram.box

    def tips(self, drawing: Drawing) -> Iterator[Tip]:
        if marks := drawing.content.results[GeoTopoLayer]:
            yield from region_tips(marks.diagram, drawing.camera)

    def saved_options(self, scene: Scene) -> dict[str, Any]:
        return self.diagram_cache.sources | {
            "map": self.arrangement.view,
            "arrangement": self.arrangement.to_json(),
            "min_stay": self.min_stay,
            "mark_meetings": self.mark_meetings,
            "pick": [self.diagram_cache.track_names[track] for track in sorted(self.picked)],
        }


def busiest_regions(analysis: VisitAnalysis) -> frozenset[str]:
    """Returns the two regions in which most time is spent."""
    plan, stays = analysis.plan, analysis.stays
    seconds = np.bincount(stays.region, np.nan_to_num(stays.seconds), len(plan.names))
    seconds = seconds * np.isfinite(plan.centres)
    return frozenset(plan.names[region] for region in np.argsort(-seconds)[:2] if seconds[region])


def _arrangement_of(analysis: VisitAnalysis, asked: GeoTopoOptions) -> Arrangement:
    def regions(names: Iterable[object]) -> frozenset[str]:
        known = analysis.plan.names
        return frozenset(known[index_of_name(str(name), known, "region")] for name in names)

    arrangement = Arrangement() if asked.arrangement is None else Arrangement.from_json(asked.arrangement)
    if asked.open is not None:
        arrangement = replace(arrangement, opened=regions(asked.open))
    usual = arrangement.view if asked.open is None else HYBRID
    view = usual if asked.map is None else asked.map
    if view == HYBRID and not arrangement.opened and arrangement.view != HYBRID:
        arrangement = replace(arrangement, opened=busiest_regions(analysis))
    for group in asked.group:
        is_text = isinstance(group, str | int)
        members = next(csv.reader([str(group)], skipinitialspace=True)) if is_text else group
        arrangement = arrangement.grouped(regions(members))
    return replace(arrangement, view=view)


def _as_json(value: Any) -> Any:
    """Returns an option's value for a saved view, or None for geometries in memory, which it cannot name."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    is_box = isinstance(value, list | tuple) and all(isinstance(each, int | float) for each in value)
    return value if is_box or isinstance(value, str | int | float) else None
