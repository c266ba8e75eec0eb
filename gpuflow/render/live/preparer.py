"""From a live feed to Content. The feed's fixes keep changing under its Scenes."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuflow.datasets.dataset import Dataset, of_tracks
from gpuflow.datasets.live.dataset import LiveDataset
from gpuflow.datasets.live.feed import Feed
from gpuflow.errors import GpuflowError
from gpuflow.filters.moments import ByMoment
from gpuflow.filters.queries import ById, ByIndex, Query
from gpuflow.filters.times import time_span
from gpuflow.model.arrays import Points
from gpuflow.model.frame import Frame
from gpuflow.options.declaration import OptionSet
from gpuflow.render.content import Content
from gpuflow.render.gl.lines import Lines
from gpuflow.render.layer import drawn_layers
from gpuflow.render.layout import has_outgrown, main_area
from gpuflow.render.options import AnalysisOptions, ViewOptions
from gpuflow.render.preparer import Preparer
from gpuflow.render.requests.request import Request
from gpuflow.render.requests.scene_builder import build_scene
from gpuflow.render.scene import Scene

MAX_HEADS, UNCROWDED_HEADS = 5_000, 200
"""The most dots for tracks under way, since more would hide the map, and the most at full size."""
GROWTH = 3
"""The framing is chosen again when there are so many times more fixes."""


class LivePreparer(Preparer):
    """Brings a Scene up to date with its feed before preparing it. Use it from one thread at a time."""

    def __init__(self, feed: Feed, request: Request, is_tile: bool = False) -> None:
        super().__init__(software_gl=True)
        self.feed, self._request, self._is_tile = feed, request, is_tile
        self._framer: AutoFramer | None = None
        self._latest: LiveDataset | None = None

    @property
    def is_copy_due(self) -> bool:
        return self._latest is None or self._latest.is_copy_due

    def first_scene(self, size: tuple[int, int], check: Callable[[], None]) -> Scene:
        """Waits for a fix, and returns the Scene that the request asks for."""
        while not self.feed.version:
            if (status := self.feed.status()).has_ended and not status.accepted:
                cause = status.problem or status.cleaning or "It was empty."
                raise GpuflowError(f"{self._request.source.name} ended without a fix. {cause}")
            check()
            time.sleep(0.02)
        self._latest, options = LiveDataset.of(self.feed), self._options()
        scene = build_scene(self._request.features, self._latest, options, size, lenient=True)
        self._framer = None if self._is_tile else AutoFramer(scene, options)
        return scene

    def prepare(
        self,
        scene: Scene,
        size: tuple[int, int],
        pixel_ratio: float,
        check: Callable[[], None] = lambda: None,
    ) -> Content:
        """Returns content whose Scene has the feed's present state, and maybe a new framing."""
        started, last = time.perf_counter(), self._latest
        self._latest = dataset = LiveDataset.of(self.feed, last, _needs_fixes(scene), scene.frame.mirrored)
        if not is_same_map(dataset.tracks.frame, scene.frame):  # Other columns now hold the positions.
            scene = self.first_scene(size, check)
            dataset = self._latest
        scene = with_dataset(scene, dataset)
        if self._framer is not None and (last is None or dataset.tracks is not last.tracks):
            scene = self._framer.reframed(scene, size)
        content = super().prepare(_without_stale_comparison(scene), size, pixel_ratio, check)
        dataset.release_unused_totals()
        has_heads = scene.now is None and scene.shows_tracks
        heads = _dots(dataset.heads(of_tracks(content.selection))) if has_heads else None
        return replace(content, heads=heads, seconds=time.perf_counter() - started)

    def _options(self) -> OptionSet:
        request = self._request
        options = request.with_source_defaults(request.options)
        options = options.with_defaults(y_down=request.source.reading.y_down)
        if self._is_tile and options[ViewOptions].framing is None:
            options = options.with_defaults(view=options[AnalysisOptions].bounds)
            for feature in request.features:
                options = feature.tile_defaults(options)
        return options.updated(backend="cpu")  # A GPU would be sent every copy.


class AutoFramer:
    """Frames a feed again as it grows, since its first fixes say little, until the user changes the view."""

    def __init__(self, scene: Scene, options: OptionSet) -> None:
        self._options, self._chosen = options, [scene.framing]
        self._points, self._area = scene.tracks.points, main_area(scene.tracks)

    def reframed(self, scene: Scene, size: tuple[int, int]) -> Scene:
        options, asked = self._options, self._options[ViewOptions]
        if scene.framing not in self._chosen or asked.framing is not None:
            return scene
        is_placed = asked.view is not None or options[AnalysisOptions].bounds is not None
        has_spread = not is_placed and has_outgrown(scene.tracks, self._area)
        if not has_spread and scene.tracks.points < GROWTH * self._points:
            return scene
        framed = scene
        for layer in scene.layers:
            framed = layer.refitted(framed, options)
        place, home = (scene.area, scene.home) if is_placed else (None, None)
        framed = framed.framed(size, place, home, options)
        self._chosen = [scene.framing, framed.framing]
        self._points, self._area = scene.tracks.points, main_area(scene.tracks)
        return framed


def is_same_map(frame: Frame, other: Frame) -> bool:
    return replace(frame, mirrored=other.mirrored) == other


def with_dataset(scene: Scene, dataset: Dataset) -> Scene:
    return replace(scene if dataset.tracks is scene.tracks else selecting_by_id(scene), dataset=dataset)


def selecting_by_id(scene: Scene) -> Scene:
    """Returns the Scene with tracks selected by id and not by number, since a feed's numbers change."""

    def by_id(query: Query) -> Query:
        if isinstance(query, ByIndex):
            return ById(frozenset(np.take(scene.tracks.ids, query.track_numbers, mode="clip").tolist()))
        return query.by_id(scene.tracks) if isinstance(query, ByMoment) else query

    return scene.filtered(queries=tuple(map(by_id, scene.filters.queries)))


def _needs_fixes(scene: Scene) -> bool:
    is_filtered = not scene.filters.keeps_all or scene.filters.versus is not None
    is_plain = not (is_filtered or scene.lenses) and scene.now is None
    return not is_plain or any(layer.needs_fixes for layer in drawn_layers(scene))


def _without_stale_comparison(scene: Scene) -> Scene:
    """Drops the comparison once one of the two times has left the window."""
    if scene.filters.versus is None or scene.records.period is None:
        return scene
    first, last = time_span(scene.records)
    is_held = all(len(clock.edges(first, last)) for clock in scene.filters.clocks)
    return scene if is_held else scene.filtered(versus=None)


def _dots(places: Points) -> Lines | None:
    if not 0 < len(places) <= MAX_HEADS:
        return None
    return Lines.dots(places, (1.0, 1.0, 1.0, 1.0), 5.0 * min((UNCROWDED_HEADS / len(places)) ** 0.3, 1.0))
