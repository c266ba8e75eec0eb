"""Undo and redo, of what the user has asked or edited. Panning, zooming and restyling are not undone."""

from dataclasses import replace
from typing import Any, NamedTuple

from gpuflow.model.box import Box
from gpuflow.render.scene import Framing, Scene

MAX_ENTRIES = 100


class _Entry(NamedTuple):
    fields: dict[str, Any]
    """What Undo restores. Its `layers` are only those that can be undone."""
    framing: Framing
    is_jump: bool = False
    """Whether the step moved the view, which Undo then moves back."""


class History:
    """The past and the future of a Scene."""

    def __init__(self, scene: Scene) -> None:
        self._frame, self._settled = scene.frame, _entry_of(scene)
        self._past: list[_Entry] = []
        self._future: list[_Entry] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def settle(self, scene: Scene) -> None:
        """Notes the Scene. Call it when no drag is under way, so that a whole drag is undone at once."""
        entry = _entry_of(scene)
        if scene.dataset.window is not None and scene.frame != self._frame:  # The past is upside down.
            self._past, self._future, self._frame = [], [], scene.frame
        elif entry.fields != self._settled.fields:
            self._past, self._future = [*self._past[1 - MAX_ENTRIES :], self._settled], []
        self._settled = entry

    def jump(self, scene: Scene, view: Box) -> Scene:
        """Returns the Scene with another view, as a step that can be undone."""
        self.settle(scene)
        self._past, self._future = [*self._past[1 - MAX_ENTRIES :], self._settled._replace(is_jump=True)], []
        return replace(scene, view=view, detail=view)

    def undo(self, scene: Scene) -> Scene:
        return self._move(scene, self._past, self._future)

    def redo(self, scene: Scene) -> Scene:
        return self._move(scene, self._future, self._past)

    def _move(self, scene: Scene, source: list[_Entry], sink: list[_Entry]) -> Scene:
        if not source:
            return scene
        fields, framing, is_jump = source.pop()
        sink.append(_entry_of(scene)._replace(is_jump=is_jump))
        if is_jump:
            scene = replace(scene, view=framing[Scene, "view"], detail=framing[Scene, "view"])
        if framing[Scene, "home"] != scene.home:
            scene = scene.with_framing(framing)
        scene = replace(replace(scene, **fields), layers=scene.layers).with_layers(*fields["layers"])
        self._settled = _entry_of(scene)
        return scene


def _entry_of(scene: Scene) -> _Entry:
    layers = [layer for layer in scene.layers if layer.IS_UNDOABLE]
    fields: dict[str, Any] = {"filters": scene.filters, "lenses": scene.lenses, "layers": layers}
    if scene.dataset.window is None:  # A feed's dataset keeps changing, and its old states are not kept.
        fields["dataset"] = scene.dataset
    return _Entry(fields, scene.framing)
