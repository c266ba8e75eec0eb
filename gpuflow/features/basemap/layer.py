"""Backgrounds as a layer of a Scene. What draws them is loaded only when there is one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from gpuflow.errors import GpuflowError
from gpuflow.features.basemap.background import Background
from gpuflow.model.frame import Frame
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import Layer, Painter
from gpuflow.render.page_parts import Note, PagePart, Pixels
from gpuflow.render.scene import Scene

if TYPE_CHECKING:
    from gpuflow.features.basemap.painter import BackgroundPainter


class BasemapPainter(Painter):
    _backgrounds: "BackgroundPainter | None" = None

    @property
    def version(self) -> int:
        return self._backgrounds.version if self._backgrounds else 0

    @property
    def is_loading(self) -> bool:
        return self._backgrounds is not None and self._backgrounds.is_loading

    @property
    def problems(self) -> list[str]:
        return self._backgrounds.problems if self._backgrounds else []

    @property
    def credits(self) -> list[str]:
        return self._backgrounds.attributions if self._backgrounds else []

    def draw(self, drawing: Drawing) -> None:
        scene, backgrounds = drawing.scene, drawing.scene.layer(BasemapLayer).backgrounds
        if backgrounds and self._backgrounds is None:
            from gpuflow.features.basemap.painter import BackgroundPainter

            self._backgrounds = BackgroundPainter(self.resources.gl)
        if self._backgrounds is not None:
            shown = backgrounds if scene.is_to_scale else ()
            self._backgrounds.draw(
                shown, scene.frame, drawing.camera, drawing.theme, drawing.waits, drawing.pixel_ratio
            )

    def close(self) -> None:
        if self._backgrounds is not None:
            self._backgrounds.close()


@dataclass(frozen=True)
class BasemapLayer(Layer):
    """The backgrounds of a Scene, from the bottom up."""

    PAINTER = BasemapPainter
    IS_UNDOABLE = False
    can_draft = True
    content_key = None
    needs_fixes = False

    backgrounds: tuple[Background, ...] = ()

    @property
    def is_underlay(self) -> bool:
        return bool(self.backgrounds)

    def adding(self, frame: Frame, *backgrounds: Background) -> Self:
        """Returns the layer with more backgrounds. One that cannot lie under tracks in `frame` is refused."""
        for background in backgrounds:
            if misfit := background.misfit(frame):
                raise GpuflowError(f"{background.name}: {misfit}")
        return replace(self, backgrounds=(*self.backgrounds, *backgrounds))

    def saved_options(self, scene: Scene) -> dict[str, Any]:
        return {"background": [background.as_json() for background in self.backgrounds]}

    def page_parts(self, drawing: Drawing) -> Iterator[PagePart]:
        """Servers forbid bulk downloads, so a page asks them only for the tiles that a picture would."""
        shown = [background for background in self.backgrounds if background.visible]
        if shown and drawing.scene.is_to_scale:
            is_served = any(background.needs_network for background in shown)
            yield Pixels(is_backdrop=True, first_view_only=is_served)
            if is_served:
                yield Note("The background is that of the first view only, since it came from a server.")
