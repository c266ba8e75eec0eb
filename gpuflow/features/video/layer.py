"""A video as a layer of a Scene, under its tracks."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import moderngl
import numpy as np

from gpuflow.datasets.dataset import of_tracks
from gpuflow.errors import GpuflowError
from gpuflow.features.video.clip import Clip, Playhead
from gpuflow.features.video.dataset import VideoDataset
from gpuflow.features.video.images import Image, size_of
from gpuflow.features.video.recording import TrackedVideo
from gpuflow.io.homography import Homography
from gpuflow.model.arrays import Floats, Points
from gpuflow.model.box import Box
from gpuflow.model.fixes import MICROS
from gpuflow.model.frame import Frame
from gpuflow.model.selection import Selection
from gpuflow.render.drawing import IMAGE_UNIT, Drawing
from gpuflow.render.gl.lines import LinePainter, Lines
from gpuflow.render.gl.programs import load_program, set_uniforms
from gpuflow.render.gl.resources import GlResources
from gpuflow.render.layer import Layer, Painter
from gpuflow.render.memo import Memo
from gpuflow.render.overlays.pen import Pen
from gpuflow.render.scene import Pace, Scene

DEFAULT_OPACITY = 0.45
Pair = tuple[float, ...]
"""A point pair: pixel_x, pixel_y, x, y."""
_STILL_SATURATION = 0.35
_MAX_NUMBERS = 60
_MAX_POINTS = 20_000


class VideoPainter(Painter):
    """Draws the empty scene or, while there is a time cursor, the video's frame at that time."""

    follows_time = draws_moving = True

    def __init__(self, resources: GlResources) -> None:
        gl = resources.gl
        self.waits = True
        """Whether it waits for each frame. If not, the last stays until the next has been decoded."""
        self.problem = ""
        self._gl, self._program = gl, load_program(gl, "lib/screen.vert", "video/footage.frag")
        self._screen = gl.vertex_array(self._program, [])
        self._lines, self._selected = LinePainter(gl, kept=1), Memo[Lines]()
        self._worker = ThreadPoolExecutor(1)
        self._playhead: Playhead | None = None
        self._coming: Future[Image | None] | None = None
        self._asked: int | None = None
        self._frame: Image | None = None
        self._uploaded: tuple[Image, moderngl.Texture] | None = None

    @property
    def is_decoding(self) -> bool:
        return self._coming is not None

    def take_frame(self) -> bool:
        """Takes the decoded frame. Returns whether there was one, so that the picture is drawn again."""
        if self._coming is None or not (self.waits or self._coming.done()):
            return False
        self._frame, self._coming = self._coming.result(), None
        return True

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def draw(self, drawing: Drawing) -> None:
        video, now, camera = drawing.scene.layer(VideoLayer), drawing.scene.now, drawing.camera
        if now is not None and now != self._asked and self._coming is None:
            self._asked, self._coming = now, self._worker.submit(self._decode, video, now / MICROS)
            self.take_frame()
        frame, picture = None if now is None else self._frame, video.recording.picture
        self._texture(picture if frame is None else frame, has_mipmaps=frame is None).use(IMAGE_UNIT)
        from_offsets = [[1, 0, camera.x], [0, 1, camera.y], [0, 0, 1]]
        matrix = np.diag([*1 / np.array(size_of(picture)), 1]) @ video.to_pixels(drawing.scene.frame)
        own = {
            "to_picture": tuple((matrix @ from_offsets).T.ravel()),
            "opacity": video.opacity if frame is None else min(1.0, 1.6 * video.opacity),
            "saturation": _STILL_SATURATION if frame is None else 1.0,
        }
        set_uniforms(self._program, {**drawing.uniforms, **own})
        self._screen.render(moderngl.TRIANGLES, vertices=3)

    def draw_moving(self, drawing: Drawing) -> None:
        """Draws the whole way of the selected tracks, which dimmed flows do not show on a bright frame."""
        selection = of_tracks(drawing.content.selection)
        has_queries = bool(drawing.content.scene.filters.queries)
        if drawing.scene.now is not None and has_queries and selection.points <= _MAX_POINTS:
            lines = self._selected.get(selection, lambda: _lines_of(selection))
            self._lines.draw(lines, drawing.camera, drawing.pixel_ratio, (*drawing.theme.accent, 0.7))

    def overlay(self, pen: Pen, drawing: Drawing) -> None:
        trails = drawing.trails
        if trails is not None and len(trails.heads) <= _MAX_NUMBERS:
            names = drawing.scene.tracks.ids[trails.tracks]
            for head, name in zip(trails.heads.tolist(), names, strict=True):
                x, y = pen.place(head)
                pen.label(x, y + 16, str(name)[:20])

    def _decode(self, video: "VideoLayer", seconds: float) -> Image | None:
        footage = video.recording.footage
        try:
            if not self.problem:
                self._playhead = self._playhead or Playhead(Clip(footage.video, footage.fps))
                return self._playhead.frame_at(seconds)
        except GpuflowError as error:
            self.problem = f"The video cannot be shown. {error.message}"
            logging.getLogger("gpuflow").warning(self.problem)
        return None

    def _texture(self, image: Image, has_mipmaps: bool) -> moderngl.Texture:
        if self._uploaded is None or self._uploaded[0] is not image:
            texture = self._gl.texture(size_of(image), 3, np.ascontiguousarray(image))
            texture.repeat_x = texture.repeat_y = False
            if has_mipmaps:
                texture.build_mipmaps()
            self._uploaded = image, texture
        return self._uploaded[1]


def _lines_of(selection: Selection) -> Lines:
    tracks, points = selection.tracks, selection.point_numbers()
    return Lines(tracks.places(points), selection.points_before, widths=1.5)


@dataclass(frozen=True)
class VideoLayer(Layer):
    """The video under a Scene's tracks, and the edits that were made to them."""

    PAINTER = VideoPainter
    SURVIVES_MIRRORING = True

    recording: TrackedVideo
    tracking: tuple[tuple[str, Any], ...]
    """The options with which the video was tracked."""
    homography: Homography | None
    removed: frozenset[str]
    pairs: tuple[Pair, ...]
    """The point pairs as they are being edited. They need not be those of `homography` yet."""
    opacity: float = DEFAULT_OPACITY

    @property
    def content_key(self) -> object:
        return self.recording, self.homography

    def area(self, scene: Scene) -> Box | None:
        if self.homography is not None:
            return None
        height, width = self.recording.picture.shape[:2]
        return Box.around(*scene.frame.to_fixed([0, width], [0, height]))

    def pace(self, scene: Scene, result: None) -> Pace:
        """A video is played as it was filmed."""
        return Pace(None, 1.0, is_fixed=True)

    def saved_options(self, scene: Scene) -> dict[str, Any]:
        edits = {
            "pairs_in_use": None if self.homography is None else self.homography.pairs.tolist(),
            "pairs": [list(pair) for pair in self.pairs],
            "removed": sorted(self.removed),
            "opacity": self.opacity,
        }
        tracking = {name: list(value) if isinstance(value, tuple) else value for name, value in self.tracking}
        return tracking | {"video": edits}

    def places_of(self, pixels: Floats, frame: Frame) -> Points:
        """Converts the video's pixels to places, as x + iy. They are NaN above the horizon."""
        x, y = (pixels if self.homography is None else self.homography.to_ground(pixels)).T
        places = np.linalg.solve(_from_places(frame), [x, y, np.ones_like(x)])
        return np.asarray(places[0] + 1j * places[1])

    def to_pixels(self, frame: Frame) -> Floats:
        """Returns the matrix from fixed-point units to the video's pixels."""
        matrix = np.eye(3) if self.homography is None else np.linalg.inv(self.homography.matrix)
        return np.asarray(matrix @ _from_places(frame))


def _from_places(frame: Frame) -> Floats:
    far = 1 << 24
    x, y = frame.from_fixed([0, far], [0, far])
    return np.array([[(x[1] - x[0]) / far, 0, x[0]], [0, (y[1] - y[0]) / far, y[0]], [0, 0, 1]])


def with_edits(scene: Scene, video: VideoLayer, size: tuple[int, int]) -> Scene:
    """Returns the Scene with the tracks that `video` describes. Other units need another view."""
    tracks = video.recording.edited(video.homography, video.removed)
    keeps_units = scene.layer(VideoLayer).homography is video.homography
    dataset = VideoDataset(tracks, video).mirrored(scene.frame.mirrored if keeps_units else tracks.y_down)
    scene = replace(scene, dataset=dataset).with_layers(video).filtered(queries=())
    return scene if keeps_units else replace(scene, lenses=(), bounded=False).framed(size)
