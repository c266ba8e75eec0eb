"""From a Scene to its Content. It needs no OpenGL, so the window does it on another thread."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gpuflow.compute.backend import choose_backend
from gpuflow.compute.blocks import around
from gpuflow.compute.density import density_image
from gpuflow.compute.warping import Warped, warped
from gpuflow.errors import GpuflowError
from gpuflow.flows.arrows import Arrows, place_arrows
from gpuflow.flows.measures import Measured
from gpuflow.flows.segments import WEIGHTS, mean_segments
from gpuflow.flows.summarize import summarize_on
from gpuflow.model.arrays import Floats
from gpuflow.model.clock import Clock
from gpuflow.model.grid import Grid
from gpuflow.model.selection import Selection
from gpuflow.queries.conditions import meeting
from gpuflow.queries.query import answering
from gpuflow.queries.times import duration_ratio, during
from gpuflow.queries.trails import Player
from gpuflow.render.camera import Camera
from gpuflow.render.colouring import Colouring, Mode, colouring_of
from gpuflow.render.content import Content, Density, Sheet, warped_camera
from gpuflow.render.flow_scale import LIFTING_POWER, FlowScale
from gpuflow.render.flows import Flows
from gpuflow.render.memo import Memo
from gpuflow.render.scene import Scene
from gpuflow.render.style import COUNT, DIRECTION
from gpuflow.render.track_buffers import step_kinds

Result = TypeVar("Result")

MOST_BUNDLES = 4_000_000
MOST_SOFTWARE_LINES = 100_000
LARGEST_DENSITY_SIDE = 8192
ARROW_SPACING_PIXELS = 52
LIGHTEST_ARROW_SHARE = 0.05
"""Of the heaviest count. Lighter flows get no arrows."""


class Preparer:
    """Keeps the results of each stage, for the main sheet and for its context. Use it from one thread."""

    def __init__(self, software_gl: bool) -> None:
        self._software_gl = software_gl
        self._memos: defaultdict[object, Memo[Any]] = defaultdict(partial(Memo, 2))
        self._memos[warped] = Memo()
        self._check: Callable[[], None] = lambda: None

    def prepare(
        self,
        scene: Scene,
        size: tuple[int, int],
        pixel_ratio: float,
        check: Callable[[], None] = lambda: None,
    ) -> Content:
        """`check` is called before each slow stage. It may raise, to drop work that has gone stale."""
        started, self._check = time.perf_counter(), check
        question, once = scene.question, self._once
        filtered = once(Selection.whole, scene.tracks)
        filtered = once(during, once(meeting, filtered, question.conditions), *question.clocks)
        selection = once(answering, filtered, question.queries)
        methods = {
            method.NAME: self._memos[method.NAME].get(
                (method.job, selection, question.clocks), partial(method.prepare, scene, selection)
            )
            for method in scene.methods
        }
        shown = once(warped, scene.tracks, () if scene.replaces_flows else scene.lenses)
        main, context, player = Sheet(selection), None, None
        if not scene.replaces_flows:
            if question.queries:
                context = self._sheet(_as_context(scene), shown, filtered, size, pixel_ratio)
            main = self._sheet(scene, shown, selection, size, pixel_ratio)
            player = None if scene.now is None else once(Player, selection)
        seconds = time.perf_counter() - started
        return Content(scene, size, pixel_ratio, shown, main, context, player, methods, seconds)

    def _once(self, stage: Callable[..., Result], *arguments: Any) -> Result:
        def work() -> Result:
            self._check()
            return stage(*arguments)

        result: Result = self._memos[stage].get(arguments, work)
        return result

    def _sheet(
        self, scene: Scene, shown: Warped, selection: Selection, size: tuple[int, int], pixel_ratio: float
    ) -> Sheet:
        style, once = scene.style, self._once
        camera = warped_camera(Camera.fitting(scene.detail, *size, scene.lenses), shown)
        sheet = Sheet(selection)
        if style.shows_flows:
            sheet = self._with_flows(sheet, scene, shown, camera, pixel_ratio)
        if "raw" in style.layers:
            on_cpu = self._software_gl and shown.tracks.points > MOST_SOFTWARE_LINES
            density = once(_density, once(Warped.selection, shown, selection), camera, pixel_ratio, on_cpu)
            sheet = replace(sheet, density=density)
        return sheet

    def _with_flows(
        self, sheet: Sheet, scene: Scene, shown: Warped, camera: Camera, pixel_ratio: float
    ) -> Sheet:
        style, question, once = scene.style, scene.question, self._once
        grid = scene.grid((camera.width, camera.height), shown.unit)
        directed = scene.directed or (style.colour == DIRECTION and question.versus is None)
        measured = once(_measured, shown, sheet.selection, grid, directed, scene.backend)
        if question.versus is None:
            flows = once(_flows, measured, style.weight, style.colour)
        else:
            flows = once(
                _differences, measured, sheet.selection, style.weight, question.clocks, scene.backend
            )
        top = once(_top_count, flows, camera)
        cell_pixels = min(grid.cell_width, grid.cell_height) * camera.scale
        stresses_rare = style.palette == "rare" and flows.colouring.mode == Mode.COUNT
        scale = FlowScale.fitted(top, cell_pixels, style.width, pixel_ratio, directed, stresses_rare)
        if scene.lenses or question.queries:
            scale = replace(scale, colour_power=LIFTING_POWER)
        arrows = {}
        for layer in style.flow_layers:
            once(Flows.shape, flows, layer)
            if style.arrows:
                arrows[layer] = once(_arrows, flows, layer, camera, pixel_ratio, top)
        if "routes" in style.layers:
            once(getattr, flows, "routes")
        return replace(sheet, flows=flows, scale=scale, arrows=arrows)


def _as_context(scene: Scene) -> Scene:
    layers = tuple(layer for layer in scene.style.layers if layer != "routes")
    return scene.asked(versus=None, queries=()).styled(layers=layers, colour=COUNT, arrows=False)


def _measured(shown: Warped, selection: Selection, grid: Grid, directed: bool, backend: str) -> Measured:
    reach = grid.box.grown(max(grid.cell_width, grid.cell_height))
    warped_selection = shown.selection(selection)
    summary = summarize_on(
        shown.tracks, grid, directed, choose_backend(backend), around(warped_selection, reach)
    )
    if len(summary) > MOST_BUNDLES:
        raise GpuflowError(
            f"{len(summary):,} bundles are past the limit of {MOST_BUNDLES:,} for a picture. "
            "Use a smaller --grid or --view, or --layer raw."
        )
    summary = replace(summary, tracks_without_chord=len(selection) - summary.sums.tracks_with_chord)
    return Measured(summary, shown, warped_selection)


def _flows(measured: Measured, weight: str, colour: str) -> Flows:
    colouring, segments = colouring_of(measured, colour), mean_segments(measured.summary, weight)
    return Flows(
        measured,
        segments if colouring.shades is None else segments._replace(shades=colouring.shades),
        colouring,
    )


def _differences(
    both: Measured, selection: Selection, weight: str, clocks: tuple[Clock, Clock], backend: str
) -> Flows:
    """The shapes are those of both periods together. The second's counts are scaled to the first's length."""
    summary = both.summary

    def counts_during(clock: Clock) -> Floats:
        fixes = both.warped.selection(during(selection, clock))
        sums = choose_backend(backend).sum_flows(fixes.tracks, summary.grid, summary.directed, fixes)
        return np.bincount(
            np.searchsorted(summary.sums.keys, sums.keys), sums.totals[WEIGHTS[weight]], len(summary)
        )

    gains = counts_during(clocks[0]) - duration_ratio(*clocks, selection.tracks) * counts_during(clocks[1])
    colouring = Colouring(Mode.DIFFERENCE, "difference", shades=np.sign(gains))
    segments = mean_segments(summary, weight)._replace(counts=np.abs(gains), shades=np.sign(gains))
    return Flows(both, segments, colouring)


def _top_count(flows: Flows, camera: Camera) -> int:
    return int(np.ceil(flows.segments.within(camera.visible).counts.max(initial=1)))


def _arrows(flows: Flows, layer: str, camera: Camera, pixel_ratio: float, top_count: int) -> Arrows:
    grid, spacing = flows.summary.grid, ARROW_SPACING_PIXELS * pixel_ratio / camera.scale
    return place_arrows(
        flows.shape(layer).segments.within(camera.visible.grown(2 * spacing)),
        spacing,
        cell=min(grid.cell_width, grid.cell_height),
        lightest=LIGHTEST_ARROW_SHARE * top_count,
        directed=flows.summary.directed,
    )


def _density(selection: Selection, camera: Camera, pixel_ratio: float, on_cpu: bool) -> Density:
    shrink = -(-max(camera.width, camera.height) // LARGEST_DENSITY_SIDE)
    camera = Camera.fitting(camera.visible, -(-camera.width // shrink), -(-camera.height // shrink))
    density = Density(camera, max(1.0, pixel_ratio / shrink))
    if on_cpu:
        nearby = around(selection, camera.visible.grown(2 / camera.scale))
        density.image = density_image(nearby, camera.visible, camera.width, camera.height)
        density.measure(density.image)
    else:
        density.step_kinds = step_kinds(selection)
    return density
