"""From a live feed to Content.

A plain flow map comes from the window's own tallies, at a cost that does not grow with the window. Whatever
needs the fixes themselves (filters, queries, lenses, colours, routes, playback) is made from a copy of them.
Either way the raw tracks reach OpenGL as one image, so no track is ever uploaded.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gpuflow.datasets.live.dataset import NAME, LiveFacts
from gpuflow.datasets.live.density import LiveDensity
from gpuflow.datasets.live.feed import Feed
from gpuflow.datasets.live.sums import LiveSums
from gpuflow.datasets.live.window import SlidingWindow
from gpuflow.datasets.subset import Subset
from gpuflow.errors import GpuflowError
from gpuflow.features.flows import stages
from gpuflow.features.flows.arrows import Arrows
from gpuflow.features.flows.auto_grid import grid_covering
from gpuflow.features.flows.flow_map import FlowMap
from gpuflow.features.flows.style import COUNT, DIRECTION
from gpuflow.features.flows.summarize import summary_of
from gpuflow.model.arrays import Points
from gpuflow.model.box import Box
from gpuflow.model.fixes import MICROS
from gpuflow.model.grid import Grid
from gpuflow.model.selection import STOP, TRACK, Selection
from gpuflow.model.tracks import Tracks
from gpuflow.render.camera import Camera
from gpuflow.render.content import Content, Density
from gpuflow.render.layer import Settings
from gpuflow.render.live.scenes import AutoFramer, lenient_scene, with_tracks
from gpuflow.render.preparer import Preparer
from gpuflow.render.requests.request import Request
from gpuflow.render.scene import Scene

Result = TypeVar("Result")
Swaps = dict[object, Callable[..., Any]]

COPYING_SHARE = 0.05
"""Of the time, at most, where only the timeline, the panels and hovering need the copy."""
SOONEST_COPY_SECONDS = 1.0
ARROWS_SHARE = 0.025
LARGEST_DENSITY_SIDE = 4096
WALL_GRID = 96
"""Tiles may hold different fixes for a while, so theirs is not chosen to suit the fixes."""
_ROUND_TOPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_ALL_STEPS = Box(-(2.0**31), -(2.0**31), 2.0**31, 2.0**31)


class _SwappingPreparer(Preparer):
    def __init__(self, swaps: Swaps) -> None:
        super().__init__(software_gl=True)
        self._swaps: Swaps = {
            stages.top_count: _round_top_count,
            stages.density: _density_on_the_cpu,
            **swaps,
        }

    def _once(self, stage: Callable[..., Result], *arguments: Any) -> Result:
        return super()._once(self._swaps.get(stage, stage), *arguments)


class LivePreparer:
    """Use it from one thread at a time."""

    def __init__(self, feed: Feed, request: Request, is_tile: bool = False) -> None:
        self.feed, self._request, self._is_tile = feed, request, is_tile
        self._framer: AutoFramer | None = None
        self._tracks: Tracks | None = None
        self._version, self._next_copy = -1, 0.0
        self._of_copy = _SwappingPreparer({})
        self._placed: dict[str, tuple[object, float, Arrows]] = {}

    @property
    def is_copy_due(self) -> bool:
        return self._version != self.feed.version and time.monotonic() >= self._next_copy

    def first_scene(self, size: tuple[int, int], check: Callable[[], None]) -> Scene:
        """Waits for a fix."""
        while not self.feed.version:
            if (status := self.feed.status()).has_ended and not status.accepted:
                cause = status.problem or status.cleaning or "It was empty."
                raise GpuflowError(f"{self._request.source.name} ended without a fix. {cause}")
            check()
            time.sleep(0.02)
        with self.feed.window() as window:
            tracks = self._copy(window)
        settings = self._settings()
        scene = lenient_scene(tracks, settings, size)
        self._framer = None if self._is_tile else AutoFramer(scene, settings)
        return scene

    def prepare(
        self,
        scene: Scene,
        size: tuple[int, int],
        pixel_ratio: float,
        check: Callable[[], None] = lambda: None,
    ) -> Content:
        """The result's Scene has the feed's present tracks, and may have a new framing."""
        started, is_plain = time.perf_counter(), _is_plain(scene)
        with self.feed.window() as window:
            window.mirror(scene.tracks.frame.mirrored)
            tracks = self._tracks
            can_wait = is_plain and time.monotonic() < self._next_copy and not self.feed.has_ended
            is_due = self._version != self.feed.version and not can_wait and window.counts[1] > 0
            if is_new := tracks is None or is_due or tracks.frame != window.frame:
                tracks = self._copy(window)
            facts = _facts_of(window)
        assert tracks is not None
        scene = with_tracks(scene, tracks)
        if is_new:
            _ = tracks.extent, tracks.period  # or the window's own thread would work them out
            scene = scene if self._framer is None else self._framer.reframed(scene, size)
        if is_plain and _is_plain(scene):
            with self.feed.window() as window:
                swaps, facts = _from_tallies(window, scene, size, pixel_ratio), _facts_of(window)
                heads = window.heads(facts.under_way_since)
            swaps[stages.arrows] = partial(self._arrows, (scene.style, scene.base_grid, scene.directed))
            content = _SwappingPreparer(swaps).prepare(scene, size, pixel_ratio, check)
            content = replace(content, counts=facts.counts)
        else:
            with self.feed.window() as window:
                window.keep_aggregates(())
            content = self._of_copy.prepare(_comparable(scene), size, pixel_ratio, check)
            heads = _heads_of(content.main.selection, facts.under_way_since)
        if scene.now is None and not scene.replaces_flows:
            facts = facts.with_heads(heads)
        return replace(
            content, methods={**content.methods, NAME: facts}, seconds=time.perf_counter() - started
        )

    def _arrows(
        self, looks: object, flows: FlowMap, layer: str, camera: Camera, ratio: float, top: int
    ) -> Arrows:
        """Where there are so many that placing them is slow, they stay put for a few updates."""
        key, started = (looks, camera, ratio), time.monotonic()
        if layer not in self._placed or self._placed[layer][0] != key or started > self._placed[layer][1]:
            arrows = stages.arrows(flows, layer, camera, ratio, top)
            self._placed[layer] = key, started + (time.monotonic() - started) / ARROWS_SHARE, arrows
        return self._placed[layer][2]

    def _copy(self, window: SlidingWindow) -> Tracks:
        started = time.monotonic()
        self._tracks, self._version, self._of_copy = (
            window.snapshot(),
            self.feed.version,
            _SwappingPreparer({}),
        )
        self._next_copy = started + max(SOONEST_COPY_SECONDS, (time.monotonic() - started) / COPYING_SHARE)
        return self._tracks

    def _settings(self) -> Settings:
        source, given = self._request.source, self._request.settings
        defaults: Settings = {"title": source.name, "y_down": source.reading.get("y_down", False)}
        if "tz" in source.reading:
            defaults["zone"] = source.reading["tz"]
        if self._is_tile and "framing" not in given:
            defaults |= {} if "cell" in given else {"grid": WALL_GRID}
            defaults |= {"view": given["bounds"]} if "bounds" in given else {}
        return defaults | given | {"backend": "cpu"}  # a GPU would be sent every copy


def _is_plain(scene: Scene) -> bool:
    question, style = scene.question, scene.style
    is_asked = question.conditions or question.queries or question.versus or not question.clock.accepts_all
    needs_fixes = scene.lenses or scene.methods or scene.now is not None or "routes" in style.layers
    return not is_asked and not needs_fixes and style.colour in (COUNT, DIRECTION)


def _comparable(scene: Scene) -> Scene:
    """Without its comparison, once one of the two times has left the window."""
    if scene.question.versus is not None and scene.tracks.period is not None:
        first, last = (int(each.astype(int)) for each in scene.tracks.period)
        if not all(len(clock.edges(first, last)) for clock in scene.question.clocks):
            return scene.asked(versus=None)
    return scene


def live_grid(scene: Scene, size: tuple[int, int]) -> Grid:
    """It has the lines of `scene.grid`, but does not end where the tracks do, since they move."""
    if scene.bounded:
        return scene.grid(size)
    visible = Camera.fitting(scene.detail, *size).visible
    return grid_covering(
        scene.base_grid, scene.halvings(size), visible.grown(visible.longer_side / 8), _ALL_STEPS
    )


def _from_tallies(window: SlidingWindow, scene: Scene, size: tuple[int, int], pixel_ratio: float) -> Swaps:
    grid, directed = live_grid(scene, size), scene.directed or scene.style.colour == DIRECTION
    shrink = max(-(-max(size) // LARGEST_DENSITY_SIDE), int(pixel_ratio))
    visible = Camera.fitting(scene.detail, *size).visible
    camera = Camera.fitting(visible, -(-size[0] // shrink), -(-size[1] // shrink))
    window.keep_aggregates(
        [(grid, directed)] * scene.style.shows_flows + [camera] * ("raw" in scene.style.layers)
    )
    swaps: Swaps = {}
    if scene.style.shows_flows:
        sums = window.tally((grid, directed), partial(LiveSums, grid, directed)).sums()
        summary = partial(summary_of, sums, grid, window.frame, directed, window.counts[0], "cpu")
        swaps[stages.summary] = lambda *_: summary()
    if "raw" in scene.style.layers:
        image = window.tally(
            camera, partial(LiveDensity, camera.visible, camera.width, camera.height)
        ).image()
        swaps[stages.density] = lambda *_: _measured(Density(camera, 1.0, 1 / shrink, image))
    return swaps


def _facts_of(window: SlidingWindow) -> LiveFacts:
    now = window.clock.now
    assert now is not None
    seconds = (now - window.start) / MICROS if window.is_full else window.rules.seconds
    return LiveFacts(window.counts, now, seconds, window.accepted)


def _heads_of(selection: Selection, since: int) -> Points:
    """Of the selected tracks whose last fix is selected, and is no earlier than `since`."""
    tracks, stops = selection.tracks, selection.runs[:, STOP]
    assert tracks.time is not None
    last = stops[stops == tracks.offsets[selection.runs[:, TRACK] + 1]] - 1
    last = last[tracks.time[last] >= since]
    return np.asarray(tracks.x[last] + 1j * tracks.y[last])


def _rounded_up(top: float) -> float:
    """So that the legend stays still, and tiles that are a batch apart have one scale."""
    power = 10.0 ** math.floor(math.log10(top))
    return next(factor * power for factor in _ROUND_TOPS if factor * power >= top)


def _round_top_count(*arguments: Any) -> int:
    return math.ceil(_rounded_up(stages.top_count(*arguments)))


def _measured(density: Density) -> Density:
    assert density.image is not None
    density.measure(density.image)
    density.top = _rounded_up(density.top)
    return density


def _density_on_the_cpu(picked: Subset, camera: Camera, pixel_ratio: float, _: bool) -> Density:
    density = stages.density(picked, camera, pixel_ratio, True)
    density.top = _rounded_up(density.top)
    return density
