"""What a layer is, and what it is given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import moderngl

from gpuflow.flows.segments import Segments
from gpuflow.model.summary import Summary
from gpuflow.render.camera import Camera
from gpuflow.render.flow_scale import FlowScale
from gpuflow.render.scene import Scene
from gpuflow.render.track_buffers import TrackBuffers

PALETTE_UNIT, IMAGE_UNIT = 1, 2
PREMULTIPLIED = (moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA)


@dataclass(frozen=True, eq=False)
class Flows:
    """A summary and what all flow layers take from it. It is the same object until one of them changes."""

    summary: Summary
    weight: str
    segments: Segments

    @property
    def anchor(self) -> complex:
        """Layers upload positions from here, which keeps them small enough for float32."""
        return complex(*self.summary.grid.box.centre)


@dataclass(frozen=True)
class Drawing:
    scene: Scene
    camera: Camera
    detail_camera: Camera
    pixel_ratio: float
    buffers: TrackBuffers
    flows: Flows | None
    scale: FlowScale | None
    uniforms: Mapping[str, Any]
    """Those of the camera, the theme and the scale."""
    target: moderngl.Framebuffer


class Layer(Protocol):
    def draw(self, drawing: Drawing) -> None:
        """Blending is on and PREMULTIPLIED, with the target in use. A layer leaves it so."""
