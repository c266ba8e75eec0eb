"""Undo and redo, of what the user has asked or edited. Moving the map and restyling it are not undone."""

from dataclasses import replace
from typing import Any

from gpuflow.render.scene import Scene

MAX_STEPS = 100
_UNDONE = ("question", "lenses", "fill", "methods")
_FRAMING = ("area", "base_grid", "bounded", "home", "view", "detail")

Step = dict[str, Any]
"""Some of a Scene's fields."""


class History:
    def __init__(self, scene: Scene, is_live: bool = False) -> None:
        """The tracks of a live Scene keep changing. That is no step, and the old ones are not kept."""
        self._undone = _UNDONE if is_live else ("tracks", *_UNDONE)
        self._is_live, self._frame = is_live, scene.tracks.frame
        self._settled = self._step_of(scene)
        self._past: list[Step] = []
        self._future: list[Step] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def settle(self, scene: Scene) -> None:
        """Call when no drag is under way, so that a whole drag is one step."""
        if self._is_live and scene.tracks.frame != self._frame:  # the steps so far are upside down
            self._past, self._future, self._frame = [], [], scene.tracks.frame
        elif any(getattr(scene, name) != self._settled[name] for name in self._undone):
            self._past, self._future = [*self._past[1 - MAX_STEPS :], self._settled], []
        self._settled = self._step_of(scene)

    def undo(self, scene: Scene) -> Scene:
        return self._step(scene, self._past, self._future)

    def redo(self, scene: Scene) -> Scene:
        return self._step(scene, self._future, self._past)

    def _step_of(self, scene: Scene) -> Step:
        return {name: getattr(scene, name) for name in (*self._undone, *_FRAMING)}

    def _step(self, scene: Scene, source: list[Step], sink: list[Step]) -> Scene:
        if not source:
            return scene
        sink.append(self._step_of(scene))
        wanted = source.pop()
        names = self._undone + (_FRAMING if wanted["home"] != scene.home else ())
        scene = replace(scene, **{name: wanted[name] for name in names})
        self._settled = self._step_of(scene)
        return scene
