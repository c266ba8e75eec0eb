"""Undo and redo, of what the user has asked or edited. Moving the map and restyling it are not undone."""

from dataclasses import replace

from gpuflow.render.scene import Scene

MOST_STEPS = 100
_UNDONE = ("tracks", "question", "lenses", "fill", "methods")
_FRAMING = ("area", "base_grid", "bounded", "home", "view", "detail")


class History:
    def __init__(self, scene: Scene) -> None:
        self._settled = scene
        self._past: list[Scene] = []
        self._future: list[Scene] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def settle(self, scene: Scene) -> None:
        """Call when no drag is under way, so that a whole drag is one step."""
        if any(getattr(scene, name) != getattr(self._settled, name) for name in _UNDONE):
            self._past, self._future = [*self._past[1 - MOST_STEPS :], self._settled], []
        self._settled = scene

    def undo(self, scene: Scene) -> Scene:
        return self._step(scene, self._past, self._future)

    def redo(self, scene: Scene) -> Scene:
        return self._step(scene, self._future, self._past)

    def _step(self, scene: Scene, source: list[Scene], sink: list[Scene]) -> Scene:
        if not source:
            return scene
        sink.append(scene)
        wanted = source.pop()
        names = _UNDONE + (_FRAMING if wanted.home != scene.home else ())
        self._settled = replace(scene, **{name: getattr(wanted, name) for name in names})
        return self._settled
