"""Land and town names as a layer of a Scene. What draws them is loaded only when they are shown."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from gpuflow.features.basemap.layer import BasemapLayer
from gpuflow.model.arrays import Bytes
from gpuflow.render.camera import Camera
from gpuflow.render.content import Content
from gpuflow.render.drawing import Drawing
from gpuflow.render.layer import Layer, Painter
from gpuflow.render.scene import Scene

if TYPE_CHECKING:
    from gpuflow.features.basemap.land.painter import LandAndNames
    from gpuflow.render.overlays.pen import Pen

CREDIT = "© OpenStreetMap contributors  ·  GSHHG  ·  GeoNames (CC BY 4.0)"


class LandPainter(Painter):
    _opened: "LandAndNames | None" = None
    _is_shown = False

    @property
    def version(self) -> int:
        return self._opened.version if self._opened else 0

    @property
    def is_loading(self) -> bool:
        return self._is_shown and self._opened is not None and self._opened.is_loading

    @property
    def problems(self) -> list[str]:
        return self._opened.problems if self._opened else []

    @property
    def credits(self) -> list[str]:
        return [CREDIT] if self._is_shown else []

    def upload(self, content: Content) -> None:
        self._is_shown = content.scene.layer(LandLayer).is_shown(content.scene)

    def draw(self, drawing: Drawing) -> None:
        self._is_shown = drawing.scene.layer(LandLayer).is_shown(drawing.scene)
        if self._is_shown:
            self._open().draw(drawing)

    def annotate(self, pen: "Pen", drawing: Drawing) -> None:
        if self._is_shown:
            self._open().annotate(pen, drawing)

    def land_mask(self, scene: Scene, camera: Camera) -> Bytes | None:
        return self._open().land_mask(scene.frame, camera) if self._is_shown else None

    def close(self) -> None:
        if self._opened is not None:
            self._opened.close()

    def _open(self) -> "LandAndNames":
        from gpuflow.features.basemap.land.painter import LandAndNames

        self._opened = self._opened or LandAndNames(self.resources.gl)
        return self._opened


@dataclass(frozen=True)
class LandLayer(Layer):
    """Water, borders and town names. Only Scenes on the Earth have it."""

    PAINTER = LandPainter
    IS_UNDOABLE = False
    can_draft = True
    needs_fixes = False
    content_key = None

    mode: str = "auto"
    """`on`, `off`, or `auto`, which gives way to any other ground and to a bare picture."""

    @property
    def is_underlay(self) -> bool:
        return self.mode == "on"

    def is_shown(self, scene: Scene) -> bool:
        if self.mode != "auto" or not scene.is_to_scale:
            return self.mode == "on" and scene.is_to_scale
        given = scene.find_layer(BasemapLayer)
        has_background = given is not None and any(each.visible for each in given.backgrounds)
        has_ground = any(layer.draws_ground for layer in scene.visible_layers)
        return not (scene.style.bare or has_background or has_ground)

    def switched(self, scene: Scene) -> Scene:
        """Returns `scene` with the land hidden if it is shown, and shown if it is not."""
        is_automatic = LandLayer().is_shown(scene) != self.is_shown(scene)
        mode = "auto" if is_automatic else "off" if self.is_shown(scene) else "on"
        return scene.with_layers(LandLayer(mode))

    def saved_options(self, scene: Scene) -> dict[str, Any]:
        return {"land": self.mode}

    def as_vector(self) -> Self:
        return self

    def svg(self, drawing: Drawing) -> Iterator[str]:
        if self.is_shown(drawing.scene):
            from gpuflow.features.basemap.land.svg import land_elements

            yield from land_elements(drawing)
