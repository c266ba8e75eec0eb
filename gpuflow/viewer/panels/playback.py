"""The controls that play the tracks through time."""

from dataclasses import replace
from functools import partial

import numpy as np
from imgui_bundle import imgui

from gpuflow.filters.times import duration, time_span
from gpuflow.model.fixes import MICROS
from gpuflow.render.overlays.labels import duration_label
from gpuflow.viewer import widgets
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action

TRAIL_SECONDS = 1.5
"""At the first speed, a track takes so long to move the length of its trail."""
USUAL_SECONDS, MAX_SECONDS = 60, 600
MAX_FRAME_SECONDS = 0.25


class PlaybackControls:
    def __init__(self) -> None:
        self._speed: float | None = None
        """The seconds of data that are played in a second, once the user has set that."""

    def toggle(self, session: Session) -> None:
        if session.scene.records.period is not None:
            session.is_playing = not session.is_playing

    def action(self, session: Session) -> Action:
        return Action("Space", "Play or pause", partial(self.toggle, session))

    def show(self, session: Session, width: float) -> None:
        scene, drawing = session.scene, session.canvas.drawing
        half = (width - imgui.get_style().item_spacing.x) / 2
        imgui.begin_group()
        if widgets.button("Pause" if session.is_playing else "Play", self.action(session).tip, half):
            self.toggle(session)
        imgui.same_line()
        if widgets.button("Stop", "Show the whole time again", half, enabled=scene.now is not None):
            session.scene, session.is_playing = replace(scene, now=None), False
        if session.scene.now is not None and drawing is not None:
            first, last = time_span(scene.records)
            whole, speed = max((last - first) / MICROS, 1.0), self._current_speed(session)
            imgui.set_next_item_width(half)
            shown = f"{duration_label(speed)}/s"
            if (moved := widgets.slider("##speed", speed, 0.1, max(whole / 2, 10), shown, "Speed")) != speed:
                self._speed = moved
            if scene.shows_tracks:
                imgui.same_line()
                imgui.set_next_item_width(half)
                trail = (scene.trail or drawing.trail) / MICROS
                moved = widgets.slider(
                    "##trail", trail, 0.1, whole, duration_label(trail), "Length of the trails"
                )
                session.scene = scene if moved == trail else replace(scene, trail=round(moved * MICROS))
        imgui.end_group()

    def advance(self, session: Session) -> None:
        """Moves the time on, past what the filters leave out, and from the end back to the start."""
        scene = session.scene
        if not session.is_playing:
            return
        edges = scene.filters.clock.edges(*time_span(scene.records))
        if not len(edges):
            session.is_playing = False
            return
        now = int(edges[0])
        if scene.now is not None:
            seconds = min(imgui.get_io().delta_time, MAX_FRAME_SECONDS)
            now = scene.now + round(seconds * self._current_speed(session) * MICROS)
        passed = int(np.searchsorted(edges, now, "right"))
        session.scene = replace(scene, now=now if passed % 2 else int(edges[passed % len(edges)]))

    def _current_speed(self, session: Session) -> float:
        if self._speed is not None:
            return self._speed
        scene, content = session.scene, session.canvas.content
        if session.canvas.renderer.follows_time(scene):
            return 1.0  # A video is played as it was filmed.
        first, last = time_span(scene.records)
        whole = (
            last - first + 1 if scene.filters.clock.repeats else duration(scene.filters.clock, scene.records)
        ) / MICROS
        if content is None or content.player is None:
            return max(whole / USUAL_SECONDS, 1.0)
        return max(
            content.player.default_trail(scene.seen_side) / MICROS / TRAIL_SECONDS, whole / MAX_SECONDS
        )
