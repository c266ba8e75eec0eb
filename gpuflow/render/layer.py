"""The Layer protocol: how a feature's part of a Scene is computed, drawn and described."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from gpuflow.model.arrays import Bytes
from gpuflow.render.camera import Camera
from gpuflow.render.content import Content, Preparation
from gpuflow.render.drawing import Drawing
from gpuflow.render.gl.resources import GlResources
from gpuflow.render.page_parts import Markup, PagePart, Pixels, Tip
from gpuflow.render.scene import LayerState, Scene

if TYPE_CHECKING:  # It loads imgui, which a bare picture does without.
    from gpuflow.render.overlays.pen import Pen

Result = TypeVar("Result")


class Painter:
    """A layer's GL objects. Blending is on and premultiplied, with the target in use: leave it so."""

    follows_time = False
    """Whether what `draw` draws changes with `scene.now`."""
    draws_moving = False
    """Whether it has a `draw_moving`."""

    def __init__(self, resources: GlResources) -> None:
        self.resources = resources

    @property
    def version(self) -> int:
        """A number that rises when there is something new to draw although the Scene is the same."""
        return 0

    @property
    def is_loading(self) -> bool:
        return False

    @property
    def problems(self) -> Sequence[str]:
        """Why parts of the layer are missing from the picture."""
        return ()

    @property
    def credits(self) -> Sequence[str]:
        """The attributions that must stand on every picture, even a bare one."""
        return ()

    def upload(self, content: Content) -> None:
        """Does the work on new content that needs the tracks' buffers, while CUDA does not have them."""

    def draw(self, drawing: Drawing) -> None:
        """Draws what stays still during playback. The window keeps this picture while it can."""

    def draw_over(self, drawing: Drawing) -> None:
        """Draws still lines that lie over what every layer's `draw` has drawn."""

    def draw_moving(self, drawing: Drawing) -> None:
        """Draws over everything, again whenever `scene.now` changes. It must be cheap."""

    def overlay(self, pen: "Pen", drawing: Drawing) -> None:
        """Draws its labels and its legend. Upper layers go first, so that their legends are lowest."""

    def annotate(self, pen: "Pen", drawing: Drawing) -> None:
        """Draws last, in the room that `pen.covered` leaves."""

    def land_mask(self, scene: Scene, camera: Camera) -> Bytes | None:
        """Returns the land for the locator map, from 0 to 255 at each [row from the top, column] of `camera`.

        It is None if the layer has no land that is true at that scale.
        """
        return None

    def close(self) -> None:
        """Ends its threads and closes its files."""


class Layer(LayerState):
    """A feature's part of a Scene that is drawn. Subclasses are frozen dataclasses."""

    PAINTER: ClassVar[type[Painter]] = Painter
    can_draft: ClassVar[bool] = False
    """Whether it can be drawn from a sample of the tracks while the exact content is made."""

    @property
    def content_key(self) -> object:
        """All of the layer that `prepare` depends on. New content is made when this changes."""
        return self

    @property
    def slow_key(self) -> object:
        """The part of `content_key` whose change is slow enough to be worth a draft."""
        return self.content_key

    @property
    def needs_fixes(self) -> bool:
        """Whether it needs a fresh copy of a feed's fixes, rather than only running totals."""
        return True

    def prepare(self, job: Preparation) -> Any:
        """Does the slow work, off OpenGL's thread. The result is `content.results[type(self)]`."""

    def cached(self, job: Preparation, make: Callable[[], Result]) -> Result:
        """Returns `make()`, remembered while the layer and the filters stay the same."""
        key = self.content_key, job.selection, job.scene.filters.clocks
        result: Result = job.cache.memo(type(self)).get(key, make)
        return result

    def caption(self, drawing: Drawing, parts: list[str]) -> list[str]:
        """Returns the parts of the line under the title. They start as the numbers of tracks and points."""
        return parts

    def sampling_note(self, drawing: Drawing) -> str:
        """Returns a sentence on what is drawn from a sample, if the usual one would not be true."""
        return ""

    def as_vector(self) -> Self | None:
        """Returns as much of the layer as SVG can hold, or None if it is made of pixels."""
        return None

    def svg(self, drawing: Drawing) -> Iterator[str]:
        """Yields its SVG elements."""
        yield from ()

    def page_parts(self, drawing: Drawing) -> Iterator[PagePart]:
        """Yields what it puts on one level of a page, from the bottom up. It runs off OpenGL's thread.

        By default that is its SVG if that holds all of it, or else its pixels, and then its `tips`.
        """
        yield Markup(list(self.svg(drawing))) if self.as_vector() == self else Pixels()
        yield from self.tips(drawing)

    def tips(self, drawing: Drawing) -> Iterator[Tip]:
        """Yields its hover texts for a page."""
        yield from ()

    def on_scale_of(self, result: Any, other: Any) -> Any:
        """Returns a result of `prepare` with the widths and colours of another, which is for a smaller view.

        So a page opens as the picture looks, although it reaches further.
        """
        return result


def drawn_layers(scene: Scene) -> list[Layer]:
    return [layer for layer in scene.visible_layers if isinstance(layer, Layer)]
