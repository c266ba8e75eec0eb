"""Which times the playback runs through, and how fast. The window and videos share it."""

from typing import NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.filters.times import accepted_edges, elapsed_to_times, merged_edges, shared_edges
from gpuflow.model.arrays import Ints
from gpuflow.model.fixes import MICROS
from gpuflow.render.content import Content
from gpuflow.render.layer import drawn_layers
from gpuflow.render.scene import Pace

NOTHING_TO_PLAY = "The filters leave no time to play."
TRAIL_SECONDS = 1.5
"""At the first speed, a track takes so long to move the length of its trail."""
MIN_SECONDS, USUAL_SECONDS, MAX_SECONDS = 5, 60, 600
"""How long the whole playback lasts at the first speed."""


class Playback(NamedTuple):
    edges: Ints
    """The intervals that are played, as start, stop, start, stop and so on."""
    speed: float
    """The seconds of data that are played in a second, until the user sets that."""

    def after(self, now: int | None, micros: int) -> int:
        """Returns the time so much later, past what is not played, and from the end back to the start."""
        if now is None:
            return int(self.edges[0])
        passed = int(np.searchsorted(self.edges, now, "right"))
        if passed % 2 and now + micros < self.edges[passed]:
            return now + micros
        rest = np.append(now, self.edges[passed:]) if passed % 2 else self.edges[passed:]
        if micros >= _length(rest):
            return int(self.edges[0])
        return int(elapsed_to_times(rest, np.array([micros]))[0])

    def frame_times(self, frames: int) -> Ints:
        """Returns the times of a video's frames, evenly through those that are played."""
        if not len(self.edges):
            raise GpuflowError(f"{NOTHING_TO_PLAY} Check --period, --hours, --weekdays and the others.")
        elapsed = np.rint(np.linspace(0, _length(self.edges) - 1, frames)).astype(np.int64)
        return elapsed_to_times(self.edges, elapsed)


def playback_of(content: Content) -> Playback:
    """Returns the playback of some content. A layer with a pace of its own leads, and else the tracks do."""
    scene = content.scene
    paces = (layer.pace(scene, content.results[type(layer)]) for layer in drawn_layers(scene))
    edges, speed, is_fixed = next(filter(None, paces), None) or _pace_of_tracks(content)
    if edges is None:
        edges = accepted_edges(scene.records, *scene.filters.clocks)
    whole = _length(edges) / MICROS
    if speed is None:
        speed = max(whole / USUAL_SECONDS, 1.0)
    if not is_fixed:
        speed = max(min(speed, whole / MIN_SECONDS), whole / MAX_SECONDS, 1 / MICROS)
    return Playback(edges, speed)


def _pace_of_tracks(content: Content) -> Pace:
    """Leaves out the times at which there is neither a track nor a trail to see."""
    scene, player = content.scene, content.player
    if player is None:
        return Pace(None, None)
    trail = player.default_trail(scene.seen_side)
    seen = merged_edges(player.busy_edges[::2], player.busy_edges[1::2] + trail)
    edges = shared_edges(seen, accepted_edges(scene.records, *scene.filters.clocks))
    return Pace(edges, trail / MICROS / TRAIL_SECONDS if trail > 1 else None)


def _length(edges: Ints) -> int:
    return int(np.diff(edges)[::2].sum())
