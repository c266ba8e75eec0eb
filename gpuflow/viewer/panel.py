"""How a method other than the flow summary joins the window: `gpuflow.viewer.NAME.panel.Panel`."""

from importlib import import_module
from typing import ClassVar

from gpuflow.viewer.pointer import Pointer
from gpuflow.viewer.session import Session


class FeaturePanel:
    """One is made for each of the Scene's methods, and lasts until another file is opened."""

    KEYS: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Those that it follows itself, and what they do, for the help."""

    def show(self, session: Session) -> None:
        """Its sections of the side panel, which come before those of the flows."""

    def room(self, session: Session, width: float) -> float:
        """How much of `width`, in imgui's units, it takes from the map's right for `show_beside`."""
        return 0.0

    def show_beside(self, session: Session) -> None:
        """Inside the window at the map's right."""

    def point(self, session: Session, pointer: Pointer | None) -> bool:
        """Called each frame, before the map's own tools. True keeps the mouse from them."""
        return False

    def is_busy(self) -> bool:
        """Whether it needs more frames although there is no input."""
        return False


def panel_for(name: str) -> FeaturePanel:
    panel: FeaturePanel = getattr(
        import_module(f"gpuflow.features.{name}.panel"),
        {"topology": "GeoTopo"}.get(name, name.capitalize()) + "Panel",
    )()
    return panel
