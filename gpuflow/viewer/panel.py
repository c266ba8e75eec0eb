"""How a feature joins the window: its sections of the side panel, its keys and its use of the mouse."""

from collections.abc import Mapping
from typing import ClassVar

from gpuflow.render.content import Content
from gpuflow.render.scene import Scene
from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session
from gpuflow.viewer.shortcuts import Action


class FeaturePanel:
    """A feature's controls. They last until another file is opened."""

    KEYS: ClassVar[tuple[tuple[str, str], ...]] = ()
    """The keys that it follows itself, and what they do, for the help."""
    TOOLS: ClassVar[Mapping[str, str]] = {}
    """The tools that it adds beside those that select, with a hint for each. Each needs an action too."""
    holds_pointer = False
    """Whether the cursor is on something of its own, so that a double click does not zoom."""

    def actions(self, session: Session) -> dict[str, Action]:
        """Returns its shortcuts, by name."""
        return {}

    def show(self, session: Session) -> None:
        """Shows its sections above the filters."""

    def show_below(self, session: Session) -> None:
        """Shows its sections below the filters."""

    def show_look(self, session: Session) -> None:
        """Shows its controls in the section Look."""

    def status(self, session: Session) -> dict[str, str]:
        """Returns its rows of the section Status."""
        return {}

    def room(self, session: Session, width: float) -> float:
        """Returns how much of `width`, in imgui's units, it takes from the map's right for `show_beside`."""
        return 0.0

    def show_beside(self, session: Session) -> None:
        """Fills the window at the map's right."""

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        """Gets the mouse each frame, before the map moves. True keeps it from the map and the tools."""
        return False

    def follow(self, session: Session, pointer: Pointer | None) -> None:
        """Gets the mouse each frame, after the map has moved, unless a panel has kept it."""

    def animated(self, session: Session, scene: Scene, content: Content) -> tuple[Scene, Content]:
        """Returns what to draw in this frame, which differs from the Scene during a transition."""
        return scene, content

    def cancel(self) -> None:
        """Ends any transition, because the Scene could not be drawn and has been put back."""

    def open_file(self, session: Session, path: str) -> bool:
        """Takes a file that was dropped or chosen, if it is one of its own kind."""
        return False

    def is_busy(self, session: Session) -> bool:
        """Whether it needs more frames although there is no input."""
        return False
