"""The map of a live feed. It is made again when the feed has changed, as well as when the Scene has."""

import time
from collections.abc import Callable

import moderngl

from gpuflow.render.content import Content
from gpuflow.render.live.preparer import LivePreparer, is_same_map, with_dataset
from gpuflow.render.scene import Scene
from gpuflow.viewer.canvas import Canvas

MIN_INTERVAL_SECONDS = 0.25
"""The least time from the start of one update to that of the next."""
BUSY_SHARE = 0.9
"""The share of the time that slow updates may take. The rest is left to the feed."""


class LiveCanvas(Canvas):
    changes_scenes = True

    def __init__(self, gl: moderngl.Context, wake: Callable[[], None], preparer: LivePreparer) -> None:
        super().__init__(gl, wake)
        self._preparer = preparer
        self._shown_version, self._started = -1, 0.0
        self._given: Scene | None = None
        """The Scene that the last job was given."""
        self._taken_up: Content | None = None

    @property
    def has_news(self) -> bool:
        if self._job is not None:
            return self._job.is_done
        cost = self.frame_seconds + (0.0 if self.content is None else self.content.seconds)
        is_changed = self._shown_version != self._preparer.feed.version or self._preparer.is_copy_due
        return is_changed and time.monotonic() > self._started + max(MIN_INTERVAL_SECONDS, cost / BUSY_SHARE)

    def up_to_date(self, scene: Scene) -> Scene:
        content, given = self.content, self._given
        if content is None or content is self._taken_up or given is None:
            return scene
        self._taken_up = content
        if not is_same_map(scene.frame, content.scene.frame):
            return content.scene
        if scene.frame != content.scene.frame:  # It has been mirrored since.
            return scene
        if scene.framing == given.framing:
            scene = scene.with_framing(content.scene.framing)
        return with_dataset(scene, content.scene.dataset)

    def _work(
        self, scene: Scene, size: tuple[int, int], pixel_ratio: float
    ) -> Callable[[Callable[[], None]], Content]:
        self._given, self._shown_version, self._started = scene, self._preparer.feed.version, time.monotonic()
        return lambda check: self._preparer.prepare(scene, size, pixel_ratio, check)
