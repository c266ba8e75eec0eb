"""A video's part of a Scene."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import moderngl
import numpy as np

from gpuflow.io.homography import Homography
from gpuflow.model.arrays import Floats, Points
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame
from gpuflow.model.mirroring import mirrored
from gpuflow.render.methods import Method, Painter, Settings
from gpuflow.video.editing import Recording

if TYPE_CHECKING:
    from gpuflow.render.scene import Scene

DEFAULT_OPACITY = 0.45
Pair = tuple[float, ...]
"""pixel_x, pixel_y, x, y."""


@dataclass(frozen=True)
class Video(Method):
    NAME = "video"

    recording: Recording
    tracking: tuple[tuple[str, Any], ...]
    """The settings with which the video was tracked."""
    homography: Homography | None
    removed: frozenset[str]
    pairs: tuple[Pair, ...]
    """As they are being clicked and typed. They need not be those of `homography` yet."""
    opacity: float = DEFAULT_OPACITY

    @property
    def job(self) -> object:
        return self.recording, self.homography

    def area(self, scene: "Scene") -> Box | None:
        if self.homography is not None:
            return None
        height, width = self.recording.picture.shape[:2]
        return Box.around(*scene.tracks.frame.to_steps([0, width], [0, height]))

    def settings(self, scene: "Scene") -> Settings:
        edits = {
            "pairs_in_use": None if self.homography is None else self.homography.pairs.tolist(),
            "pairs": [list(pair) for pair in self.pairs],
            "removed": sorted(self.removed),
            "opacity": self.opacity,
        }
        tracking = {name: list(value) if isinstance(value, tuple) else value for name, value in self.tracking}
        return tracking | {"video": edits}

    def painter(self, gl: moderngl.Context) -> Painter:
        from gpuflow.render.video.painter import VideoPainter

        return VideoPainter(gl)

    def places_of(self, pixels: Floats, frame: Frame) -> Points:
        """In steps, as x + iy. NaN above the horizon."""
        x, y = (pixels if self.homography is None else self.homography.to_ground(pixels)).T
        steps = np.linalg.solve(_from_steps(frame), [x, y, np.ones_like(x)])
        return np.asarray(steps[0] + 1j * steps[1])

    def to_pixels(self, frame: Frame) -> Floats:
        """The matrix from steps to the video's pixels."""
        matrix = np.eye(3) if self.homography is None else np.linalg.inv(self.homography.matrix)
        return np.asarray(matrix @ _from_steps(frame))


def _from_steps(frame: Frame) -> Floats:
    far = 1 << 24
    x, y = frame.from_steps([0, far], [0, far])
    return np.array([[(x[1] - x[0]) / far, 0, x[0]], [0, (y[1] - y[0]) / far, y[0]], [0, 0, 1]])


def with_edits(scene: "Scene", video: Video, size: tuple[int, int]) -> "Scene":
    """The scene with the tracks that `video` describes. Other units need another view."""
    tracks, before = video.recording.edited(video.homography, video.removed), scene.method(Video)
    scene = scene.with_method(video).asked(queries=())
    if before is not None and before.homography is video.homography:
        return replace(scene, tracks=mirrored(tracks, scene.tracks.frame.mirrored))
    scene = replace(
        scene, tracks=mirrored(tracks, tracks.y_down), lenses=(), bounded=False, follows_zoom=True
    )
    return scene.framed(size)
