"""What a layer is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import moderngl

from gpuflow.features.flows.flow_map import FlowMap
from gpuflow.filters.trails import Trails
from gpuflow.render.camera import Camera
from gpuflow.render.colours import THEMES, Theme
from gpuflow.render.content import Content
from gpuflow.render.scene import Scene

PALETTE_UNIT, IMAGE_UNIT = 1, 2
PREMULTIPLIED = (moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA)


@dataclass(frozen=True, eq=False)
class Drawing:
    scene: Scene
    """It may have moved on from `content.scene`, which is what the content was made for."""
    content: Content
    camera: Camera
    """For `target`, which may be one tile of the picture."""
    target: moderngl.Framebuffer

    @property
    def pixel_ratio(self) -> float:
        """Scales every width that is given in pixels."""
        return self.content.pixel_ratio

    @property
    def theme(self) -> Theme:
        return THEMES[self.scene.style.theme]

    @property
    def flows(self) -> FlowMap | None:
        return self.content.main.flows

    @property
    def whole_camera(self) -> Camera:
        """For the picture of which `target` is a tile."""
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
        """Those of the camera and the theme."""
        return self.camera.uniforms() | {
            "palette": PALETTE_UNIT,
            "image": IMAGE_UNIT,
            "background": self.theme.background,
            "context_colour": self.theme.context,
            "pixel_ratio": self.pixel_ratio,
        }
