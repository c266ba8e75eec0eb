"""How a method other than the flow summary joins the Scene, the Renderer and saved views.

Each has a module `gpuflow.render.NAME.entry` that is an `Entry`, and imports nothing heavy until it is used.
"""

from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import moderngl

from gpuflow.model.box import Box
from gpuflow.model.progress import Progress
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Tracks

if TYPE_CHECKING:
    from gpuflow.render.drawing import Drawing
    from gpuflow.render.overlays.pen import Pen
    from gpuflow.render.scene import Scene

NAMES = ("video", "topology", "traffic")
"""In the order in which they are drawn."""

Settings = dict[str, Any]
"""By the names of the flags, which are also the keywords of `plot` and the keys of a saved view."""


class Painter:
    """Holds a method's GL objects. Blending is on and premultiplied, with the target in use: leave it so."""

    follows_time = False
    """Whether what `draw` draws changes with `scene.now`."""

    def draw(self, drawing: "Drawing") -> None:
        """Over the backgrounds and under the flows. The window keeps this picture while it can."""

    def draw_moving(self, drawing: "Drawing") -> None:
        """Over everything, again whenever `scene.now` changes. It must be cheap."""

    def overlay(self, pen: "Pen", drawing: "Drawing") -> None:
        """Names and a legend."""

    def close(self) -> None:
        """Ends threads and closes files."""


class Layer:
    """A method's part of a Scene. Subclasses are frozen dataclasses that are quick to compare."""

    NAME: ClassVar[str]
    IS_IN_STEPS: ClassVar[bool] = False
    """Whether it holds positions in the Scene's steps, and so must be made again if those are mirrored."""

    @property
    def replaces_flows(self) -> bool:
        """Then there are no tracks, flows or trails in the picture, and no legend for them."""
        return False

    @property
    def is_to_scale(self) -> bool:
        """If not, the picture has no backgrounds and no scale bar."""
        return True

    @property
    def job(self) -> object:
        """All of this that `prepare` depends on. It runs again when this or the question changes."""
        return self

    def prepare(self, scene: "Scene", selection: Selection) -> Any:
        """The slow work, off OpenGL's thread. The result is `drawing.content.methods[NAME]`."""

    def caption(self, drawing: "Drawing") -> str | None:
        """In place of the numbers of tracks and points."""
        return None

    def area(self, scene: "Scene") -> Box | None:
        """What the first view fits, in steps, if it is not the tracks."""
        return None

    def settings(self, scene: "Scene") -> Settings:
        """What `Entry.method_of` needs to make this again, as JSON values."""
        raise NotImplementedError

    def painter(self, gl: moderngl.Context) -> Painter:
        raise NotImplementedError


class Entry(Protocol):
    KEYWORDS: tuple[str, ...]
    """The settings that are the method's."""
    PATH_KEYWORDS: tuple[str, ...]
    """Those that name files. A saved view keeps them relative to itself."""
    DEMOS: Mapping[str, Callable[[], tuple[Tracks, Settings]]]

    def load(
        self, files: tuple[str, ...], reading: Settings, settings: Settings, progress: Progress | None
    ) -> tuple[Tracks, Settings] | None:
        """Tracks and default settings, if these files are not for `gpuflow.read` as they stand."""

    def method_of(self, tracks: Tracks, settings: Settings) -> Layer | None:
        """None if the settings do not ask for it."""


@cache
def entries() -> list[Entry]:
    return [import_module(f"gpuflow.features.{name}.feature") for name in NAMES]
