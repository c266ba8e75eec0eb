"""The flow map as a layer of a Scene: its grid, and the sublayers that draw on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from gpuflow.compute.backend import choose_backend
from gpuflow.datasets.dataset import of_tracks
from gpuflow.datasets.subset import Subset
from gpuflow.errors import GpuflowError
from gpuflow.features.flows.colour_map import DIFFERENCES, ColourMap, ColourMode, colour_map_of_fixes
from gpuflow.features.flows.dots import draw_dots, draw_dots_legend, short_track_dots, svg_dots
from gpuflow.features.flows.flow_map import FlowMap, LayerData, map_differences, map_flows, summarize_subset
from gpuflow.features.flows.grids import finest_grid, grid_covering, grid_over, readable_grid
from gpuflow.features.flows.options import COLOURS, COLUMN, COUNT, DIRECTION, SPEED, FlowOptions, GridOptions
from gpuflow.features.flows.page import flow_parts, rescaled
from gpuflow.features.flows.scale import LIFTING_POWER, FlowScale, colour_power_for, rounded_top
from gpuflow.features.flows.sublayers.base import Sublayer
from gpuflow.features.flows.sublayers.bundles import BundlesSublayer, CurvesSublayer, QuantizedSublayer
from gpuflow.features.flows.sublayers.gaps import GapsSublayer
from gpuflow.features.flows.sublayers.raw import RawSublayer
from gpuflow.features.flows.sublayers.routes import RoutesSublayer
from gpuflow.features.flows.sublayers.streams import StreamsSublayer
from gpuflow.features.flows.trails import draw_trails
from gpuflow.filters.conditions import resolve_column
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.times import duration_ratio
from gpuflow.model.box import Box
from gpuflow.model.grid import Grid
from gpuflow.model.text import pluralize
from gpuflow.model.tracks import Records
from gpuflow.options.declaration import OptionSet
from gpuflow.render.camera import Camera
from gpuflow.render.content import Content, Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import Layer, Painter
from gpuflow.render.layout import pixel_ratio_for
from gpuflow.render.options import ViewOptions
from gpuflow.render.overlays.labels import cell_label, draft_note
from gpuflow.render.page_parts import PagePart
from gpuflow.render.requests.scene_builder import box_from_json, box_to_json
from gpuflow.render.scene import Scene

if TYPE_CHECKING:
    from gpuflow.render.overlays.pen import Pen

SUBLAYERS = (
    GapsSublayer(),
    RawSublayer(),
    QuantizedSublayer(),
    BundlesSublayer(),
    CurvesSublayer(),
    StreamsSublayer(),
    RoutesSublayer(),
)
"""From the bottom up."""
KEPT_LEVELS = 4
"""Exact flows are kept for so many grids and filters, so that going back to one is instant."""
MARGIN_CELLS = 10
"""Streams feel the edge of the grid from up to this far, so it stays as far outside the view."""
_EVERYWHERE = Box(-(2.0**31), -(2.0**31), 2.0**31, 2.0**31)


def flow_data(content: Content) -> LayerData:
    """Returns what is drawn of the selected tracks. Their context, if they have one, comes before it."""
    data: LayerData = content.results[FlowLayer][-1]
    return data


def compares(filters: FilterSet) -> bool:
    """Whether a difference is drawn. While the two times are the same there is none, and the flows stay."""
    return filters.versus not in (None, filters.clock)


def _drawable(content: Content) -> Iterator[tuple[Sublayer, LayerData]]:
    for data in content.results[FlowLayer]:
        for sublayer in SUBLAYERS:
            if sublayer.name in data.results and (data.has_flows or not sublayer.needs_summary):
                yield sublayer, data


class FlowPainter(Painter):
    def upload(self, content: Content) -> None:
        for sublayer, data in _drawable(content):
            sublayer.upload(self.resources, data)

    def draw(self, drawing: Drawing, highlights: bool = False) -> None:
        for sublayer, data in _drawable(drawing.content):
            if sublayer.is_highlight == highlights:
                sublayer.draw(self.resources, drawing, data)

    def draw_over(self, drawing: Drawing) -> None:
        self.draw(drawing, highlights=True)
        draw_dots(self.resources, drawing, flow_data(drawing.content))

    def draw_moving(self, drawing: Drawing) -> None:
        """There are trails only during the playback, when this is called without `draws_moving`."""
        if (colours := flow_data(drawing.content).trail_colours) is not None:
            draw_trails(self.resources, drawing, colours)

    def overlay(self, pen: "Pen", drawing: Drawing) -> None:
        from gpuflow.features.flows.legend import draw_flow_legends, draw_trail_legend

        main = flow_data(drawing.content)
        shown = [sublayer for sublayer, data in _drawable(drawing.content) if data is main]
        if any(isinstance(sublayer, BundlesSublayer) for sublayer in shown):
            draw_flow_legends(pen, drawing, main)
        for sublayer in shown:
            sublayer.legend(pen, drawing, main)
        draw_dots_legend(pen, main)
        if main.trail_colours is not None:
            draw_trail_legend(pen, drawing, main.trail_colours)


@dataclass(frozen=True)
class FlowLayer(Layer):
    """The flow map's part of a Scene."""

    PAINTER = FlowPainter
    FRAMING = ("base_grid", "follows_zoom")
    IS_UNDOABLE = False
    is_map = shows_tracks = can_draft = True

    options: FlowOptions
    directed: bool = False
    base_grid: Grid = Grid.over(Box(0, 0, 1024, 1024), 1)  # noqa: RUF009
    """The grid at the zoom of the first view, or at every zoom if it does not follow."""
    follows_zoom: bool = True

    @classmethod
    def of(cls, scene: Scene, options: OptionSet) -> Self:
        own = options[FlowOptions]
        own = own.replace(colour=_resolve_colour(scene.records, own.colour))
        has_map = any(each.is_map for each in scene.layers)
        return cls(own, bool(options[GridOptions].directed), visible=not has_map)

    @property
    def sublayers(self) -> list[Sublayer]:
        return [each for each in SUBLAYERS if each.name in self.options.layer]

    @property
    def scaled_sublayers(self) -> list[BundlesSublayer]:
        """Those that show counts by width."""
        return [each for each in self.sublayers if isinstance(each, BundlesSublayer)]

    @property
    def slow_key(self) -> object:
        return self.styled(palette="")

    @property
    def needs_fixes(self) -> bool:
        is_measured = self.options.colour not in (COUNT, DIRECTION)
        counts_tracks = self.options.has_streams and self.options.counted == "tracks"
        return is_measured or counts_tracks or any(each.needs_fixes for each in self.sublayers)

    def styled(self, **changes: Any) -> Self:
        return replace(self, options=self.options.replace(**changes))

    def showing(self, name: str, is_on: bool) -> Self:
        """Returns the layer with one sublayer switched on or off."""
        names = set(self.options.layer)
        if is_on == (name in names):
            return self
        return self.styled(layer=tuple(each.name for each in SUBLAYERS if each.name in names ^ {name}))

    def framed(self, scene: Scene, size: tuple[int, int], options: OptionSet) -> Self:
        saved, asked, area = options[ViewOptions].framing or {}, options[GridOptions], scene.area
        if "grid" in saved:
            columns, rows = saved["cells"]
            grid = Grid.over(box_from_json(saved["grid"], scene.frame), (columns, rows))
            return replace(self, base_grid=grid, follows_zoom=bool(saved["follows_zoom"]))
        cells = asked.grid
        if asked.is_automatic and self.visible:
            pixels = area.longer_side * Camera.fitting(scene.home, *size).scale / pixel_ratio_for(size)
            if scene.lenses:
                cells = finest_grid(area, pixels)
            else:
                backend = choose_backend(scene.backend)
                cells = readable_grid(scene.tracks, area, pixels, backend, self.options.has_streams)
        grid = grid_over(area, scene.frame, cells, asked.cell)
        return replace(self, base_grid=grid, follows_zoom=not scene.bounded and asked.cell is None)

    def saved_options(self, scene: Scene) -> dict[str, Any]:
        return self.options.values() | {"directed": self.directed}

    def saved_framing(self, scene: Scene) -> dict[str, Any]:
        grid = self.base_grid
        box = box_to_json(grid.box, scene.frame)
        return {"grid": box, "cells": [grid.columns, grid.rows], "follows_zoom": self.follows_zoom}

    def halvings(self, scene: Scene, size: tuple[int, int]) -> int:
        """Returns how often the cells of `base_grid` are halved at the Scene's zoom."""
        camera, home_camera = (Camera.fitting(box, *size) for box in (scene.detail, scene.home))
        return round(math.log2(camera.scale / home_camera.scale)) if self.follows_zoom else 0

    def grid(self, scene: Scene, size: tuple[int, int], unit: int = 1, extent: Box | None = None) -> Grid:
        """Returns a picture's grid in `unit` fixed-point units. It ends at `extent`, or the tracks'."""
        base, halvings = self.base_grid.scaled(1 / unit), self.halvings(scene, size)
        if scene.bounded and halvings == 0:
            return base
        visible = Camera.fitting(scene.detail, *size).visible.scaled(1 / unit)
        extent = base.box.grown(-2) if scene.bounded else (extent or scene.extent).scaled(1 / unit)
        margin = MARGIN_CELLS * max(base.cell_width, base.cell_height) * 2.0**-halvings
        return grid_covering(base, halvings, visible.grown(max(visible.longer_side / 8, margin)), extent)

    def prepare(self, job: Preparation) -> list[LayerData]:
        filters, prepared = job.scene.filters, []
        if filters.queries:
            plain = tuple(each.name for each in self.sublayers if not each.is_highlight)
            context = self.styled(layer=plain, colour=COUNT)
            prepared.append(context._prepare(job, replace(filters, queries=()), is_context=True))
        return [*prepared, self._prepare(job, filters, is_context=False)]

    def caption(self, drawing: Drawing, parts: list[str]) -> list[str]:
        scene, flows = drawing.content.scene, flow_data(drawing.content).flows
        if flows is None:
            return parts
        summary = flows.summary
        cells = cell_label(summary.grid.scaled(flows.subset.warped.unit), scene.frame, drawing.whole_camera.y)
        parts = [*parts, f"cells of {cells}" + (", finer in the lenses" if scene.lenses else "")]
        # A track beyond the grid has no chord either, but that says nothing about the cells' size.
        holds_all = summary.grid.scaled(flows.subset.warped.unit).reach.contains(scene.extent)
        if summary.tracks_without_chord and holds_all and not flows.subset.is_draft:
            parts.append(f"{pluralize(summary.tracks_without_chord, 'track')} in no flow")
        return parts

    def sampling_note(self, drawing: Drawing) -> str:
        content, flows = drawing.content, flow_data(drawing.content).flows
        if content.is_draft:
            has_exact_flows = flows is not None and not flows.subset.is_draft
            return draft_note("The grey tracks are drawn", content.subset) if has_exact_flows else ""
        uses_sample = content.player is not None or any(each.needs_fixes for each in self.sublayers)
        is_sampled = uses_sample and not content.scene.dataset.is_complete
        return "Routes and trails are from a sample of the tracks." if is_sampled else ""

    def as_vector(self) -> Self | None:
        names = tuple(each.name for each in self.sublayers if each.is_vector)
        return self.styled(layer=names) if names else None

    def svg(self, drawing: Drawing) -> Iterator[str]:
        for sublayer, data in _drawable(drawing.content):
            yield from sublayer.svg(drawing, data)
        yield from svg_dots(drawing, flow_data(drawing.content))

    def page_parts(self, drawing: Drawing) -> Iterator[PagePart]:
        return flow_parts(drawing, list(_drawable(drawing.content)), flow_data(drawing.content))

    def on_scale_of(self, result: list[LayerData], other: list[LayerData]) -> list[LayerData]:
        return [rescaled(data, like) for data, like in zip(result, other, strict=True)]

    def _prepare(self, job: Preparation, filters: FilterSet, is_context: bool) -> LayerData:
        scene, sublayers = job.scene, self.sublayers
        highlights = [each.is_highlight for each in sublayers] + [
            each.is_highlight for each in scene.visible_layers
        ]
        is_dimmed = is_context or scene.now is not None or any(highlights)
        data = LayerData(job.subset(filters), self.options, is_context, is_dimmed)
        camera = data.camera_for(Camera.fitting(scene.detail, *job.size, scene.lenses))
        if any(each.needs_summary for each in sublayers):
            flows = self._flows(job, data.subset, filters)
            data = replace(data, flows=flows, scale=self._scale(job, flows, camera, bool(filters.queries)))
            if self.options.has_streams and not is_dimmed:
                data = replace(data, dots=short_track_dots(flows, camera))
        if scene.now is not None and not is_context:
            data = replace(data, trail_colours=self._trail_colours(job, data))
        return replace(data, results={each.name: each.prepare(job, data, camera) for each in sublayers})

    def _trail_colours(self, job: Preparation, data: LayerData) -> ColourMap:
        if compares(job.scene.filters):
            return DIFFERENCES
        # The trails are of the fixes at hand even in a draft, whose subset is another sample.
        of_flows = data.flows.colours if data.flows is not None and data.has_flows else None
        return job.cache.once(colour_map_of_fixes, of_tracks(job.selection), self.options.colour, of_flows)

    def _flows(self, job: Preparation, subset: Subset, filters: FilterSet) -> FlowMap:
        scene, weight, colour = job.scene, self.options.counted, self.options.colour
        extent = _EVERYWHERE if subset.has_running_totals else None
        grid = self.grid(scene, job.size, subset.warped.unit, extent)
        directed = self.directed or (colour == DIRECTION and not compares(filters))
        level = filters, grid, directed, weight, colour
        cache = job.exact_cache
        exact: FlowMap | None = None if cache is None else cache.memo(FlowMap, KEPT_LEVELS).peek(level)
        needed = {each.name for each in self.sublayers if each.needs_summary}
        if exact is not None and all(name in exact.shapes for name in needed):
            return exact

        def make() -> FlowMap:
            summary = job.cache.once(summarize_subset, subset, grid, directed, scene.backend)
            if filters.versus is None or not compares(filters):
                return map_flows(summary, subset, weight, colour)
            first, second = map(subset.during, filters.clocks)
            ratio = duration_ratio(filters.clock, filters.versus, scene.records)
            return map_differences(summary, subset, (first, second), ratio, weight, scene.backend)

        flows: FlowMap = job.cache.memo(FlowMap, KEPT_LEVELS).get(level, make)
        return flows

    def _scale(self, job: Preparation, flows: FlowMap, camera: Camera, has_context: bool) -> FlowScale:
        scene, grid = job.scene, flows.summary.grid
        top = job.cache.once(_top_count, self.scaled_sublayers, flows, camera)
        spacing = min((each.spacing for each in self.scaled_sublayers), default=1.0)
        scale = FlowScale.fitted(
            top if scene.dataset.window is None else math.ceil(rounded_top(top)),
            min(grid.cell_width, grid.cell_height) * camera.scale * spacing,
            scene.style.width,
            job.pixel_ratio,
            flows.summary.directed,
            stresses_rare=self.options.palette == "rare" and flows.colours.mode == ColourMode.COUNT,
        )
        if scene.lenses or has_context:
            return replace(scale, colour_power=LIFTING_POWER)
        if not self.options.has_streams or scene.dataset.window is not None:  # A feed's colours hold still.
            return scale
        seen = StreamsSublayer().segments(flows).within(camera.visible)
        return replace(scale, colour_power=colour_power_for(seen.counts, top))


def _top_count(sublayers: list[BundlesSublayer], flows: FlowMap, camera: Camera) -> int:
    return max((each.top_count(flows, camera.visible) for each in sublayers), default=1)


def _resolve_colour(records: Records, colour: str) -> str:
    if colour == SPEED and records.period is None:
        raise GpuflowError(
            "--colour speed needs times, and the tracks have none. Name their column with --time."
        )
    if colour in COLOURS:
        return colour
    rule = f"--colour takes {', '.join(COLOURS)} or a column"
    return COLUMN + resolve_column(records, colour.removeprefix(COLUMN), rule)
