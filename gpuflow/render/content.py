"""All that is computed for a picture before OpenGL sees any of it, and what layers compute it from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gpuflow.compute.warp import WarpedTracks
from gpuflow.datasets.subset import Subset
from gpuflow.filters.filter_set import FilterSet
from gpuflow.filters.trails import TrailBuilder
from gpuflow.model.limits import LeftOut
from gpuflow.model.selection import Selection
from gpuflow.model.tracks import Records
from gpuflow.render.camera import Camera
from gpuflow.render.gl.lines import Lines
from gpuflow.render.memo import StageCache
from gpuflow.render.scene import Scene


@dataclass(frozen=True, eq=False)
class Preparation:
    """What `Layer.prepare` is given."""

    scene: Scene
    size: tuple[int, int]
    pixel_ratio: float
    selection: Selection[Records]
    """The rows at hand that the Scene's filters leave."""
    subset: Callable[[FilterSet], Subset]
    """Returns all the fixes that some filters leave. In a draft they are those of a sample."""
    cache: StageCache
    """It is emptied when the dataset or the lenses change."""
    exact_cache: StageCache | None
    """In a draft, the cache of the exact content, if that is of the same dataset. Only peek into it."""
    history: dict[object, Any]
    """It lasts through the updates of a feed."""
    software_gl: bool


@dataclass(frozen=True, eq=False)
class Content:
    """The results of all the layers of a Scene, for one size of picture."""

    scene: Scene
    size: tuple[int, int]
    pixel_ratio: float
    selection: Selection[Records]
    subset: Subset | None
    """The fixes that are shown, if a layer shows tracks."""
    player: TrailBuilder | None
    results: Mapping[type, Any]
    """What each layer's `prepare` returned, by the layer's class."""
    counts: tuple[int, int]
    """The numbers of tracks and of fixes that are shown."""
    seconds: float
    """How long it took to make."""
    heads: Lines | None = None
    """A dot for each track of a feed that is under way."""
    left_out: LeftOut = field(default_factory=LeftOut)
    """What was not observed movement, in the whole dataset."""
    trip_count: int | None = None
    """The number of trips that are shown, if queries have picked trips."""

    @property
    def is_draft(self) -> bool:
        return self.subset is not None and self.subset.is_draft


def warped_camera(camera: Camera, warped: WarpedTracks) -> Camera:
    """Returns the camera that shows what was made from `warped` where `camera` shows the original tracks."""
    camera, unit = replace(camera, made_for=warped.lenses).simplified, warped.unit
    lenses, made_for = (
        tuple(lens._replace(x=lens.x / unit, y=lens.y / unit, radius=lens.radius / unit) for lens in each)
        for each in (camera.lenses, camera.made_for)
    )
    x, y, scale = camera.x / unit, camera.y / unit, camera.scale * unit
    return replace(camera, x=x, y=y, scale=scale, lenses=lenses, made_for=made_for)
