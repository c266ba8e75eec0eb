"""All that is computed for a picture, before OpenGL sees any of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpuflow.compute.warp import WarpedTracks
from gpuflow.datasets.subset import Subset
from gpuflow.features.flows.arrows import Arrows
from gpuflow.features.flows.flow_map import FlowMap
from gpuflow.features.flows.scale import FlowScale
from gpuflow.filters.trails import TrailBuilder
from gpuflow.model.arrays import Bytes, Floats32
from gpuflow.model.selection import Selection
from gpuflow.render.camera import Camera
from gpuflow.render.scene import Scene

MEASURED_PIXELS = 1 << 20


@dataclass(eq=False)
class Density:
    """The raw tracks in one view: an image if the CPU made it, else the steps for OpenGL to add up."""

    camera: Camera
    line_width: float
    passes_each: float = 1.0
    """What a pass through the image stands for in a pixel of the picture."""
    image: Floats32 | None = None
    step_kinds: Bytes | None = None
    top: float = 1.0
    """The number of passes that gets the last colour. It is known once there is an image."""

    def measure(self, image: Floats32) -> None:
        # A quantile, since a place where people stand would otherwise dim all the rest.
        passes = image.ravel()[:: 1 + image.size // MEASURED_PIXELS]
        passes = passes[passes > 0]
        rank = int(0.999 * len(passes))
        self.top = max(1.0, float(np.partition(passes, rank)[rank])) if len(passes) else 1.0


@dataclass(frozen=True, eq=False)
class LayerData:
    """The picture of one selection."""

    picked: Subset
    density: Density | None = None
    flows: FlowMap | None = None
    scale: FlowScale | None = None
    arrows: Mapping[str, Arrows] = field(default_factory=dict)
    """By layer."""

    @property
    def selection(self) -> Selection:
        return self.picked.selection

    @property
    def has_flows(self) -> bool:
        return self.flows is not None and len(self.flows.summary) > 0


@dataclass(frozen=True, eq=False)
class Content:
    """Its densities and flows lie in the steps of `warped.tracks`."""

    scene: Scene
    size: tuple[int, int]
    pixel_ratio: float
    main: LayerData
    context: LayerData | None
    """All that the filters leave, dimmed under the tracks that queries picked."""
    player: TrailBuilder | None
    methods: Mapping[str, Any]
    counts: tuple[int, int]
    """Of the tracks and fixes that are shown."""
    seconds: float
    """How long it took to make."""

    @property
    def warped(self) -> WarpedTracks:
        return self.main.picked.warped

    @property
    def is_draft(self) -> bool:
        return self.main.picked.is_draft

    def camera_for(self, camera: Camera) -> Camera:
        """The camera that shows the densities and flows where `camera` would show their tracks."""
        return warped_camera(camera, self.warped)


def warped_camera(camera: Camera, warped: WarpedTracks) -> Camera:
    camera, unit = replace(camera, made_for=warped.lenses).simplified, warped.unit
    lenses, made_for = (
        tuple(lens._replace(x=lens.x / unit, y=lens.y / unit, radius=lens.radius / unit) for lens in each)
        for each in (camera.lenses, camera.made_for)
    )
    return replace(
        camera,
        x=camera.x / unit,
        y=camera.y / unit,
        scale=camera.scale * unit,
        lenses=lenses,
        made_for=made_for,
    )
