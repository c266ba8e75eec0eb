"""From a Scene to its Content. It needs no OpenGL, so the window does it on another thread."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gpuflow.compute.cpu.threads import cancellable, check_cancelled
from gpuflow.compute.warp import WarpedTracks, warp_tracks
from gpuflow.datasets.subset import Subset
from gpuflow.features.flows import stages
from gpuflow.features.flows.colour_map import ColourMode
from gpuflow.features.flows.flow_map import FlowMap
from gpuflow.features.flows.scale import LIFTING_POWER, FlowScale
from gpuflow.features.flows.style import COUNT, DIRECTION
from gpuflow.filters.conditions import apply_conditions
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.queries import ByIndex, apply_queries
from gpuflow.filters.times import duration_ratio, during
from gpuflow.filters.trails import TrailBuilder
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection, TrackSample, sample_tracks
from gpuflow.model.tracks import Tracks
from gpuflow.render.camera import Camera
from gpuflow.render.content import Content, LayerData, warped_camera
from gpuflow.render.memo import Memo
from gpuflow.render.scene import Scene

Result = TypeVar("Result")

MAX_SOFTWARE_LINES = 100_000
DRAFT_POINTS = 180_000
MAX_POINTS_WITHOUT_DRAFT = 2_000_000
KEPT_LEVELS = 4
"""Exact flows are kept for so many grids and questions, so that going back to one is instant."""


class Preparer:
    """Keeps the results of each stage, for the main sheet and for its context. Use it from one thread."""

    def __init__(self, software_gl: bool) -> None:
        self._software_gl = software_gl
        self._memos: defaultdict[object, Memo[Any]] = defaultdict(partial(Memo, 2))
        self._levels: Memo[FlowMap] = Memo(KEPT_LEVELS)
        self._exact: object = None
        self._basis: object = None

    def wants_draft(self, scene: Scene, size: tuple[int, int]) -> bool:
        """Whether the exact content would keep the user waiting."""
        is_large = scene.parts is not None or scene.tracks.points > MAX_POINTS_WITHOUT_DRAFT
        return is_large and not scene.methods and _slow_part(scene, size) != self._exact

    def prepare(
        self,
        scene: Scene,
        size: tuple[int, int],
        pixel_ratio: float,
        check: Callable[[], None] = lambda: None,
    ) -> Content:
        """`check` is called every few milliseconds. It may raise, to drop work that has gone stale."""
        if self._basis != (scene.tracks, scene.lenses):  # what was made from the last may be large
            self._levels = Memo(KEPT_LEVELS)
            self._basis = scene.tracks, scene.lenses
            for stage in [stage for stage in self._memos if callable(stage) and stage not in _BEFORE_LENSES]:
                del self._memos[stage]
        started = time.perf_counter()
        with cancellable(check):
            picked = self._picked(scene, scene.question)
            methods = {
                method.NAME: self._memos[method.NAME].get(
                    (method.job, picked.selection, scene.question.clocks),
                    partial(method.prepare, scene, picked.selection),
                )
                for method in scene.methods
            }
            main, context, player = LayerData(picked), None, None
            if not scene.replaces_flows:
                if scene.question.queries:
                    context = self._sheet(_as_context(scene), size, pixel_ratio)
                main = self._sheet(scene, size, pixel_ratio)
                player = None if scene.now is None else self._once(TrailBuilder, picked.selection)
            counts = picked.counts
        self._exact = _slow_part(scene, size)
        seconds = time.perf_counter() - started
        return Content(scene, size, pixel_ratio, main, context, player, methods, counts, seconds)

    def _once(self, stage: Callable[..., Result], *arguments: Any) -> Result:
        def work() -> Result:
            check_cancelled()
            return stage(*arguments)

        result: Result = self._memos[stage].get(arguments, work)
        return result

    def kept_flows(self, scene: Scene, size: tuple[int, int], unit: int) -> FlowMap | None:
        """Those that are ready to draw. Any thread may ask."""
        is_current = self._basis == (scene.tracks, scene.lenses)
        flows = self._levels.peek(_level_of(scene, size, unit)) if is_current else None
        return flows if flows is not None and flows.has_shapes(scene.style.flow_layers) else None

    def _picked(self, scene: Scene, question: FilterSet) -> Subset:
        shown, selection = self._answer(scene, scene.tracks, question)
        return self._once(Subset, shown, selection, scene.parts, (question,) if scene.parts else ())

    def _answer(self, scene: Scene, tracks: Tracks, question: FilterSet) -> tuple[WarpedTracks, Selection]:
        once = self._once
        selection = once(apply_conditions, once(Selection.whole, tracks), question.conditions)
        selection = once(apply_queries, once(during, selection, *question.clocks), question.queries)
        return once(warp_tracks, tracks, () if scene.replaces_flows else scene.lenses), selection

    def _sheet(self, scene: Scene, size: tuple[int, int], pixel_ratio: float) -> LayerData:
        picked = self._picked(scene, scene.question)
        camera = warped_camera(Camera.fitting(scene.detail, *size, scene.lenses), picked.warped)
        sheet = LayerData(picked)
        if scene.style.shows_flows:
            sheet = self._with_flows(sheet, scene, camera, pixel_ratio)
        if "raw" in scene.style.layers:
            is_many = self._software_gl and picked.warped.tracks.points > MAX_SOFTWARE_LINES
            density = self._once(
                stages.density, picked, camera, pixel_ratio, is_many or picked.parts is not None
            )
            sheet = replace(sheet, density=density)
        return sheet

    def _with_flows(self, sheet: LayerData, scene: Scene, camera: Camera, pixel_ratio: float) -> LayerData:
        style, once = scene.style, self._once
        flows = self._flows(scene, sheet.picked, (camera.width, camera.height))
        grid, top = flows.summary.grid, once(stages.top_count, flows, camera)
        cell_pixels = min(grid.cell_width, grid.cell_height) * camera.scale
        stresses_rare = style.palette == "rare" and flows.colouring.mode == ColourMode.COUNT
        scale = FlowScale.fitted(
            top, cell_pixels, style.width, pixel_ratio, flows.summary.directed, stresses_rare
        )
        if scene.lenses or scene.question.queries:
            scale = replace(scale, colour_power=LIFTING_POWER)
        arrows = {}
        for layer in style.flow_layers:
            once(FlowMap.shape, flows, layer)
            if style.arrows and not sheet.picked.is_draft:
                arrows[layer] = once(stages.arrows, flows, layer, camera, pixel_ratio, top)
        if "routes" in style.layers:
            once(getattr, flows, "routes")
        return replace(sheet, flows=flows, scale=scale, arrows=arrows)

    def _flows(self, scene: Scene, picked: Subset, size: tuple[int, int]) -> FlowMap:
        question, grid, directed, weight, colour = level = _level_of(scene, size, picked.warped.unit)

        def make() -> FlowMap:
            summary = self._once(stages.summary, picked, grid, directed, scene.backend)
            if question.versus is None:
                return stages.flows(summary, picked, weight, colour)
            first, second = map(picked.during, question.clocks)
            ratio = duration_ratio(question.clock, question.versus, scene.tracks)
            return stages.differences(summary, picked, (first, second), ratio, weight, scene.backend)

        return self._levels.get(level, make)


class PreviewBuilder(Preparer):
    """Prepares from a sample, with the exact flows if those are still at hand. It needs no loan of the
    tracks, and may run while `exact` does."""

    def __init__(self, exact: Preparer) -> None:
        super().__init__(exact._software_gl)
        self._exact_preparer = exact
        self._sample: Memo[TrackSample] = Memo()

    def _picked(self, scene: Scene, question: FilterSet) -> Subset:
        sample = self._sample.get(scene.tracks, partial(sample_tracks, scene.tracks, DRAFT_POINTS))
        shown, selection = self._answer(scene, sample.tracks, _for_sample(question, sample))
        tracks, points = scene.counts
        return self._once(
            Subset, shown, selection, None, (), points / sample.tracks.points, tracks / len(sample.tracks)
        )

    def _flows(self, scene: Scene, picked: Subset, size: tuple[int, int]) -> FlowMap:
        return self._exact_preparer.kept_flows(scene, size, picked.warped.unit) or super()._flows(
            scene, picked, size
        )


def _level_of(scene: Scene, size: tuple[int, int], unit: int) -> tuple[FilterSet, Grid, bool, str, str]:
    """All that the flows of a Scene's tracks and lenses depend on."""
    style, question = scene.style, scene.question
    directed = scene.directed or (style.colour == DIRECTION and question.versus is None)
    return question, scene.grid(size, unit), directed, style.weight, style.colour


_BEFORE_LENSES = (Selection.whole, apply_conditions, during, apply_queries, TrailBuilder)


def _slow_part(scene: Scene, size: tuple[int, int]) -> object:
    style = scene.style
    looks = style.layers, style.weight, style.colour, scene.directed
    return scene.tracks, scene.question, scene.lenses, scene.detail, scene.base_grid, size, looks


def _as_context(scene: Scene) -> Scene:
    layers = tuple(layer for layer in scene.style.layers if layer != "routes")
    return scene.asked(queries=()).styled(layers=layers, colour=COUNT, arrows=False)


def _for_sample(question: FilterSet, sample: TrackSample) -> FilterSet:
    queries = (
        ByIndex.of(np.flatnonzero(np.isin(sample.numbers, query.track_numbers)))
        if isinstance(query, ByIndex)
        else query
        for query in question.queries
    )
    return replace(question, queries=tuple(queries))
