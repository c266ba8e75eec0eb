"""The empty scene under the flows or, while there is a time cursor, the video's frame at that time."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor

import moderngl
import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model.fixes import MICROS
from gpuflow.model.selection import Selection
from gpuflow.render.drawing import IMAGE_UNIT, Drawing
from gpuflow.render.gl.lines import LinePainter, Lines
from gpuflow.render.gl.programs import load_program, set_uniforms
from gpuflow.render.memo import Memo
from gpuflow.render.methods import Painter
from gpuflow.render.overlays.pen import Pen
from gpuflow.render.video.method import Video
from gpuflow.video.clip import Clip
from gpuflow.video.images import Image, size_of
from gpuflow.video.playing import Playhead

_STILL_SATURATION = 0.35
_MOST_NUMBERS = 60
_MOST_POINTS = 20_000


class VideoPainter(Painter):
    follows_time = True

    def __init__(self, gl: moderngl.Context) -> None:
        self.waits = True
        """If not, the last frame stays until the worker has decoded the next."""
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
        """Whether a frame has come, so that the picture should be drawn again."""
        if self._coming is None or not (self.waits or self._coming.done()):
            return False
        self._frame, self._coming = self._coming.result(), None
        return True

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def draw(self, drawing: Drawing) -> None:
        video, now, camera = drawing.scene.method(Video), drawing.scene.now, drawing.camera
        assert video is not None
        if now is not None and now != self._asked and self._coming is None:
            self._asked, self._coming = now, self._worker.submit(self._decode, video, now / MICROS)
            self.take_frame()
        frame, picture = None if now is None else self._frame, video.recording.picture
        self._texture(picture if frame is None else frame, has_mipmaps=frame is None).use(IMAGE_UNIT)
        from_offsets = [[1, 0, camera.x], [0, 1, camera.y], [0, 0, 1]]
        matrix = np.diag([*1 / np.array(size_of(picture)), 1]) @ video.to_pixels(drawing.scene.tracks.frame)
        own = {
            "to_picture": tuple((matrix @ from_offsets).T.ravel()),
            "opacity": video.opacity if frame is None else min(1.0, 1.6 * video.opacity),
            "saturation": _STILL_SATURATION if frame is None else 1.0,
        }
        set_uniforms(self._program, {**drawing.uniforms, **own})
        self._screen.render(moderngl.TRIANGLES, vertices=3)

    def draw_moving(self, drawing: Drawing) -> None:
        """The whole way of the selected tracks, which dimmed flows do not show on a bright frame."""
        selection = drawing.content.main.selection
        if drawing.scene.now is not None and drawing.content.context and selection.points <= _MOST_POINTS:
            lines = self._selected.get(selection, lambda: _lines_of(selection))
            self._lines.draw(lines, drawing.camera, drawing.pixel_ratio, (*drawing.theme.accent, 0.7))

    def overlay(self, pen: Pen, drawing: Drawing) -> None:
        trails = drawing.trails
        if trails is not None and len(trails.heads) <= _MOST_NUMBERS:
            for head, name in zip(
                trails.heads.tolist(), drawing.scene.tracks.ids[trails.tracks], strict=True
            ):
                x, y = pen.place(head)
                pen.label(x, y + 16, str(name)[:20])

    def _decode(self, video: Video, seconds: float) -> Image | None:
        footage = video.recording.footage
        try:
            if not self.problem:
                self._playhead = self._playhead or Playhead(Clip(footage.video, footage.fps))
                return self._playhead.frame_at(seconds)
        except GpuflowError as error:
            self.problem = f"The video cannot be shown. {error}"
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
    return Lines(tracks.x[points] + 1j * tracks.y[points], selection.points_before, widths=1.5)
