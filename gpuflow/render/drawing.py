"""The Drawing: the Scene, content, camera and target that a painter is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import moderngl

from gpuflow.filters.trails import Trails
from gpuflow.model.arrays import Points
from gpuflow.render.camera import Camera
from gpuflow.render.content import Content
from gpuflow.render.scene import Scene
from gpuflow.render.themes import Theme

PALETTE_UNIT, IMAGE_UNIT = 1, 2
PREMULTIPLIED = (moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA)


@dataclass(frozen=True, eq=False)
class Drawing:
    """A Scene and its content, to be drawn through one camera into one target."""

    scene: Scene
    """It may have moved on from `content.scene`, which is what the content was made for."""
    content: Content
    camera: Camera
    """The camera of `target`, which may be one tile of the picture."""
    target: moderngl.Framebuffer
    waits: bool = True
    """Whether painters wait for what they are still loading, such as map tiles."""

    @property
    def pixel_ratio(self) -> float:
        """The factor on every width that is given in pixels."""
        return self.content.pixel_ratio

    @property
    def theme(self) -> Theme:
        return self.scene.theme

    @property
    def whole_camera(self) -> Camera:
        """The camera of the picture of which `target` is a tile."""
        return Camera.fitting(self.scene.view, *self.content.size, self.camera.lenses)

    @property
    def trail(self) -> int:
        """How far back the playback's trails reach, in microseconds."""
        player = self.content.player
        return self.scene.trail or (1 if player is None else player.default_trail(self.scene.seen_side))

    @cached_property
    def trails(self) -> Trails | None:
        player, now = self.content.player, self.scene.now
        return None if player is None or now is None else player.at(now, self.trail)

    @property
    def uniforms(self) -> Mapping[str, Any]:
        """The uniforms of the camera and the theme."""
        return self.camera.uniforms() | {
            "palette": PALETTE_UNIT,
            "image": IMAGE_UNIT,
            "background": self.theme.background,
            "context_colour": self.theme.context,
            "pixel_ratio": self.pixel_ratio,
        }

    def svg_points(self, pixels: Points) -> list[str]:
        """Formats pixels as SVG coordinates, which count from the top."""
        return [f"{pixel.real:.2f},{self.camera.height - pixel.imag:.2f}" for pixel in pixels.tolist()]
