"""The protocol of a sublayer, and what sublayers share."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import moderngl
import numpy as np

from gpuflow.features.flows.flow_map import LayerData
from gpuflow.render.camera import Camera
from gpuflow.render.colours import palette_colours
from gpuflow.render.content import Preparation
from gpuflow.render.drawing import PALETTE_UNIT, Drawing
from gpuflow.render.gl.resources import GlResources

if TYPE_CHECKING:
    from gpuflow.render.overlays.pen import Pen

DIMMED_OPACITY = 0.5


class Sublayer:
    """One choice of `--layer`. It has no state: its results are `data.results[name]`."""

    name: ClassVar[str]
    key: ClassVar[str] = ""
    """The shortcut that switches it. With one, its box is in the section Flows and not in Look."""
    needs_summary: ClassVar[bool] = True
    """If so, it is drawn only while `data.flows` has a bundle."""
    needs_fixes: ClassVar[bool] = False
    """Whether it reads the fixes themselves, so that neither running totals nor partitions will do."""
    is_highlight: ClassVar[bool] = False
    """Whether it lies over everything, with the other flows dimmed, and shows only the selected tracks."""
    is_vector: ClassVar[bool] = True

    def prepare(self, job: Preparation, data: LayerData, camera: Camera) -> Any:
        """Does the slow work, off OpenGL's thread. `camera` is that of the detail view, for `data`."""

    def upload(self, resources: GlResources, data: LayerData) -> None:
        """As `Painter.upload`, does the work that needs the tracks' buffers."""

    def draw(self, resources: GlResources, drawing: Drawing, data: LayerData) -> None:
        raise NotImplementedError

    def legend(self, pen: "Pen", drawing: Drawing, data: LayerData) -> None:
        """Draws its own legend, if it has one."""

    def svg(self, drawing: Drawing, data: LayerData) -> Iterator[str]:
        yield from ()


def use_palette(resources: GlResources, name: str, theme: str) -> None:
    resources.shared(_palette_texture, name, theme).use(PALETTE_UNIT)


def _palette_texture(gl: moderngl.Context, name: str, theme: str) -> moderngl.Texture:
    texture = gl.texture((256, 1), 3, np.rint(255 * palette_colours(name, theme)).astype(np.uint8).tobytes())
    texture.repeat_x = False
    return texture
